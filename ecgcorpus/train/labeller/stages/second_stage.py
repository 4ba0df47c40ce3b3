"""What the sequence network is trained on: the training records as a shape network sees them."""

import json
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.random import Generator

from ecgcorpus.label.leads import by_preference
from ecgcorpus.label.networks import Networks
from ecgcorpus.train.labeller.augmentation.noise import degrade
from ecgcorpus.train.labeller.augmentation.splice import Splicer
from ecgcorpus.train.labeller.augmentation.tachycardia import hurry
from ecgcorpus.train.labeller.data.generated import noise_track
from ecgcorpus.train.labeller.data.pseudo_labels import is_plain, is_sinus_tachycardia
from ecgcorpus.train.labeller.data.steps import scan_tracks
from ecgcorpus.train.labeller.data.targets import ANY_BEAT, ANY_RHYTHM
from ecgcorpus.train.labeller.data.tracks import NO_WAVES, Track, by_record
from ecgcorpus.train.labeller.stages.first_stage import Examples
from ecgcorpus.vocabulary import TICK_FS

# Seconds -> spliced tracks of that length for each donor.
_SPLICED = {100: 0.3, 10: 1.0}
_PLAIN_SHARE = 0.3  # of the resting ECGs in plain sinus rhythm
_RECORDS_PER_NOISE_TRACK = 60


def scan_long(
    networks: Networks, tracks: list[Track], noise: list[np.ndarray], rng: Generator
) -> list[Track]:
    """Each lead alone and the leads together, as they are and with noise."""
    records = [leads for leads in by_record(tracks) if _is_labelled(leads[0])]
    return [
        track
        for leads in records
        for version in (leads, [_degraded(lead, noise, 1.5, rng) for lead in leads])
        for track in scan_tracks(networks, [version], alone=2)
    ]


def scan_short(
    networks: Networks, examples: Examples, noise: list[np.ndarray], rng: Generator
) -> list[Track]:
    """Lead II, another lead and all leads together; then two leads with noise."""
    records = [
        preferred(leads, rng)
        for leads in by_record(examples.short + examples.hurried)
        if _is_labelled(leads[0]) and (not is_plain(leads[0]) or rng.random() < _PLAIN_SHARE)
    ]
    noisy = [
        [_degraded(lead, noise, 1.0, rng) for lead in (leads[0], leads[-1])[: len(leads)]]
        for leads in records
        if rng.random() < 0.6
    ]
    count = 1 + len(records) // _RECORDS_PER_NOISE_TRACK
    noisy += [[noise_track(str(i), noise, 30 * TICK_FS, rng)] for i in range(count)]
    return scan_tracks(networks, records, alone=2) + scan_tracks(networks, noisy, alone=2)


def scan_hurried(
    networks: Networks, examples: Examples, noise: list[np.ndarray], rng: Generator
) -> list[Track]:
    """Two leads of fast sinus rhythm whose waves are short too, so that they do not mean SVT."""
    fast = [leads for leads in by_record(examples.short) if is_sinus_tachycardia(leads[0])]
    records = [hurry(preferred(leads, rng)[:2], rng, evenly=True) for leads in fast * 2]
    return scan_tracks(networks, [leads for leads in records if leads], alone=2)


def scan_spliced(
    networks: Networks, examples: Examples, noise: list[np.ndarray], rng: Generator
) -> list[Track]:
    scanned = []
    for seconds, share in _SPLICED.items():
        count = int(share * len(examples.donors))
        made = Splicer(examples.donors).tracks(count, seconds * TICK_FS, rng)
        scanned += scan_tracks(networks, [[_degraded(x, noise, 0.6, rng)] for x in made])
    return scanned


def preferred(leads: list[Track], rng: Generator | None = None) -> list[Track]:
    """Lead II or the closest, then the others: by preference, or shuffled."""
    first, *others = by_preference(tuple(lead.lead for lead in leads))
    if rng:
        others = [*rng.permutation(others[:3]), *rng.permutation(others[3:])]
    return [leads[index] for index in (first, *others)]


def cached(path: Path, make: Callable[[], list[Track]]) -> list[Track]:
    """Tracks of steps from a file, which `make` fills the first time."""
    if not path.exists():
        tracks = make()
        names = [[x.db, x.record, x.lead, x.subject, len(x.beat)] for x in tracks]
        arrays = [[getattr(x, name) for x in tracks] for name in ("inputs", "beat", "rhythm")]
        path.parent.mkdir(parents=True, exist_ok=True)
        with (partial := path.with_suffix(".partial")).open("wb") as file:
            np.savez(file, json.dumps(names), *(np.concatenate(x or [[]]) for x in arrays))
        partial.replace(path)
    with np.load(path) as saved:
        text, *whole = saved.values()
    names = json.loads(str(text))
    parts = (np.split(array, np.cumsum([name[-1] for name in names])[:-1]) for array in whole)
    return [
        Track(db, record, lead, inputs, NO_WAVES, beat, rhythm, subject=subject)
        for (db, record, lead, subject, _), inputs, beat, rhythm in zip(names, *parts, strict=False)
    ]


def _is_labelled(track: Track) -> bool:
    return bool((track.beat != ANY_BEAT).any() or (track.rhythm != ANY_RHYTHM).any())


def _degraded(track: Track, noise: list[np.ndarray], level: float, rng: Generator) -> Track:
    signal = track.inputs.astype(np.float32)
    if track.siblings and rng.random() < 0.4:
        signal += rng.normal(0, 0.7) * track.siblings[rng.integers(len(track.siblings))]
    return replace(track, inputs=degrade(signal, noise, level, rng).astype(np.float16))
