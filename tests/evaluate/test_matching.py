import numpy as np
import pytest

from ecgcorpus.evaluate.matching import Tally, class_tally, confusion, match_events


@pytest.mark.parametrize("seed", range(20))
def test_matching_equals_taking_the_closest_pair_again_and_again(seed):
    rng = np.random.default_rng(seed)
    true, found = (np.sort(rng.integers(0, 300, rng.integers(0, 40))) for _ in range(2))
    expected = {}
    pairs = [(abs(a - b), i, j) for i, a in enumerate(true) for j, b in enumerate(found)]
    for distance, i, j in sorted(pairs):
        if distance <= 15 and i not in expected and j not in expected.values():
            expected[i] = j
    assert dict(zip(*match_events(true, found, 15), strict=True)) == expected


def test_figures_by_eye():
    matrix = confusion(np.array([0, 1, 1, 1, 1, 2]), np.array([1, 1, 1, 0, 0, 2]), 3)
    assert matrix.tolist() == [[0, 1, 0], [2, 2, 0], [0, 0, 1]]
    figures = (class_tally(matrix, 1) + Tally(0, 0, 1)).figures()
    assert figures == {"se": 0.5, "ppv": 0.5, "f1": 0.5, "support": 4, "found": 4}


def test_a_ratio_of_nothing_is_none():
    assert Tally(0, 0, 3).figures() == {"se": None, "ppv": 0, "f1": 0, "support": 0, "found": 3}
