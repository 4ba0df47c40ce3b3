"""`python -m pipelines.build`: databases or recordings in, a corpus out."""

import os
import sys
import time
from collections.abc import Sequence

from ecgcorpus.cli.guard import run_guarded
from pipelines.options import parse
from pipelines.startup import tune_process


def main(argv: Sequence[str] | None = None) -> int:
    args, beam_flags = parse(argv)
    started = time.monotonic()

    def command() -> None:
        from pipelines.launch import launch  # seconds of imports, which --help does without

        launch(args, beam_flags, started)

    return run_guarded(command, args.verbose)


if __name__ == "__main__":
    tune_process()
    status = main()
    # Beam's threads cannot be interrupted, and nothing that they have not finished is kept.
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status)
