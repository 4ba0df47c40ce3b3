"""Print a corpus's hours, subjects, beats and classes, by database and split."""

import argparse

from ecgcorpus.cli.reports import check_replaceable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("corpus", help="a corpus's folder or URL")
    parser.add_argument(
        "--html",
        metavar="FILE",
        help="also write one page with charts, label coverage, agreement, strips and skips",
    )


def run(args: argparse.Namespace) -> None:
    from ecgcorpus import storage
    from ecgcorpus.corpus.reader import open_corpus
    from ecgcorpus.report.stats import format_stats

    check_replaceable("--html", args.html, b"<!doctype html>")
    corpus = open_corpus(args.corpus)
    print(format_stats(corpus.manifest))
    if args.html:
        from ecgcorpus.report.page import render_page

        storage.write_atomic(args.html, render_page(corpus).encode(errors="replace"))
        print(f"wrote {storage.redact(args.html)}")
