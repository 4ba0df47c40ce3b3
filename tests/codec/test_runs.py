from itertools import groupby

import numpy as np
import pytest

from ecgcorpus import EcgError, codec
from ecgcorpus.codec.runs import cover, majority, paint, true_runs


def random_track(seed):
    rng = np.random.default_rng(seed)
    lengths = rng.choice([1, 2, 30, 254, 255, 256, 510, 511, 1000], rng.integers(0, 20))
    return np.repeat(rng.choice([0, 1, 2, 12, 255], len(lengths)), lengths).astype(np.uint8)


@pytest.mark.parametrize("seed", range(20))
def test_tokens_equal_those_of_a_plain_loop(seed):
    track = random_track(seed)
    expected = []
    for symbol, run in groupby(track.tolist()):
        left = len(list(run))
        while left:
            expected.append(symbol * 256 + min(left, 255))
            left -= min(left, 255)
    tokens = codec.from_dense(track)
    assert tokens.dtype == np.uint16
    assert tokens.tolist() == expected
    assert codec.to_dense(expected).tolist() == track.tolist()


@pytest.mark.parametrize("tokens", [[-1], [65536], [1.5], ["a"]])
def test_what_is_no_token_is_refused(tokens):
    with pytest.raises(EcgError, match="whole numbers"):
        codec.to_dense(tokens)


@pytest.mark.parametrize("seed", range(5))
def test_painting_the_runs_of_a_mask_gives_the_mask(seed):
    mask = random_track(seed) > 1
    assert np.array_equal(paint(len(mask), *true_runs(mask), 1), mask)


@pytest.mark.parametrize("seed", range(10))
def test_cover_takes_runs_that_overlap_or_leave_the_track(seed):
    rng = np.random.default_rng(seed)
    starts = np.sort(rng.integers(-30, 230, seed))
    stops = starts + rng.integers(0, 60, seed)
    expected = [any((starts <= i) & (i < stops)) for i in range(200)]
    assert cover(200, starts, stops).tolist() == expected


def test_majority_gives_a_tie_to_the_lowest_id():
    track = np.array([6, 6, 1, 255, 255, 2, 1], np.uint8)
    assert majority(track, np.array([0, 2, 5]), np.array([3, 5, 7])).tolist() == [6, 255, 1]
