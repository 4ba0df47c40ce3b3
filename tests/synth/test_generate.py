"""Each scenario is held to its textbook definition, measured from its labels or its signal."""

import numpy as np
import pytest
from scipy.signal import periodogram

from ecgcorpus.codec.runs import true_runs
from ecgcorpus.synth import SCENARIOS, generate
from ecgcorpus.vocabulary import BEAT, CLASSES, FRAME, RHYTHM, TICK_MS

SEEDS = range(3)


def waves_ms(record, name):
    """Onsets and widths of the waves that the record's ends do not cut."""
    starts, stops = true_runs(record.layers[0] == FRAME[name])
    whole = (starts > 0) & (stops < record.layers.shape[1])
    return starts[whole] * TICK_MS, (stops - starts)[whole] * TICK_MS


def pr_ms(record):
    p, qrs = waves_ms(record, "p")[0], waves_ms(record, "qrs")[0]
    qrs = qrs[qrs > p[0]]
    return qrs - p[np.searchsorted(p, qrs) - 1]


def rr_ms(record):
    return np.diff(waves_ms(record, "qrs")[0])


def test_a_seed_fixes_the_record_and_the_rate_does_not_move_its_labels():
    first, again, other = (generate(seed, "pvc", 10) for seed in (1, 1, 2))
    assert np.array_equal(first.signal_mv, again.signal_mv)
    assert abs(np.corrcoef(first.signal_mv[0], other.signal_mv[0])[0, 1]) < 0.5
    faster = generate(1, "pvc", 10, fs=360, leads=("I", "V5"))
    assert faster.signal_mv.shape == (2, 3600)
    assert np.array_equal(faster.layers, first.layers)


def test_the_scenarios_hold_every_class_with_beats_only_inside_a_qrs():
    layers = np.hstack([generate(0, name, 30, fs=100).layers for name in SCENARIOS])
    for track, names in zip(layers, CLASSES.values(), strict=True):
        assert set(track) == set(range(len(names)))
    assert np.array_equal(layers[1] > 0, np.isin(layers[0], [FRAME["qrs"], FRAME["paced_qrs"]]))


@pytest.mark.parametrize("scenario", ["sinus", "lbbb", "mobitz2", "bigeminy"])
def test_labels_bound_the_waves_exactly(scenario):
    record = generate(0, scenario, 20, leads=("I", "II", "V1"), noise=0)
    size_mv, frame = np.abs(record.signal_mv).max(0), record.layers[0]
    for name in ("p", "qrs"):
        onsets = waves_ms(record, name)[0] // TICK_MS
        at_rest = onsets[frame[onsets - 1] == FRAME["other"]]
        assert size_mv[at_rest - 1].max() == 0
        assert size_mv[at_rest + 3].min() > 0.003
    onsets_ms, widths_ms = waves_ms(record, "t")
    ends = (onsets_ms + widths_ms) // TICK_MS
    assert size_mv[ends[frame[ends] == FRAME["other"]]].max() < 1e-6


@pytest.mark.parametrize("seed", SEEDS)
def test_sinus_intervals_are_normal_and_vary(seed):
    record = generate(seed)
    assert 600 < rr_ms(record).mean() < 1000
    assert 4 < rr_ms(record).std() < 60
    assert 120 <= np.median(pr_ms(record)) <= 200
    assert waves_ms(record, "qrs")[1].max() < 120
    assert 0.4 < np.ptp(record.signal_mv) < 4


@pytest.mark.parametrize("seed", SEEDS)
def test_each_degree_of_block(seed):
    def blocked(record):
        return len(waves_ms(record, "p")[0]) - len(waves_ms(record, "qrs")[0])

    names = ("avb1", "wenckebach", "mobitz2", "avb2to1", "avb3")
    first, wenckebach, mobitz, halved, complete = (generate(seed, name, fs=100) for name in names)
    assert pr_ms(first).min() > 200
    assert abs(blocked(first)) <= 1
    after_pause = rr_ms(wenckebach) > 1.35 * rr_ms(wenckebach).min()
    assert np.array_equal((np.diff(pr_ms(wenckebach)) < 0)[-30:], after_pause[-30:])
    assert np.ptp(pr_ms(mobitz)) <= TICK_MS
    assert blocked(mobitz) > 5
    assert blocked(halved) == pytest.approx(len(rr_ms(halved)), abs=2)
    assert pr_ms(complete).std() > 100
    assert rr_ms(complete).std() < 20 < 1150 < rr_ms(complete).mean()


@pytest.mark.parametrize("seed", SEEDS)
def test_atrial_rhythms(seed):
    afib, flutter = generate(seed, "afib"), generate(seed, "flutter")
    assert rr_ms(afib).std() > 0.12 * rr_ms(afib).mean()
    assert FRAME["p"] not in np.hstack([afib.layers[0], flutter.layers[0]])
    hz, power = periodogram(flutter.signal_mv[0] * (flutter.layers[0] != FRAME["qrs"]), 250)
    assert 240 <= 60 * hz[hz > 3][power[hz > 3].argmax()] <= 320


@pytest.mark.parametrize(
    ("name", "rhythm", "wide"), [("svt", "svt", False), ("vt", "ventricular", True)]
)
def test_tachycardias(name, rhythm, wide):
    record = generate(0, name)
    onsets_ms, widths_ms = waves_ms(record, "qrs")
    inside = record.layers[2, onsets_ms // TICK_MS] == RHYTHM[rhythm]
    assert np.diff(onsets_ms[inside]).max() < 480
    assert set(widths_ms[inside] > 120) == {wide}


def test_bundle_branch_blocks_point_opposite_ways_in_v1():
    for name, sign in (("lbbb", -1), ("rbbb", 1)):
        record = generate(0, name, 10, leads=("V1",))
        assert waves_ms(record, "qrs")[1].min() > 120
        assert sign * record.signal_mv[0, record.layers[1] > 0].mean() > 0.1


@pytest.mark.parametrize(("name", "kind"), [("pac", "supraventricular"), ("pvc", "vpc")])
def test_ectopic_beats_come_early(name, kind):
    record = generate(0, name)
    ectopic = record.layers[1, waves_ms(record, "qrs")[0][1:] // TICK_MS] == BEAT[kind]
    assert rr_ms(record)[ectopic].max() < 0.88 * np.median(rr_ms(record))


def test_each_paced_wave_starts_with_a_spike():
    record = generate(0, "dualpaced", 20, fs=500)
    onsets = np.concatenate([waves_ms(record, name)[0] for name in ("p", "paced_qrs")]) // TICK_MS
    assert set(onsets) <= set(record.spike_ticks)
    assert np.abs(np.diff(record.signal_mv[0])[2 * onsets - 1]).min() > 0.5
