"""The labeller: from one lead to its three layers and its wave tokens."""
