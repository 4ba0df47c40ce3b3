"""Confusion matrices of beats and rhythms, and the figures that they give for each class."""

from typing import NotRequired, TypedDict

import numpy as np

from ecgcorpus.codec.runs import in_qrs, majority, true_runs
from ecgcorpus.evaluate.matching import Figures, Tally, class_tally, confusion, match_events
from ecgcorpus.vocabulary import BEAT, CLASSES, RHYTHM, TICK_MS

BEAT_TOLERANCE_MS = 150
# The rhythms that every labeller of resting ECGs has, and the records that one needs to count.
COMMON_RHYTHMS, _COMMON_SUPPORT = ("sinus", "avb", "afib", "bbb"), 8


class ClassFigures(TypedDict):
    classes: dict[str, Figures]
    labels: list[str]
    confusion: list[list[float]]  # a row for each true label, a column for each found one
    qrs: NotRequired[Figures]
    macro_f1: NotRequired[float | None]


def find_beats(layers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The middle of each QRS in ms, and its class. A QRS with no class is an unknown beat."""
    starts, stops = true_runs(in_qrs(layers[0]))
    classes = majority(layers[1], starts, stops)
    classes[(classes == BEAT["none"]) | (classes >= len(BEAT))] = BEAT["unknown"]
    return (starts + stops) * TICK_MS // 2, classes


def pair_beats(
    true_ms: np.ndarray, true_classes: np.ndarray, judged: np.ndarray, layers: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Time, true class and found class of each true beat, then of each extra one.

    The class on the side that lacks the beat is `none`. Extra beats count on `judged` ticks only.
    """
    found_ms, found_classes = find_beats(layers)
    left, right = match_events(true_ms, found_ms, BEAT_TOLERANCE_MS)
    called = np.full(len(true_ms), BEAT["none"])
    called[left] = found_classes[right]
    extra = judged[found_ms // TICK_MS]
    extra[right] = False
    return (
        np.concatenate([true_ms, found_ms[extra]]),
        np.concatenate([true_classes, np.full(extra.sum(), BEAT["none"])]),
        np.concatenate([called, found_classes[extra]]),
    )


def beat_figures(matrix: np.ndarray) -> ClassFigures:
    """A fusion or unknown beat is no false call of another class: the experts were unsure too."""
    tallies = {
        name: _tally_without(matrix, class_id, BEAT["fusion"], BEAT["unknown"])
        for name, class_id in BEAT.items()
        if name != "none"
    }
    qrs = Tally(matrix[1:, 1:].sum().item(), matrix[1:].sum().item(), matrix[:, 1:].sum().item())
    return {"qrs": qrs.figures(), **_figures(tallies, "beat", matrix)}


def rhythm_confusion(true: np.ndarray, found: np.ndarray) -> np.ndarray:
    """Counts over the labelled entries of `true`. What is no rhythm's id is found as `other`."""
    labelled = true < len(RHYTHM)
    found = np.where(found < len(RHYTHM), found, RHYTHM["other"])
    return confusion(true[labelled], found[labelled], len(RHYTHM))


def duration_figures(seconds: np.ndarray) -> ClassFigures:
    """Noise hides the true rhythm, so no call in it is false. Nor is AF in flutter, as in EC57."""
    tallies = {
        name: _tally_without(seconds, class_id, RHYTHM["noise"])
        for name, class_id in RHYTHM.items()
    }
    tallies["afib"] = _tally_without(seconds, RHYTHM["afib"], RHYTHM["noise"], RHYTHM["flutter"])
    return _figures(tallies, "rhythm", seconds)


def record_figures(matrix: np.ndarray) -> ClassFigures:
    tallies = {
        name: _tally_without(matrix, class_id, RHYTHM["noise"]) for name, class_id in RHYTHM.items()
    }
    common = [tallies[name] for name in COMMON_RHYTHMS if tallies[name].true >= _COMMON_SUPPORT]
    macro = float(np.mean([tally.figures()["f1"] or 0 for tally in common])) if common else None
    return {"macro_f1": macro, **_figures(tallies, "rhythm", matrix)}


def _tally_without(matrix: np.ndarray, class_id: int, *true_ids: int) -> Tally:
    """A class's tally, leaving out what truly is of the given other classes."""
    kept = matrix.copy()
    kept[[row for row in true_ids if row != class_id]] = 0
    return class_tally(kept, class_id)


def _figures(tallies: dict[str, Tally], layer: str, matrix: np.ndarray) -> ClassFigures:
    return {
        "classes": {name: t.figures() for name, t in tallies.items() if t.true or t.found},
        "labels": list(CLASSES[layer]),
        "confusion": matrix.round(3).tolist(),
    }
