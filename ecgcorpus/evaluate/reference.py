"""What the experts say of one lead of a corpus, in the form that a model is scored against."""

from dataclasses import dataclass

import numpy as np

from ecgcorpus.catalogue import describe
from ecgcorpus.catalogue.labels import annotation_map
from ecgcorpus.codec.runs import cover
from ecgcorpus.corpus.reader import Row
from ecgcorpus.corpus.schema import EXPERT_LAYERS
from ecgcorpus.vocabulary import FRAME, TICK_MS, UNLABELLED

REFERENCE_COLUMNS = (*EXPERT_LAYERS, "expert_marks")

# Where only some beats are marked, a stray boundary counts only in their waves' own time:
# boundary -> the marked boundary that anchors it, and the ms from there.
_NEAR_MARKED_BEATS = {
    "p_on": ("qrs_on", -300, 0),
    "p_off": ("qrs_on", -300, 0),
    "qrs_on": ("qrs_on", -100, 250),
    "qrs_off": ("qrs_on", -100, 250),
    "t_off": ("t_off", -200, 200),  # no t_on: QTDB mostly lacks it
}


@dataclass(frozen=True)
class Reference:
    boundaries_ms: dict[str, np.ndarray]  # empty where no wave's bounds are marked
    beat_ms: np.ndarray
    beat_classes: np.ndarray
    rhythm: np.ndarray  # a class a tick, or 255
    rhythm_is_statement: bool  # a diagnosis of the record, rather than notes in time
    judged: dict[str, np.ndarray]  # boundary, or "beats" -> the ticks where a stray is an error

    @property
    def is_empty(self) -> bool:
        return not (self.boundaries_ms or len(self.beat_ms) or (self.rhythm != UNLABELLED).any())


def read_reference(lead: Row) -> Reference:
    """From a lead as `Corpus.leads` gives it, with at least the `REFERENCE_COLUMNS`."""
    database = describe(lead["db"])
    marks = lead["expert_marks"]
    n_ticks = len(lead["expert_frame"])
    others = database.annotators + database.extra_annotators
    boundaries = _marked_boundaries([mark for mark in marks if mark["annotator"] not in others])
    every = np.concatenate(list(boundaries.values())) // TICK_MS
    if not len(every):
        boundaries, judged = {}, {}
    elif database.waves == "some_beats":
        judged = {
            name: cover(n_ticks, *((boundaries[anchor] + ms) // TICK_MS for ms in window))
            for name, (anchor, *window) in _NEAR_MARKED_BEATS.items()
        }
        boundaries = {name: boundaries[name] for name in judged}
    else:
        span = np.full(n_ticks, database.waves == "whole")
        span[every.min() : every.max() + 1] = True
        judged = dict.fromkeys(boundaries, span)

    classes = annotation_map().beat
    beats = [
        (mark["ms"], classes[mark["symbol"]])
        for mark in marks
        if mark["symbol"] in classes and mark["annotator"] in database.annotators
    ]
    beat_ms, beat_classes = (
        np.array(beats if "beat" in database.layers else [], int).reshape(-1, 2).T
    )
    judged["beats"] = lead["expert_beat"] != UNLABELLED
    noted = any(mark["symbol"] in annotation_map().roles["rhythm_note"] for mark in marks)
    stated = bool(database.diagnoses) and not noted
    return Reference(boundaries, beat_ms, beat_classes, lead["expert_rhythm"], stated, judged)


def _marked_boundaries(marks: list[Row]) -> dict[str, np.ndarray]:
    """A bracket is a wave's boundary only if it stands next to that wave's symbol."""
    labels = annotation_map()
    ms = np.array([mark["ms"] for mark in marks], np.int64)
    symbols = np.array([mark["symbol"] for mark in marks], str)
    opens, closes = (np.isin(symbols, labels.roles[role]) for role in ("wave_start", "wave_stop"))
    classes = labels.wave | dict.fromkeys(labels.beat, FRAME["qrs"])
    boundaries = {}
    for wave in ("p", "qrs", "t"):
        peaks = np.isin(symbols, [symbol for symbol in classes if classes[symbol] == FRAME[wave]])
        boundaries[f"{wave}_on"] = ms[:-1][opens[:-1] & peaks[1:]]
        boundaries[f"{wave}_off"] = ms[1:][closes[1:] & peaks[:-1]]
    return boundaries
