"""Whether a sequence of `input_ids` reads as heartbeats."""

from collections.abc import Sequence

import numpy as np

from ecgcorpus.codec.runs import true_runs
from ecgcorpus.tokenize.ids import KINDS, decode_ids
from ecgcorpus.vocabulary import BEAT, FRAME, TICK_MS, UNLABELLED

QRS_MS = (30, 300)
RR_MS = (200, 3000)


def has_valid_beats(ids: Sequence[int]) -> bool:
    """True when the start of one record decodes to two beats or more, and all are plausible.

    Every layer is labelled throughout, no wave lacks a duration, each QRS has one beat class and
    nothing else has any, and widths and intervals are within `QRS_MS` and `RR_MS`.
    """
    kinds = KINDS[np.asarray(ids, np.int64)]
    if (kinds[1:-1] == "special").any():
        return False
    is_wave = kinds[np.isin(kinds, ["frame", "duration"])] == "frame"
    layers = decode_ids(ids)
    frame, beat, _ = layers
    in_qrs = np.isin(frame, [FRAME["qrs"], FRAME["paced_qrs"]])
    starts, stops = true_runs(in_qrs)
    # The sequence's ends may cut a QRS short.
    widths = (stops - starts)[(starts > 0) & (stops < len(frame))] * TICK_MS
    return bool(
        len(widths) >= 2
        and not (is_wave[1:] & is_wave[:-1]).any()
        and not (layers == UNLABELLED).any()
        and np.array_equal(in_qrs, beat != BEAT["none"])
        and not (in_qrs[1:] & in_qrs[:-1] & (beat[1:] != beat[:-1])).any()
        and _within(widths, QRS_MS)
        and _within(np.diff(starts[starts > 0]) * TICK_MS, RR_MS)
    )


def _within(values: np.ndarray, bounds: tuple[int, int]) -> bool:
    return bool(bounds[0] <= values.min() and values.max() <= bounds[1])
