"""Turn whatever stops a command into a plain line and an exit status."""

import os
import sys
from collections.abc import Callable

from ecgcorpus.errors import EcgError


def run_guarded(command: Callable[[], int | None], verbose: bool) -> int:
    """Run a command and give its exit status. Only `verbose` lets a traceback through."""
    try:
        status = command() or 0
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        # The reader, such as `head`, has left; the flush at exit must not complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except Exception as error:
        if verbose:
            raise
        print(f"error: {describe(error)}", file=sys.stderr)
        return 1


def describe(error: Exception) -> str:
    if isinstance(error, EcgError):
        return str(error)
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    first_line = str(error).partition("\n")[0]
    return f"{type(error).__name__}: {first_line} (--verbose shows where)"
