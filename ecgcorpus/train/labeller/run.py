"""One training run's data and stages. Each stage is kept in the run's folder, and resumes."""

import copy
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import torch

from ecgcorpus.corpus.reader import open_corpus
from ecgcorpus.errors import EcgError
from ecgcorpus.label.atrial import ATRIAL_FEATURES
from ecgcorpus.train.labeller import ABLATIONS
from ecgcorpus.train.labeller.augmentation.noise import load_noise
from ecgcorpus.train.labeller.data.annotations import load_annotations
from ecgcorpus.train.labeller.data.batches import Scans
from ecgcorpus.train.labeller.data.generated import generated_tracks
from ecgcorpus.train.labeller.data.steps import scan_tracks
from ecgcorpus.train.labeller.data.targets import ANY_BEAT, ANY_RHYTHM, T
from ecgcorpus.train.labeller.data.tracks import (
    Track,
    by_record,
    load_tracks,
    split_by_length,
    split_in_two,
)
from ecgcorpus.train.labeller.networks.modules import FEATURES, SequenceNet, ShapeNet
from ecgcorpus.train.labeller.networks.weights import FloatNetworks
from ecgcorpus.train.labeller.stages import second_stage
from ecgcorpus.train.labeller.stages.balance import balance_classes
from ecgcorpus.train.labeller.stages.first_stage import Examples, FirstStage, make_examples
from ecgcorpus.train.labeller.stages.sequence import SequenceRecipe
from ecgcorpus.train.loop import Budget, Progress, fit

# Each stage's steps for each of `--steps`, and its share of the minutes.
_SHARES = {
    "short": (0.24, 0.14),
    "fold": (0.2, 0.12),
    "shape": (1, 0.54),
    "sequence": (0.1, 0.08),
}
# What a run keeps in memory, from each stage on.
_RESULTS = {
    "short": ("short_model", "examples", "fold_models", "_validation_scans"),
    "fold": ("fold_models", "_validation_scans"),
    "sequence": (),
}
_MOST_GENERATED, _TRACKS_PER_GENERATED = 12, 1000  # people of each scenario
_VALIDATION_RECORDS = 300


class Run:
    def __init__(
        self, corpus: str, out: Path, budget: Budget, noise: Path | None, annotations: Path | None
    ) -> None:
        self.corpus, self.out, self.budget = open_corpus(corpus), out, budget
        self.noise = load_noise(noise)
        self.annotations = load_annotations(annotations, self.corpus.manifest["databases"])
        self.training, self.validation = (
            load_tracks(self.corpus, split, out / "tracks") for split in ("train", "validation")
        )
        _check(self.corpus.root, self.training, self.validation)
        self.short, long = split_by_length(self.training)
        if _lacking(self.short, "waves", "rhythms"):  # too small a corpus to begin without them
            self.short, long = self.training, []
        self.folds = split_in_two(long)
        people = min(_MOST_GENERATED, 1 + len(self.training) // _TRACKS_PER_GENERATED)
        generated = generated_tracks(people)
        self._first = FirstStage(self.validation, generated, self.noise, self.corpus.digest)
        self._left_out, self._folders = "", dict.fromkeys(_RESULTS, out)

    def without(self, part: str) -> "Run":
        """This run with one of the `ABLATIONS` left out. They share the stages before its first."""
        run, stages = copy.copy(self), list(_RESULTS)
        own = stages[stages.index(ABLATIONS[part]) :]
        run._left_out = part
        run._folders = self._folders | dict.fromkeys(own, self.out / f"without-{part}")
        for name in _RESULTS[own[0]]:
            vars(run).pop(name, None)
        if part == "generator":
            run._first = replace(self._first, generated=[])
        return run

    @cached_property
    def short_model(self) -> ShapeNet:
        examples, out = Examples(self.short, [], [], []), self._folders["short"] / "short"
        return self._first.fit(None, examples, [], out, self._part("short"))[0]

    @cached_property
    def examples(self) -> Examples:
        return make_examples(self.short_model, self.short, self.budget.seed)

    @cached_property
    def fold_models(self) -> list[tuple[ShapeNet, Progress]]:
        """Each has seen the short records and its own fold."""
        start, examples, budget = self.short_model, self.examples, self._part("fold")
        if self._left_out == "shape-splicing":
            examples = examples._replace(spliced=[])
        return [
            self._first.fit(start, examples, fold, self._folders["fold"] / f"fold-{i}", budget)
            for i, fold in enumerate(self.folds)
        ]

    def shape_model(self) -> tuple[ShapeNet, Progress]:
        start, long = self.fold_models[0][0], [track for fold in self.folds for track in fold]
        return self._first.fit(start, self.examples, long, self.out / "shape", self._part("shape"))

    def scanner(self, fold: int) -> FloatNetworks:
        """The shape network that has not seen this fold."""
        return FloatNetworks(self.fold_models[1 - fold][0], SequenceNet(), hasty=True)

    def scans(self, folds: tuple[int, ...] = (0, 1)) -> Scans:
        """The short records, these folds of the long ones, and what is spliced or annotated."""
        stages: dict[str, tuple[Callable[..., list[Track]], object, int]] = {
            "short": (second_stage.scan_short, self.examples, 1),
            "hurried": (second_stage.scan_hurried, self.examples, 1),
            "spliced": (second_stage.scan_spliced, self.examples, 1),
            **{f"fold-{i}": (second_stage.scan_long, self.folds[i], i) for i in folds},
        }
        version = f"{self.corpus.digest[:8]}-{self.fold_models[0][1].step}-{FEATURES}"
        found = {}
        for name, (scan, what, fold) in stages.items():
            rng = np.random.default_rng([self.budget.seed, *name.encode()])
            make = partial(scan, self.scanner(fold), what, self.noise, rng)
            path = self._folders["fold"] / f"scans/{name}-{version}.npz"
            found[name] = second_stage.cached(path, make)
        spliced = found.pop("spliced")
        return Scans(
            [track for tracks in found.values() for track in tracks],
            [] if self._left_out == "splicing" else spliced,
            [] if self._left_out == "annotations" else self.annotations,
        )

    def sequence_model(self, scans: Scans, name: str) -> tuple[SequenceNet, Progress]:
        torch.manual_seed(self.budget.seed)
        recipe = SequenceRecipe(scans, self._validation_scans)
        if self._left_out == "atrial":
            recipe.model.ignore(slice(-ATRIAL_FEATURES, None))
        recipe.data = self.corpus.digest
        # A first stage that was trained further needs a second stage of its own.
        folder = self._folders["sequence"] / f"{name}-{self.fold_models[0][1].step}"
        progress = fit(recipe, folder, self._part("sequence"))
        balance_classes(recipe.model)
        return recipe.model, progress

    @cached_property
    def _validation_scans(self) -> list[Track]:
        records = by_record(self.validation)
        some = records[:: 1 + len(records) // _VALIDATION_RECORDS]
        return scan_tracks(self.scanner(1), [second_stage.preferred(x)[:1] for x in some])

    def _part(self, stage: str) -> Budget:
        steps, minutes = _SHARES[stage]
        count = self.budget.steps and max(1, round(self.budget.steps * steps))
        return Budget(self.budget.minutes * minutes, count, self.budget.seed)


_NEEDS = {
    "waves": ("wave labels (ludb, qtdb, rdb)", lambda x: (x.wave == T).any()),
    "beats": ("beat labels (mitdb, svdb)", lambda x: (x.beat < ANY_BEAT).any()),
    "rhythms": (
        "rhythm labels (mitdb, vfdb, ptbxl, chapman)",
        lambda x: (x.rhythm & ANY_RHYTHM != ANY_RHYTHM).any(),
    ),
}


def _lacking(tracks: list[Track], *kinds: str) -> list[str]:
    return [name for name, has in map(_NEEDS.__getitem__, kinds) if not any(map(has, tracks))]


def _check(root: str, training: list[Track], validation: list[Track]) -> None:
    lacking = _lacking(training, *_NEEDS)
    if not validation:
        lacking.append("validation records (build whole databases)")
    if lacking:
        raise EcgError(f"{root}: the labeller needs {' and '.join(lacking)}; add them with --db")
