"""From rhythm logits at each step to a rhythm track that does not flicker."""

import numpy as np
from scipy.special import softmax

from ecgcorpus.codec.runs import find_runs, paint, true_runs
from ecgcorpus.label.timing import Steps, neighbours
from ecgcorpus.vocabulary import RHYTHM, TICK_FS

SMOOTHING = 3  # steps each way
SHORTEST = 2 * TICK_FS
# A run too short to stand takes the rhythm that last stood, or else the next, if within these.
HOLD, WAIT = 20 * TICK_FS, 3 * TICK_FS

# These start and stop from one beat to the next, and often last only a few.
_ABRUPT = [RHYTHM["ventricular"], RHYTHM["svt"]]
# All that a stretch with no beat can be.
_BEATLESS = np.isin(list(RHYTHM), ["ventricular", "noise", "other"])


def rhythm_track(logits: np.ndarray, steps: Steps, readable: np.ndarray) -> np.ndarray:
    """A class for each tick of `readable`. It changes halfway between steps, never in a QRS."""
    around = neighbours(len(logits), np.arange(-SMOOTHING, SMOOTHING + 1))
    logits = np.where(steps.is_beat[around].any(axis=1)[:, None] | _BEATLESS, logits, -np.inf)
    chances = softmax(logits, axis=1)
    smooth = chances[around].mean(axis=1)
    own = chances.argmax(axis=1)
    abrupt = np.isin(own, _ABRUPT) & (chances.max(axis=1) > 0.5)
    classes = np.where(abrupt, own, smooth.argmax(axis=1))

    length = len(readable)
    edges = np.concatenate([[0], (steps.ticks[1:] + steps.ticks[:-1]) // 2, [length]]).astype(int)
    track = np.repeat(classes.astype(np.uint8), np.diff(edges))
    starts, stops = true_runs(~readable)
    long = stops - starts >= min(SHORTEST, length)
    if long.any():
        track[paint(length, starts[long], stops[long], 1).view(bool)] = RHYTHM["noise"]
    return _settle(track)


def _settle(track: np.ndarray) -> np.ndarray:
    starts, stops, classes = find_runs(track)
    lengths = stops - starts
    stands = np.flatnonzero(lengths >= SHORTEST)
    if not len(stands) and len(track) <= HOLD:
        return np.full_like(track, np.bincount(classes, lengths).argmax())
    if not len(stands):
        return np.full_like(track, RHYTHM["other"])
    place = np.searchsorted(stands, np.arange(len(starts)), "right")
    last, following = stands[np.maximum(place - 1, 0)], stands[np.minimum(place, len(stands) - 1)]
    held = (place > 0) & (starts - stops[last] <= HOLD)
    awaited = (place < len(stands)) & (starts[following] - stops <= WAIT)
    settled = np.select([held, awaited], [classes[last], classes[following]], RHYTHM["other"])
    return np.repeat(settled.astype(np.uint8), lengths)
