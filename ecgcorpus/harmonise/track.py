"""A layer as runs, so that days of labels take little memory and any range is cheap."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ecgcorpus.vocabulary import UNLABELLED

END = np.iinfo(np.int64).max


class Track(NamedTuple):
    """`values[i]` holds from tick `starts[i]` to the next start. The first start is 0."""

    starts: np.ndarray
    values: np.ndarray

    def at(self, ticks: np.ndarray) -> np.ndarray:
        return self.values[np.searchsorted(self.starts, ticks, "right") - 1]

    def dense(self, start: int, stop: int) -> np.ndarray:
        first, last = np.searchsorted(self.starts, [start, stop], "right")
        edges = np.concatenate([[start], self.starts[first:last], [stop]])
        return np.repeat(self.values[first - 1 : last], np.diff(edges))

    def painted(self, starts: ArrayLike, stops: ArrayLike, values: ArrayLike) -> "Track":
        """This track under the given runs, sorted by start. A run ends where the next begins."""
        begins = np.maximum(np.asarray(starts, np.int64), 0)
        if not len(begins):
            return self
        ends = np.maximum(np.asarray(stops, np.int64), begins)
        edges = np.sort(np.concatenate([self.starts, begins, ends]), kind="stable")
        run = np.searchsorted(begins, edges, "right") - 1
        new = np.broadcast_to(np.asarray(values, np.uint8), begins.shape)[run]
        merged = np.where((run >= 0) & (edges < ends[run]), new, self.at(edges))
        changes = np.concatenate([[True], merged[1:] != merged[:-1]])
        return Track(edges[changes], merged[changes])


def constant(value: int = UNLABELLED) -> Track:
    return Track(np.zeros(1, np.int64), np.array([value], np.uint8))


def steps(starts: ArrayLike, values: ArrayLike) -> Track:
    """Each value from its tick on, and unlabelled before the first."""
    return constant().painted(starts, np.full(np.shape(starts), END), values)
