"""Onsets and offsets of P, QRS and T: where they are, and how well they were found."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypedDict

import numpy as np

from ecgcorpus.codec.runs import in_qrs, true_runs
from ecgcorpus.evaluate.matching import Figures, Tally, match_events
from ecgcorpus.vocabulary import FRAME, TICK_MS

# Boundary -> how far from the expert's a found one may lie.
TOLERANCE_MS = {"p_on": 50, "p_off": 50, "qrs_on": 40, "qrs_off": 40, "t_on": 50, "t_off": 100}
LOOSE_TOLERANCE_MS = 150  # the usual one in papers


class BoundaryFigures(Figures):
    """Errors are found minus true, over the pairs within the loose tolerance."""

    f1_150ms: float | None
    mean_error_ms: float | None
    sd_error_ms: float | None


class WaveFigures(TypedDict):
    f1: float  # the mean over the boundaries
    f1_150ms: float
    median_error_ms: float | None  # absolute
    boundaries: dict[str, BoundaryFigures]


@dataclass(frozen=True)
class BoundaryTally:
    strict: Tally = field(default_factory=Tally)
    loose: Tally = field(default_factory=Tally)
    errors_ms: tuple[np.ndarray, ...] = ()

    def __add__(self, other: "BoundaryTally") -> "BoundaryTally":
        return BoundaryTally(
            self.strict + other.strict, self.loose + other.loose, self.errors_ms + other.errors_ms
        )


def frame_boundaries(frame: np.ndarray) -> dict[str, np.ndarray]:
    """The times in ms of each boundary in a frame layer. An offset lies in its wave's last tick."""
    waves = {"p": frame == FRAME["p"], "qrs": in_qrs(frame), "t": frame == FRAME["t"]}
    times = {}
    for name, inside in waves.items():
        starts, stops = true_runs(inside)
        times[f"{name}_on"], times[f"{name}_off"] = starts * TICK_MS, stops * TICK_MS - TICK_MS // 2
    return times


def tally_boundaries(
    true_ms: Mapping[str, np.ndarray], judged: Mapping[str, np.ndarray], frame: np.ndarray
) -> dict[str, BoundaryTally]:
    """Score a frame layer. A stray boundary counts only on the ticks that `judged` gives it."""
    tallies = {}
    found_ms = frame_boundaries(frame)
    for name, true in true_ms.items():
        found, outcomes = found_ms[name], []
        for tolerance in (TOLERANCE_MS[name], LOOSE_TOLERANCE_MS):
            left, right = match_events(true, found, tolerance)
            strays = np.delete(found, right) // TICK_MS
            outcomes.append(
                Tally(len(left), len(true), len(left) + int(judged[name][strays].sum()))
            )
        tallies[name] = BoundaryTally(outcomes[0], outcomes[1], (found[right] - true[left],))
    return tallies


def wave_figures(tallies: Mapping[str, BoundaryTally]) -> WaveFigures | None:
    """The figures of the boundaries that the experts marked, if they marked any."""
    scored = {name: tally for name, tally in tallies.items() if tally.strict.true}
    if not scored:
        return None
    figures = {name: _boundary_figures(tally) for name, tally in scored.items()}
    errors = np.concatenate([part for tally in scored.values() for part in tally.errors_ms])
    return {
        "f1": float(np.mean([each["f1"] or 0 for each in figures.values()])),
        "f1_150ms": float(np.mean([each["f1_150ms"] or 0 for each in figures.values()])),
        "median_error_ms": float(np.median(np.abs(errors))) if len(errors) else None,
        "boundaries": figures,
    }


def _boundary_figures(tally: BoundaryTally) -> BoundaryFigures:
    errors = np.concatenate(tally.errors_ms)
    return {
        **tally.strict.figures(),
        "f1_150ms": tally.loose.figures()["f1"],
        "mean_error_ms": float(errors.mean()) if len(errors) else None,
        "sd_error_ms": float(errors.std()) if len(errors) else None,
    }
