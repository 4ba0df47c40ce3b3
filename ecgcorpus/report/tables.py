"""Figures as tables of text, which the terminal and the HTML page both lay out."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ecgcorpus.evaluate.classes import ClassFigures
from ecgcorpus.evaluate.corpus import Evaluation
from ecgcorpus.evaluate.matching import Figures
from ecgcorpus.evaluate.scores import Scores
from ecgcorpus.evaluate.waves import WaveFigures
from ecgcorpus.read.text import printable

_MACRO = "common rhythms"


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
        tables = [boundary_table(scores["waves"])] if "waves" in scores else []
        for title, unit, figures in class_parts(scores):
            tables += accuracy_table(title, unit, figures), confusion_table(figures)
        parts += map(format_table, tables)
    return "\n\n".join(parts)


def headline(scores: Scores) -> dict[str, tuple[float | None, float]]:
    """The F1 and the support of each task, for comparing models side by side."""
    tasks: dict[str, tuple[float | None, float]] = {}
    if waves := scores.get("waves"):
        marks = sum(each["support"] for each in waves["boundaries"].values())
        tasks["wave boundaries"] = waves["f1"], marks
    for _, unit, figures in class_parts(scores):
        for name, each in _classes(figures).items():
            if each["support"]:
                tasks[f"{name}, {unit}"] = each["f1"], each["support"]
        if figures.get("macro_f1") is not None:
            tasks[f"{_MACRO}, {unit}"] = figures["macro_f1"], sum(map(sum, figures["confusion"]))
    return tasks


def class_parts(scores: Scores) -> list[tuple[str, str, ClassFigures]]:
    """Title, unit and figures of each part of the scores that has classes."""
    parts = [
        ("beat", "beats", scores.get("beats")),
        ("rhythm by duration", "seconds", scores.get("rhythm_by_duration")),
        ("rhythm by record", "records", scores.get("rhythm_by_record")),
    ]
    return [(title, unit, figures) for title, unit, figures in parts if figures]


def boundary_table(waves: WaveFigures) -> Table:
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


def accuracy_table(title: str, unit: str, figures: ClassFigures) -> Table:
    classes = _classes(figures)
    rows = [[name, number(each["support"]), *_ratios(each)] for name, each in classes.items()]
    if figures.get("macro_f1") is not None:
        rows.append([_MACRO, "", "", "", number(figures["macro_f1"], 3)])
    return Table([title, unit, "Se", "PPV", "F1"], rows)


def confusion_table(
    figures: ClassFigures, cell: Callable[[list[float], int, int], str] | None = None
) -> Table:
    """Without empty rows and columns. `cell` writes one from its row and its two classes."""
    labels, matrix = figures["labels"], figures["confusion"]
    columns = [found for found in range(len(labels)) if any(row[found] for row in matrix)]
    rows = [
        [labels[true], *(cell(row, true, i) if cell else number(row[i]) for i in columns)]
        for true, row in enumerate(matrix)
        if any(row)
    ]
    return Table(["true \\ found", *(labels[found] for found in columns)], rows)


def _classes(figures: ClassFigures) -> dict[str, Figures]:
    return ({"any QRS": figures["qrs"]} if "qrs" in figures else {}) | figures["classes"]


def _ratios(figures: Figures) -> list[str]:
    return [number(value, 3) for value in (figures["se"], figures["ppv"], figures["f1"])]
