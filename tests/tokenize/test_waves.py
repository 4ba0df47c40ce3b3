import numpy as np
import pytest

from ecgcorpus import codec
from ecgcorpus.codec.runs import find_runs, in_qrs
from ecgcorpus.tokenize.waves import wave_track
from ecgcorpus.vocabulary import FRAME, RHYTHM, WAVE


def spell(track):
    return codec.render_compact(codec.decode(codec.from_dense(track)))


def one_beat(corners_mv, ticks=24):
    """A QRS from tick 50 that passes through the given heights, on a 3 mV offset."""
    signal = np.interp(np.arange(160), np.linspace(49, 50 + ticks, len(corners_mv)), corners_mv)
    layers = np.zeros((3, 160), np.uint8)
    layers[0, 10:35], layers[0, 50 : 50 + ticks], layers[0, 110:150] = 1, 2, 3
    return signal + 3, layers


def track_of(signal, layers, spikes=()):
    return wave_track(signal, layers, np.isnan(signal), np.array(spikes, int))


@pytest.mark.parametrize(
    ("corners_mv", "ticks", "expected"),
    [
        ([0, -0.15, 1, -0.4, 0], 24, "qrs"),
        ([0, 1, 0], 24, "r"),
        ([0, 0.2, -1, 0], 24, "rs"),
        ([0, -1, 0], 24, "q"),
        ([0, 0.3, -0.4, 1, 0], 34, "rsr"),
        ([0, -0.01, 1, -0.02, 0], 24, "r"),
        ([0, 1, -0.5, 0.2], 24, "rs"),  # ST elevation is no R'
        ([0, 1, 0.6, 1, 0], 30, "r"),
        ([0, 1, 0.6, 1, 0], 31, "w"),
        ([0, 1, -0.5, 0], 40, "rs"),
        ([0, -1, 0], 40, "q"),
        ([0, 0], 24, "r"),
    ],
)
def test_complexes_are_named_by_their_deflections(corners_mv, ticks, expected):
    assert spell(track_of(*one_beat(corners_mv, ticks))) == f"_p_{expected}_t_"


def test_deflections_meet_where_the_signal_crosses_the_baseline():
    signal, layers = one_beat([0, -0.2, 1, -0.4, 0])
    assert np.array_equal(track_of(signal, layers) == WAVE["r"], signal > 3)


@pytest.mark.parametrize(("tick", "expected"), [(5, "_*_p_q"), (49, "_p_*q"), (52, "_p_*q")])
def test_a_spike_is_one_tick_and_makes_no_wave(tick, expected):
    signal, layers = one_beat([0, -1, 0], 40)
    signal[tick] += 2
    track = track_of(signal, layers, [tick])
    assert spell(track) == expected + "_t_"
    assert np.flatnonzero(track == WAVE["spike"]).tolist() == [tick]


def test_unreadable_signal_and_the_baseline_of_noise_are_unknown():
    signal, layers = one_beat([0, 1, 0])
    signal[:50] = np.nan
    layers[2, 100:] = RHYTHM["noise"]
    assert spell(track_of(signal, layers, [20])) in {"?r_?t?", "?rs_?t?"}


def random_lead(seed):
    rng = np.random.default_rng(seed)
    frame = np.repeat(rng.integers(0, len(FRAME), 400), rng.integers(8, 40, 400)).astype(np.uint8)
    layers = np.stack([frame, 0 * frame, 0 * frame])
    signal = np.convolve(rng.normal(size=len(frame)), [1, 1, 1], "same")
    return signal, layers, np.arange(5, len(frame) - 5, 101)


@pytest.mark.parametrize("seed", range(8))
def test_noise_makes_no_sliver_and_no_reserved_symbol(seed):
    signal, layers, spikes = random_lead(seed)
    starts, stops, symbols = find_runs(track_of(signal, layers, spikes))
    assert (stops - starts)[symbols != WAVE["spike"]].min() >= 2
    assert not {WAVE[name] for name in ("pad", "unk", "u", "delta", "j")} & set(symbols)
    in_complex = np.isin(track_of(signal, layers), [WAVE[name] for name in ("q", "r", "s", "wide")])
    assert np.array_equal(in_complex, in_qrs(layers[0]))


@pytest.mark.parametrize("seed", range(3))
def test_pieces_equal_the_whole(seed):
    signal, layers, spikes = random_lead(seed)
    whole = track_of(signal, layers, spikes)
    for start in range(0, 7000, 777):
        part = slice(start, start + 1500)
        inside = spikes[(spikes >= start) & (spikes < part.stop)] - start
        piece = track_of(signal[part], layers[:, part], inside)
        assert np.array_equal(piece[300:-300], whole[part][300:-300])


def test_no_ticks():
    assert not len(track_of(np.zeros(0), np.zeros((3, 0), np.uint8)))
