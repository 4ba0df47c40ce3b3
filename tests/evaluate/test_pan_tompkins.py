import numpy as np
import pytest
import wfdb

from ecgcorpus.evaluate.matching import match_events
from ecgcorpus.evaluate.pan_tompkins import pan_tompkins


@pytest.mark.parametrize("fs", [100, 250, 1000])
def test_finds_each_beat_and_searches_back_for_a_small_one(fs):
    times = np.arange(20 * fs) / fs
    beats = np.arange(0.5, 19.5, 0.8)
    sizes = np.where(np.arange(len(beats)) == 12, 0.42, 1)
    offsets = times[:, None] - beats
    shapes = np.exp(-((offsets / 0.015) ** 2)) + 0.4 * np.exp(-(((offsets - 0.28) / 0.06) ** 2))
    np.testing.assert_allclose(pan_tompkins(-shapes @ sizes, fs) / fs, beats, atol=0.05)


@pytest.mark.parametrize("signal", [np.zeros(3), np.full(2500, 2.0), np.full(2500, np.nan)])
def test_no_signal_has_no_beat(signal):
    assert not len(pan_tompkins(signal, 250))


def test_a_real_record(real_data):
    path = str(real_data("mitdb") / "101")
    notes = wfdb.rdann(path, "atr")
    true = notes.sample[np.isin(notes.symbol, ["N", "A", "Q"])]
    found = pan_tompkins(wfdb.rdrecord(path).p_signal[:, 0], 360)
    assert 2 * len(match_events(true, found, 54)[0]) / (len(true) + len(found)) > 0.995
