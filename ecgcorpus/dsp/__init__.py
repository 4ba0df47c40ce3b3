"""Signal processing on one lead. Every step gives the same result in pieces as on the whole."""
