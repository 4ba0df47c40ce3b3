"""Figures as tables of text, which the terminal and the HTML page both lay out."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from ecgcorpus.evaluate.classes import ClassFigures
from ecgcorpus.evaluate.corpus import Evaluation
from ecgcorpus.evaluate.matching import Figures
from ecgcorpus.evaluate.scores import Scores
from ecgcorpus.evaluate.waves import WaveFigures
from ecgcorpus.read.text import printable


class Table(NamedTuple):
    head: Sequence[str]
    rows: Sequence[Sequence[str]]
    names: int = 1  # how many of the first columns hold names rather than numbers


def format_table(table: Table) -> str:
    lines = [[printable(cell, 200) for cell in row] for row in (table.head, *table.rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if column < table.names else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(line, widths, strict=True))
        ).rstrip()
        for line in lines
    )


def number(value: float | None, decimals: int = 0) -> str:
    return "-" if value is None else f"{value:,.{decimals}f}"


def format_evaluation(evaluation: Evaluation) -> str:
    groups: dict[str, Scores] = {}
    for db, scores in evaluation["databases"].items():
        groups[db] = scores
        if db in evaluation["all_leads"]:
            groups[f"{db}, all leads"] = evaluation["all_leads"][db]
    if len(evaluation["databases"]) > 1:
        groups["pooled"] = evaluation["pooled"]
    parts = []
    for name, scores in groups.items():
        size = f"{scores['leads']:,} leads, {scores['hours']:,.2f} h"
        parts.append(f"== {printable(name)}: {evaluation['split']} split, {size}")
        parts += map(format_table, score_tables(scores))
    return "\n\n".join(parts)


def score_tables(scores: Scores) -> Iterator[Table]:
    if "waves" in scores:
        yield _wave_table(scores["waves"])
    if "beats" in scores:
        yield from _class_tables("beat", "beats", scores["beats"])
    if "rhythm_by_duration" in scores:
        yield from _class_tables("rhythm by duration", "seconds", scores["rhythm_by_duration"])
    if "rhythm_by_record" in scores:
        yield from _class_tables("rhythm by record", "records", scores["rhythm_by_record"])


def _ratios(figures: Figures) -> list[str]:
    return [number(value, 3) for value in (figures["se"], figures["ppv"], figures["f1"])]


def _wave_table(waves: WaveFigures) -> Table:
    rows = [
        [
            name,
            number(each["support"]),
            *_ratios(each),
            number(each["f1_150ms"], 3),
            f"{number(each['mean_error_ms'], 1)} +- {number(each['sd_error_ms'], 1):>4}",
        ]
        for name, each in waves["boundaries"].items()
    ]
    median = f"median {number(waves['median_error_ms'])}"
    rows.append(["mean", "", "", "", number(waves["f1"], 3), number(waves["f1_150ms"], 3), median])
    return Table(["boundary", "marks", "Se", "PPV", "F1", "F1 at 150 ms", "error, ms"], rows)


def _class_tables(title: str, unit: str, figures: ClassFigures) -> Iterator[Table]:
    classes: Mapping[str, Figures] = figures["classes"]
    if "qrs" in figures:
        classes = {"any QRS": figures["qrs"], **classes}
    rows = [[name, number(each["support"]), *_ratios(each)] for name, each in classes.items()]
    if figures.get("macro_f1") is not None:
        rows.append(["mean of the common", "", "", "", number(figures["macro_f1"], 3)])
    yield Table([title, unit, "Se", "PPV", "F1"], rows)

    labels, matrix = figures["labels"], figures["confusion"]
    found = [column for column in range(len(labels)) if any(row[column] for row in matrix)]
    yield Table(
        ["expert \\ model", *(labels[column] for column in found)],
        [
            [name, *(number(row[column]) for column in found)]
            for name, row in zip(labels, matrix, strict=True)
            if any(row)
        ],
    )
