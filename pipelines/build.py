"""`python -m pipelines.build`: databases or recordings in, a corpus out."""

import gc
import os
import sys
import time
from collections.abc import Sequence

from ecgcorpus.cli.guard import run_guarded
from pipelines.options import parse


def main(argv: Sequence[str] | None = None) -> int:
    args, beam_flags = parse(argv)
    started = time.monotonic()

    def command() -> None:
        from pipelines.launch import launch  # seconds of imports, which --help does without

        launch(args, beam_flags, started)

    return run_guarded(command, args.verbose)


if __name__ == "__main__":
    # The imports make a million objects that live to the end; looking through them is wasted.
    gc.set_threshold(200_000, 20, 100)
    status = main()
    # Beam's threads cannot be interrupted, and nothing that they have not finished is kept.
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status)
