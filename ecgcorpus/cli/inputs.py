"""The flags that settle what a user's file leaves open, shared by the commands that read one."""

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ecgcorpus.read import InputOptions


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("what your own files do not say")
    group.add_argument(
        "--input-fs", type=float, metavar="HZ", help="sampling rate of CSV, TSV and JSON files"
    )
    group.add_argument(
        "--input-units", metavar="UNIT", help="V, mV or uV, in place of what the files say"
    )
    group.add_argument(
        "--input-encoding", metavar="NAME", help="text encoding, such as cp1251 (default: detect)"
    )
    group.add_argument(
        "--input-channels",
        nargs="+",
        default=[],
        metavar="NAME",
        help="the channels or columns that are ECG, by name or by number from 1",
    )


def input_options(args: argparse.Namespace) -> "InputOptions":
    from ecgcorpus.read import InputOptions

    return InputOptions(
        args.input_fs, args.input_units, args.input_encoding, tuple(args.input_channels)
    )
