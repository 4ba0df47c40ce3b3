"""The beat layer, from one mark a beat."""

from typing import NamedTuple

import numpy as np

from ecgcorpus.catalogue.labels import annotation_map
from ecgcorpus.harmonise.marks import MarkFile
from ecgcorpus.harmonise.track import Track, constant
from ecgcorpus.vocabulary import BEAT, TICK_FS, UNLABELLED

HALF_QRS_TICKS = 10  # a mark stands for 40 ms on each side, where nobody marked the bounds
# The longest real pause in MIT-BIH is 5.9 s (record 232). In noise, annotators skip beats sooner.
LONGEST_PAUSE_TICKS = 10 * TICK_FS
_LONGEST_NOISY_PAUSE_TICKS = 3 * TICK_FS


class Beats(NamedTuple):
    ticks: np.ndarray
    classes: np.ndarray  # 255 for a beat of no stated class


def find_beats(file: MarkFile) -> Beats:
    classes = file.classes(annotation_map().beat)
    is_beat = (classes != UNLABELLED) | file.having("unclassified")
    return Beats(file.ticks[is_beat], classes[is_beat])


def beat_track(
    file: MarkFile, beats: Beats, qrs: np.ndarray, doubtful: np.ndarray, whole: bool
) -> Track:
    """Each beat's class over its QRS, and `none` between beats that are known to be neighbours.

    `qrs` holds the (start, stop) that experts marked. `doubtful` holds ticks of unknown symbols.
    With `whole`, no beat of the record is unmarked, even before the first and after the last.
    """
    if not len(beats.ticks):
        return constant()
    starts, stops = _bounds(beats.ticks, qrs)
    between = np.where(_skips_beats(file, beats.ticks), UNLABELLED, BEAT["none"])
    return (
        constant(BEAT["none"] if whole else UNLABELLED)
        .painted(beats.ticks[:-1], beats.ticks[1:], between)
        .painted(doubtful - HALF_QRS_TICKS, doubtful + HALF_QRS_TICKS + 1, UNLABELLED)
        .painted(starts, stops, beats.classes)
    )


def beat_in(ticks: np.ndarray, qrs: np.ndarray) -> np.ndarray:
    """For each (start, stop) of a QRS, the index of the beat that it belongs to, or -1."""
    # Beats and waves were marked apart, so a beat's mark may lie just outside its QRS.
    first = np.searchsorted(ticks, qrs[:, 0] - HALF_QRS_TICKS)
    return np.where(np.searchsorted(ticks, qrs[:, 1] + HALF_QRS_TICKS) > first, first, -1)


def _bounds(ticks: np.ndarray, qrs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    starts, stops = ticks - HALF_QRS_TICKS, ticks + HALF_QRS_TICKS
    owner = beat_in(ticks, qrs)
    starts[owner[owner >= 0]], stops[owner[owner >= 0]] = qrs[owner >= 0].T
    # A tick is left between neighbours, so that each beat stays a run of its own.
    middles = (ticks[:-1] + ticks[1:] + 1) // 2
    stops[:-1] = np.minimum(stops[:-1], middles)
    starts[1:] = np.maximum(starts[1:], middles + 1)
    return np.maximum.accumulate(starts), stops


def _skips_beats(file: MarkFile, ticks: np.ndarray) -> np.ndarray:
    """For each pair of successive beats, whether unmarked ones may lie between them."""
    gaps = np.diff(ticks)
    flutter = file.ticks[file.having("flutter_start") | file.having("flutter_wave")]
    is_noise = file.having("noise")
    changes, noisy = file.ticks[is_noise], file.subtypes[is_noise] != 0
    noisy_at_beat = np.concatenate([[False], noisy])[np.searchsorted(changes, ticks[:-1], "right")]
    in_noise = noisy_at_beat | (np.diff(np.searchsorted(changes[noisy], ticks)) > 0)
    longest = np.where(in_noise, _LONGEST_NOISY_PAUSE_TICKS, LONGEST_PAUSE_TICKS)
    return (gaps > longest) | (np.diff(np.searchsorted(flutter, ticks)) > 0)
