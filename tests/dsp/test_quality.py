import numpy as np
import pytest
import wfdb

from ecgcorpus.dsp.excerpt import Excerpt, resampled_length
from ecgcorpus.dsp.quality import CLIPPED, FLAT, GAP, assess


def flags(signal, fs):
    return assess(Excerpt(signal, fs), 0, resampled_length(len(signal), fs))


@pytest.mark.parametrize("fs", [100, 250, 360, 1000])
def test_a_gap_and_a_flat_line_cost_only_themselves(heartbeats, fs):
    signal = heartbeats(fs)
    signal[2 * fs : 5 * fs] = np.nan
    signal[10 * fs : 13 * fs] = 0.7
    expected = np.zeros(5000, np.uint8)
    expected[500:1250], expected[2500:3250] = GAP, FLAT
    wrong = np.flatnonzero(flags(signal, fs) != expected)
    # At 100 Hz the tick before an edge is nearer to the sample after it.
    assert set(wrong) <= ({499, 1249, 2499, 3249} if fs == 100 else set())


def test_a_lost_sample_between_two_ticks_shows(heartbeats):
    signal = heartbeats(1000)
    signal[4001] = np.nan
    assert np.flatnonzero(flags(signal, 1000)).tolist() == [1001]


@pytest.mark.parametrize("length", [100, 5000])
@pytest.mark.parametrize(("value", "flag"), [(0.0, FLAT), (np.nan, GAP), (np.inf, GAP)])
def test_a_dead_lead_is_flagged_throughout(length, value, flag):
    assert set(flags(np.full(length, value), 360)) == {flag}


def test_asystole_with_noise_is_not_flat():
    signal = np.round(np.random.default_rng(0).normal(0, 0.4, 7200)) * 0.005
    assert not flags(signal, 360).any()


@pytest.mark.parametrize("fs", [128, 360, 1000])
@pytest.mark.parametrize("step_mv", [0.005, 0.04, 0.1])
def test_a_coarse_quiet_recording_is_clean(heartbeats, fs, step_mv):
    signal = np.round(heartbeats(fs, noise_mv=0) / step_mv) * step_mv
    assert not flags(signal, fs).any()


@pytest.mark.parametrize("fs", [250, 360, 1000])
@pytest.mark.parametrize("sign", [1, -1])
def test_every_peak_that_is_cut_off_is_flagged(heartbeats, fs, sign):
    found = flags(sign * np.minimum(heartbeats(fs), 0.8), fs).reshape(20, 250)
    assert (found[:, 125] == CLIPPED).all()
    assert not found[:, :120].any() and not found[:, 130:].any()


def test_a_slow_drift_into_the_rail_is_flagged(heartbeats):
    drift = 6 * np.exp(-(((np.arange(7200) / 360 - 10) / 0.6) ** 2))
    assert flags(np.minimum(heartbeats(360) + drift, 4), 360)[2500] == CLIPPED


@pytest.mark.parametrize("fs", [128, 360, 499.7])
def test_pieces_equal_the_whole(heartbeats, fs):
    signal = np.minimum(heartbeats(fs, 40), 0.7)
    for start_s, seconds, value in [(5, 2.1, 0), (11, 1.9, 0.7), (17, 7, 0), (30, 4, np.nan)]:
        signal[int(start_s * fs) : int((start_s + seconds) * fs)] = value
    whole = flags(signal, fs)
    assert set(whole) == {0, GAP, FLAT, CLIPPED}
    for start in range(0, 9800, 190):
        first, stop = max(0, int((start / 250 - 3) * fs)), int((start / 250 + 3.8) * fs)
        piece = assess(Excerpt(signal[first:stop], fs, first), start, start + 190)
        assert piece.tolist() == whole[start : start + 190].tolist()


def test_real_records(real_data):
    def real_flags(name):
        return flags(wfdb.rdrecord(str(real_data("mitdb") / name)).p_signal[:, 0], 360)

    assert not real_flags("101").any()
    assert CLIPPED in real_flags("116")  # it hits the converter's floor, -5.12 mV
