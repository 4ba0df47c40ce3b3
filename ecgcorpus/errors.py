"""The one error that users are meant to read."""


class EcgError(ValueError):
    """Bad input or a failed step. The message is a line or two naming the file and the cause."""
