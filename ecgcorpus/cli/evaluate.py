"""Score a labeller against the experts' labels in a corpus.

Gives boundary F1 and timing error, Se, PPV and F1 by beat class, rhythm by duration or by record,
and confusion matrices, for each database. The model sees the signal only.
"""

import argparse
import json

from ecgcorpus.cli.reports import check_replaceable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("corpus", help="a corpus's folder or URL; one built with --model none will do")
    add("--model", metavar="PATH", help="a TFLite labeller (default: the shipped one)")
    add(
        "--split",
        choices=("test", "validation", "train"),
        default="test",
        help="default: test; choose between models on validation",
    )
    add("--db", nargs="+", default=[], metavar="NAME", help="only these databases")
    add("--records", nargs="+", default=[], metavar="NAME", help="only these records")
    add("--json", metavar="FILE", help="also write every figure here")


def run(args: argparse.Namespace) -> None:
    from ecgcorpus import storage
    from ecgcorpus.corpus.reader import open_corpus
    from ecgcorpus.evaluate.corpus import evaluate
    from ecgcorpus.label.labeller import load_labeller
    from ecgcorpus.label.layers import label_signal
    from ecgcorpus.report.tables import format_evaluation

    check_replaceable("--json", args.json, b'{\n "model_sha256"')
    corpus, labeller = open_corpus(args.corpus), load_labeller(args.model)
    evaluation = evaluate(
        corpus,
        lambda signal_mv, fs: label_signal(labeller, signal_mv, fs).channels,
        args.split,
        args.db,
        args.records,
    )
    print(format_evaluation(evaluation))
    if args.json:
        figures = {"model_sha256": labeller.sha256, **evaluation}
        storage.write_atomic(args.json, json.dumps(figures, indent=1).encode() + b"\n")
