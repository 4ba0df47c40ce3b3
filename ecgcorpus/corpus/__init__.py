"""The corpus on disk: how it is planned, written, read and checked."""
