"""The score of one lead, which adds up over leads, and the figures of such a sum."""

from dataclasses import dataclass, field
from typing import NotRequired, TypedDict

import numpy as np

from ecgcorpus.evaluate import classes
from ecgcorpus.evaluate.classes import ClassFigures
from ecgcorpus.evaluate.matching import confusion
from ecgcorpus.evaluate.reference import Reference
from ecgcorpus.evaluate.waves import BoundaryTally, WaveFigures, tally_boundaries, wave_figures
from ecgcorpus.vocabulary import BEAT, RHYTHM, TICK_FS


class Scores(TypedDict):
    """A part is there only if the experts labelled what it needs."""

    leads: int
    hours: float
    waves: NotRequired[WaveFigures]
    beats: NotRequired[ClassFigures]
    rhythm_by_duration: NotRequired[ClassFigures]
    rhythm_by_record: NotRequired[ClassFigures]


def _matrix(size: int) -> np.ndarray:
    return np.zeros((size, size), np.int64)


@dataclass
class Scorecard:
    leads: int = 0
    ticks: int = 0
    boundaries: dict[str, BoundaryTally] = field(default_factory=dict)
    beats: np.ndarray = field(default_factory=lambda: _matrix(len(BEAT)))
    rhythm_ticks: np.ndarray = field(default_factory=lambda: _matrix(len(RHYTHM)))
    rhythm_records: np.ndarray = field(default_factory=lambda: _matrix(len(RHYTHM)))

    def add(self, other: "Scorecard") -> None:
        self.leads += other.leads
        self.ticks += other.ticks
        for name, tally in other.boundaries.items():
            self.boundaries[name] = self.boundaries.get(name, BoundaryTally()) + tally
        self.beats += other.beats
        self.rhythm_ticks += other.rhythm_ticks
        self.rhythm_records += other.rhythm_records

    def scores(self) -> Scores:
        scores: Scores = {"leads": self.leads, "hours": self.ticks / TICK_FS / 3600}
        if waves := wave_figures(self.boundaries):
            scores["waves"] = waves
        if self.beats.any():
            scores["beats"] = classes.beat_figures(self.beats)
        if self.rhythm_ticks.any():
            scores["rhythm_by_duration"] = classes.duration_figures(self.rhythm_ticks / TICK_FS)
        if self.rhythm_records.any():
            scores["rhythm_by_record"] = classes.record_figures(self.rhythm_records)
        return scores


def score_lead(reference: Reference, layers: np.ndarray) -> Scorecard:
    """Compare a model's three layers, one value a tick, with the experts' labels."""
    card = Scorecard(leads=1, ticks=layers.shape[1])
    if reference.boundaries_ms:
        card.boundaries = tally_boundaries(reference.boundaries_ms, reference.judged, layers[0])
    if len(reference.beat_ms):
        _, true, found = classes.pair_beats(
            reference.beat_ms, reference.beat_classes, reference.judged["beats"], layers
        )
        card.beats = confusion(true, found, len(BEAT))
    if not reference.rhythm_is_statement:
        card.rhythm_ticks = classes.rhythm_confusion(reference.rhythm, layers[2])
    elif (stated := reference.rhythm[reference.rhythm < len(RHYTHM)]).size:
        true, found = (np.bincount(track).argmax(0, keepdims=True) for track in (stated, layers[2]))
        card.rhythm_records = classes.rhythm_confusion(true, found)
    return card
