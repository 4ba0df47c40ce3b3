from fractions import Fraction

import numpy as np
import pytest
from scipy.signal import resample_poly

from ecgcorpus.dsp.excerpt import Excerpt, bridge_gaps, resampled_length

RATES = [100, 125, 128, 257, 360, 500, 1000, 62.5, 249.89, 512.33]


def tones(times_s):
    return np.sin(2 * np.pi * 1.1 * times_s) + 0.3 * np.cos(2 * np.pi * 17 * times_s)


def noise_with_gaps(fs, rng):
    signal = rng.normal(size=int(20 * fs)).astype(np.float32)
    for start in rng.integers(0, len(signal), 8):
        signal[start : start + rng.choice([1, 2, 7, int(2 * fs)])] = np.nan
    return signal


@pytest.mark.parametrize("fs", RATES)
def test_tones_keep_their_time_and_size(fs):
    result = Excerpt(tones(np.arange(int(30 * fs)) / fs), fs).at(250).samples_mv
    assert len(result) == resampled_length(int(30 * fs), fs)
    assert np.abs(result - tones(np.arange(len(result)) / 250))[60:-60].max() < 0.004


@pytest.mark.parametrize("fs", [128, 257, 360, 1000])
def test_equals_scipy_away_from_the_ends(fs):
    signal = np.random.default_rng(0).normal(size=10 * fs)
    expected = resample_poly(signal, *Fraction(250, fs).as_integer_ratio())
    assert np.abs(Excerpt(signal, fs).at(250).samples_mv - expected)[30:-30].max() < 0.005


@pytest.mark.parametrize("fs", RATES)
def test_an_electrode_offset_makes_no_ripple(fs):
    assert np.abs(Excerpt(np.full(999, 300.0), fs).at(250).samples_mv - 300).max() < 0.001


@pytest.mark.parametrize("fs", RATES)
def test_pieces_equal_the_whole_bit_for_bit(fs):
    rng = np.random.default_rng(1)
    signal = noise_with_gaps(fs, rng)
    whole = Excerpt(signal, fs).at(250)
    for first in rng.integers(1, len(signal) // 2, 6):
        piece = Excerpt(signal[first : first + int(6 * fs)], fs, int(first)).at(250)
        inner = piece.first + 125, piece.stop - 125
        np.testing.assert_array_equal(piece.take(*inner), whole.take(*inner))


@pytest.mark.parametrize("fs", [100, 128, 257, 360, 1000])
def test_a_sample_is_missing_just_when_the_nearest_source_sample_is(fs):
    signal = noise_with_gaps(fs, np.random.default_rng(2))
    result = Excerpt(signal, fs).at(250).samples_mv
    nearest = [min((2 * i * fs + 250) // 500, len(signal) - 1) for i in range(len(result))]
    assert np.isnan(result).tolist() == np.isnan(signal[nearest]).tolist()


@pytest.mark.parametrize("length", [0, 1, 2, 5])
@pytest.mark.parametrize("value", [1.0, np.nan])
def test_the_shortest_signals(length, value):
    result = Excerpt(np.full(length, value), 360).at(250).samples_mv
    np.testing.assert_allclose(result, np.full(-(-length * 250 // 360), value), atol=1e-5)


def test_each_half_of_a_gap_takes_its_neighbour():
    samples = np.array([np.nan, 1, np.nan, np.nan, np.nan, np.nan, 5, np.nan])
    assert bridge_gaps(samples, np.isnan(samples)).tolist() == [1, 1, 1, 1, 5, 5, 5, 5]
