"""Train a recipe on a corpus, and score it on the test split.

The weights that do best on the validation split are kept. Run the same command again to resume.
"""

import argparse
import math
from importlib.util import find_spec
from pathlib import Path
from typing import cast

from ecgcorpus.errors import EcgError
from ecgcorpus.train.labeller import ABLATIONS
from ecgcorpus.train.recipes import RECIPES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    names = ["labeller", *RECIPES]
    parser.add_argument("recipe", choices=names, metavar="RECIPE", help=", ".join(names))
    parser.add_argument(
        "--corpus", default="corpus", metavar="DIR", help="a folder or a URL (default: corpus)"
    )
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="a local folder for the run (default: runs/RECIPE)"
    )
    add_budget(parser, minutes=10, clock="time")
    labeller = parser.add_argument_group("for the labeller only")
    labeller.add_argument(
        "--noise", type=Path, metavar="DIR", help="the folder of nstdb, to train with real noise"
    )
    labeller.add_argument(
        "--annotations",
        type=Path,
        metavar="DIR",
        help="a folder of Holter databases, such as DIR/ltafdb, to learn beat timing from; "
        "their signal files are not needed",
    )
    labeller.add_argument(
        "--cross-validate",
        nargs="*",
        choices=list(ABLATIONS),
        metavar="PART",
        help="score the recipe on held-out patients instead, and again without each PART: "
        + ", ".join(ABLATIONS),
    )


def add_budget(parser: argparse.ArgumentParser, minutes: float, clock: str) -> None:
    budget = parser.add_mutually_exclusive_group()
    budget.add_argument(
        "--minutes",
        type=float,
        default=minutes,
        metavar="M",
        help=f"{clock} to spend on training steps, earlier runs included (default: {minutes})",
    )
    budget.add_argument(
        "--steps", type=int, metavar="N", help="a number of steps instead, for a repeatable run"
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="(default: 0)")


def run(args: argparse.Namespace) -> None:
    if args.recipe != "labeller" and (args.noise or args.annotations):
        raise EcgError("--noise and --annotations are for the labeller recipe only")
    if args.recipe != "labeller" and args.cross_validate is not None:
        raise EcgError("--cross-validate is for the labeller recipe only")
    check_training(args)
    from ecgcorpus.evaluate.corpus import Evaluation
    from ecgcorpus.report.tables import Table, format_evaluation, format_table, number
    from ecgcorpus.train.loop import Budget

    out = args.out or Path("runs") / args.recipe
    budget = Budget(args.minutes, args.steps, args.seed)
    if args.recipe == "labeller":
        from ecgcorpus.train.labeller.cross_validation import cross_validate, tables
        from ecgcorpus.train.labeller.recipe import train as train_labeller
        from ecgcorpus.train.labeller.run import Run

        run = Run(args.corpus, out, budget, args.noise, args.annotations)
        if args.cross_validate is not None:
            print(*map(format_table, tables(cross_validate(run, args.cross_validate))), sep="\n\n")
            return
        if test := train_labeller(run):
            print(format_evaluation(cast(Evaluation, test)))
    else:
        from ecgcorpus.train.run import train

        lines = train(args.recipe, args.corpus, out, budget)
        rows = [(name, number(value, 4), number(count)) for name, (value, count) in lines.items()]
        print(format_table(Table(("test split", "", "support"), rows)))
    print(f"All the figures are in {out / 'metrics.json'}")


def check_training(args: argparse.Namespace) -> None:
    if not 0 < args.minutes < math.inf:
        raise EcgError("--minutes must be a number above 0")
    if args.steps is not None and args.steps < 1:
        raise EcgError("--steps must be 1 or more")
    if not 0 <= args.seed < 2**63:
        raise EcgError("--seed must be from 0 to 2**63 - 1")
    # Path has already folded the two slashes of a URL into one.
    if args.out and len(args.out.parts) > 1 and args.out.parts[0].endswith(":"):
        raise EcgError("--out must be a local folder, not a URL")
    if not find_spec("torch"):
        raise EcgError("training needs torch: install ecgcorpus with its extra, ecgcorpus[train]")
