"""Training on a corpus. This is the only part of the library that imports torch."""
