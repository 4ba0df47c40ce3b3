"""Spliced rhythms, checked against their own signal by detectors that know nothing of them."""

import numpy as np
import pytest

from ecgcorpus.codec.runs import find_runs, true_runs
from ecgcorpus.evaluate.pan_tompkins import pan_tompkins
from ecgcorpus.label.waves import find_waves
from ecgcorpus.train.labeller.augmentation.donors import find_donors
from ecgcorpus.train.labeller.augmentation.noise import add_motion
from ecgcorpus.train.labeller.augmentation.scripts import UNDERLYING, write_script
from ecgcorpus.train.labeller.augmentation.splice import Splicer
from ecgcorpus.train.labeller.augmentation.tachycardia import hurry
from ecgcorpus.train.labeller.data import targets
from ecgcorpus.train.labeller.data.generated import generated_tracks, noise_track
from ecgcorpus.train.labeller.data.pseudo_labels import Labelled
from ecgcorpus.train.labeller.data.targets import ANY_BEAT, GUESSED, beat_set, rhythm_set
from ecgcorpus.train.labeller.data.tracks import by_record


@pytest.fixture(scope="module")
def records():
    return by_record(generated_tracks(3))


def waves_of(track):
    return find_waves(np.log2(track.wave).astype(np.uint8))


@pytest.fixture(scope="module")
def spliced(records):
    rng = np.random.default_rng(0)
    chosen = [leads for leads in records if leads[0].record.split("_")[0] in ("sinus", "pvc")]
    donors = find_donors([Labelled(leads, waves_of(leads[0])) for leads in chosen], rng)
    return Splicer(donors).tracks(300, 5000, rng)


def beats_of(track):
    starts, stops, sets = find_runs(track.beat)
    return (starts + stops)[sets != ANY_BEAT] // 2, sets[sets != ANY_BEAT]


def test_each_labelled_beat_is_in_the_signal(spliced):
    shares = []
    for track in spliced:
        ticks, sets = beats_of(track)
        if len(ticks) > 4 and (sets == beat_set("sinus")).all():
            found = pan_tompkins(track.inputs.astype(float), 250)
            shares.append(np.mean(np.abs(ticks[1:-1, None] - found).min(axis=1) < 25))
    assert len(shares) > 50
    assert np.mean(shares) > 0.97


def test_a_lone_supraventricular_beat_is_early(spliced):
    ratios = []
    for track in spliced:
        ticks, sets = beats_of(track)
        sinus, rr = sets == beat_set("sinus"), np.diff(ticks)
        lone = (sets[3:] == beat_set("supraventricular")) & sinus[2:-1] & sinus[1:-2] & sinus[:-3]
        ratios += list((rr[2:] / rr[1:-1])[lone])
    assert len(ratios) > 30
    assert np.mean(np.array(ratios) < 0.95) > 0.9


def test_the_pr_interval_decides_between_sinus_rhythm_and_block(spliced):
    pr_ms = {rhythm_set("sinus"): [], rhythm_set("avb"): []}
    for track in spliced:
        p, qrs = (true_runs(track.wave & wave > 0)[0] for wave in (targets.P, targets.QRS))
        alone = track.record in ("sinus", "first degree") and len(set(track.rhythm)) == 1
        if alone and track.rhythm[0] in pr_ms and (qrs := qrs[qrs > p[0]]).size:
            pr_ms[track.rhythm[0]].append(4 * np.median(qrs - p[np.searchsorted(p, qrs) - 1]))
    normal, long = pr_ms.values()
    assert min(len(normal), len(long)) > 10
    assert np.percentile(normal, 95) <= 200 < np.percentile(long, 5)


def test_spliced_waves_are_marked_as_a_models_and_every_tick_has_a_class(spliced):
    assert {track.record for track in spliced} == set(UNDERLYING)
    for track in spliced:
        assert np.isfinite(track.inputs).all()
        assert (track.wave > GUESSED).all()
        assert track.rhythm.all()


@pytest.mark.parametrize("underlying", UNDERLYING)
def test_a_script_fills_its_time_at_rates_that_hearts_have(underlying):
    for seed in range(30):
        script = write_script(underlying, 30, np.random.default_rng(seed))
        intervals = np.array([cycle.interval_s for cycle in script])
        assert intervals.sum() >= 30
        assert 0.17 < intervals.min() <= intervals.max() < 9


def test_noise_gives_no_donor_and_no_donor_no_track(records):
    rng = np.random.default_rng(0)
    track = noise_track("", [], 7500, rng)
    track.lead, track.beat[:] = "II", beat_set("sinus")
    donors = find_donors([Labelled([track], waves_of(records[0][0]))], rng)
    assert donors == Splicer(donors).tracks(3, 1000, rng) == []


def test_hurried_sinus_rhythm_is_as_fast_as_svt_and_keeps_its_qrs(records):
    rng = np.random.default_rng(0)
    fast = [leads for leads in records if leads[0].record.startswith("tachycardia")]
    pairs = [(leads[0], made[0]) for leads in fast * 8 if (made := hurry(leads, rng))]
    rates = [
        15000 / np.median(np.diff(pan_tompkins(x.inputs.astype(float), 250))) for _, x in pairs
    ]
    assert 135 < min(rates) < 165 < max(rates) < 200
    for before, after in pairs:
        widths = [np.diff(true_runs(x.wave & targets.QRS > 0), axis=0) for x in (before, after)]
        assert widths[1].mean() > 0.8 * widths[0].mean()
        assert (after.rhythm == targets.CONDUCTED).all()


def test_evenly_hurried_sinus_rhythm_shortens_its_qrs_as_much_as_the_whole(records):
    rng = np.random.default_rng(0)
    fast = [leads for leads in records if leads[0].record.startswith("tachycardia")]
    pairs = [(x[0], made[0]) for x in fast * 8 if (made := hurry(x, rng, evenly=True))]
    assert min(len(after.wave) / len(before.wave) for before, after in pairs) < 0.8
    for pair in pairs:
        before, after = (np.mean(x.wave & targets.QRS > 0) for x in pair)
        assert after == pytest.approx(before, rel=0.05)


def test_motion_is_about_as_strong_as_the_signal_and_leaves_gaps_as_they_are(records):
    signal, rng = records[0][0].inputs.copy(), np.random.default_rng(0)
    signal[100:200] = np.nan
    added = [add_motion(signal, [], rng) - signal for _ in range(30)]
    assert all((np.isnan(noise) == np.isnan(signal)).all() for noise in added)
    assert 0.7 < np.median([np.nanstd(noise) for noise in added]) / np.nanstd(signal) < 3
    assert np.isnan(add_motion(np.full(500, np.nan), [], rng)).all()
