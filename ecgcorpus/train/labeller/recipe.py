"""`ecgcorpus train labeller`: the two stages in turn, then the test figures."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import torch

from ecgcorpus.corpus.reader import Corpus, open_corpus
from ecgcorpus.errors import EcgError
from ecgcorpus.evaluate.corpus import evaluate
from ecgcorpus.label.labeller import Labeller
from ecgcorpus.label.layers import label_signal
from ecgcorpus.train.labeller.balance import balance_classes, balance_waves
from ecgcorpus.train.labeller.generated import generated_tracks, noise_track
from ecgcorpus.train.labeller.networks import SequenceNet
from ecgcorpus.train.labeller.noise import load_noise
from ecgcorpus.train.labeller.sequence import SequenceRecipe
from ecgcorpus.train.labeller.shape import ShapeRecipe
from ecgcorpus.train.labeller.steps import load_annotations, survey_tracks
from ecgcorpus.train.labeller.targets import ANY_BEAT, ANY_RHYTHM, T
from ecgcorpus.train.labeller.tracks import Track, load_tracks
from ecgcorpus.train.labeller.weights import CHECKPOINT, FloatNetworks, load_networks, save_networks
from ecgcorpus.train.loop import Budget, fit, write_metrics
from ecgcorpus.vocabulary import TICK_FS

# The second stage's share of the minutes, and its steps for each step of the first.
SEQUENCE_SHARE, SEQUENCE_STEPS = 0.1, 0.2
_RECORDS_PER_GENERATED_PERSON = 200  # of each scenario


def train(
    corpus: str,
    out: Path,
    budget: Budget,
    noise: Path | None = None,
    annotations: Path | None = None,
) -> dict[str, Any]:
    """Train both networks, write `labeller.pt`, and return its figures on the test split."""
    source = open_corpus(corpus)
    noises = load_noise(noise)
    timings = load_annotations(annotations, leave_out=source.manifest["databases"])
    training, validation = _load(source)
    records = len({(track.db, track.record) for track in training})
    generated = generated_tracks(1 + records // _RECORDS_PER_GENERATED_PERSON)

    torch.manual_seed(budget.seed)
    shape = ShapeRecipe(training, validation, generated, noises)
    shape.data = source.digest
    progress = fit(
        shape, out / "shape", replace(budget, minutes=budget.minutes * (1 - SEQUENCE_SHARE))
    )
    balance_waves(shape.model)

    first = FloatNetworks(shape.model, SequenceNet(), hasty=True)
    rng = np.random.default_rng(budget.seed)
    held_out = survey_tracks(first, validation, None, rng)
    surveyed = [
        track for each in (None, noises) for track in survey_tracks(first, training, each, rng)
    ]
    pure_noise = [noise_track(str(i), noises, 30 * TICK_FS, rng) for i in range(1 + records // 10)]
    surveyed += survey_tracks(first, pure_noise, None, rng)
    generated = survey_tracks(first, generated, noises, rng)
    torch.manual_seed(budget.seed)
    sequence = SequenceRecipe(surveyed, held_out, timings, generated)
    sequence.data = source.digest
    steps = budget.steps and max(1, round(budget.steps * SEQUENCE_STEPS))
    # A first stage that was trained further needs a second stage of its own.
    folder = out / f"sequence-{progress.step}"
    second = fit(sequence, folder, Budget(budget.minutes * SEQUENCE_SHARE, steps, budget.seed))
    balance_classes(sequence.model)

    save_networks(FloatNetworks(shape.model, sequence.model), out / CHECKPOINT)
    labeller = Labeller(load_networks(out / CHECKPOINT))
    test: dict[str, Any] = {}
    if source.shards(split="test"):
        test = dict(evaluate(source, lambda x, fs: label_signal(labeller, x, fs).channels))
    write_metrics(out, progress, test, recipe="labeller", seed=budget.seed)
    write_metrics(folder, second, {})
    return test


def _load(corpus: Corpus) -> tuple[list[Track], list[Track]]:
    training, validation = load_tracks(corpus, "train"), load_tracks(corpus, "validation")
    held = {
        "wave labels (ludb, qtdb)": any((track.wave == T).any() for track in training),
        "beat labels (mitdb, svdb)": any((track.beat < ANY_BEAT).any() for track in training),
        "rhythm labels (mitdb, vfdb, ptbxl, chapman)": any(
            (np.bitwise_count(track.rhythm & ANY_RHYTHM) == 1).any() for track in training
        ),
        "validation records (build whole databases)": bool(validation),
    }
    if lacking := [name for name, found in held.items() if not found]:
        raise EcgError(
            f"{corpus.root}: the labeller needs {' and '.join(lacking)}; add them with --db"
        )
    return training, validation
