"""Pair true events with found ones, and count the outcome."""

from dataclasses import dataclass
from typing import TypedDict

import numpy as np

from ecgcorpus.codec.runs import spread


class Figures(TypedDict):
    """A ratio is None where it has nothing to divide by."""

    se: float | None
    ppv: float | None
    f1: float | None
    support: float  # true events, or their seconds
    found: float


@dataclass(frozen=True)
class Tally:
    """Amounts that add up over records: what was right, what was true and what was found."""

    hits: float = 0
    true: float = 0
    found: float = 0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(self.hits + other.hits, self.true + other.true, self.found + other.found)

    def figures(self) -> Figures:
        return {
            "se": _ratio(self.hits, self.true),
            "ppv": _ratio(self.hits, self.found),
            "f1": _ratio(2 * self.hits, self.true + self.found),
            "support": self.true,
            "found": self.found,
        }


def match_events(
    true: np.ndarray, found: np.ndarray, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """Indices into two sorted arrays of times, paired one to one with the closest pairs first."""
    low = np.searchsorted(found, true - tolerance)
    high = np.searchsorted(found, true + tolerance, "right")
    left, right = np.repeat(np.arange(len(true)), high - low), spread(low, high)
    order = np.argsort(np.abs(found[right] - true[left]), kind="stable")
    left, right = left[order], right[order]
    partner = np.full(len(true), -1)
    taken = np.zeros(len(found), bool)
    # A pair that is the closest for both its members is settled; each round settles at least one.
    while len(left):
        closest = [np.unique(side, return_index=True)[1] for side in (left, right)]
        best = np.intersect1d(closest[0], closest[1])
        partner[left[best]] = right[best]
        taken[right[best]] = True
        open_pairs = (partner[left] < 0) & ~taken[right]
        left, right = left[open_pairs], right[open_pairs]
    matched = np.flatnonzero(partner >= 0)
    return matched, partner[matched]


def confusion(true: np.ndarray, found: np.ndarray, n_classes: int) -> np.ndarray:
    """Counts with a row for each true class and a column for each found one."""
    cells = true.astype(np.int64) * n_classes + found
    return np.bincount(cells, minlength=n_classes**2).reshape(n_classes, n_classes)


def class_tally(matrix: np.ndarray, class_id: int) -> Tally:
    """One class of a confusion matrix against all the others."""
    hits, true, found = matrix[class_id, class_id], matrix[class_id], matrix[:, class_id]
    return Tally(hits.item(), true.sum().item(), found.sum().item())


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None
