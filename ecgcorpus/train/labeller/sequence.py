"""The second stage: teach the sequence network the class and the rhythm of each beat."""

import numpy as np
import torch
from torch import Tensor, nn

from ecgcorpus.label.timing import AGAINST_USUAL_RR, squeeze
from ecgcorpus.train.labeller.generated import GENERATED_SHARES
from ecgcorpus.train.labeller.mix import Mix
from ecgcorpus.train.labeller.muon import make_optimizers
from ecgcorpus.train.labeller.networks import (
    BEAT_OPINIONS,
    FEATURES,
    RHYTHM_OPINIONS,
    SequenceNet,
    low_precision,
    split_logits,
    to_steps,
)
from ecgcorpus.train.labeller.steps import timing_example
from ecgcorpus.train.labeller.targets import (
    ANY_BEAT,
    ANY_RHYTHM,
    NARROW,
    beat_set,
    macro_f1,
    rhythm_set,
    set_loss,
)
from ecgcorpus.train.labeller.tracks import Track
from ecgcorpus.train.loop import Recipe

Example = tuple[np.ndarray, np.ndarray, np.ndarray]

LONG, SHORT = 128, 32  # steps in an example
# Examples in a batch: (with a signal, from annotations alone).
LONG_COUNTS, SHORT_COUNTS = (12, 14), (32, 8)
GENERATED_COUNT = 3  # of the short examples with a signal
LONG_SHARES = {
    **{"any beat": 3, "vpc": 2, "supraventricular": 3, "fusion": 0.2, "paced beat": 0.3},
    **{"sinus": 1.5, "afib": 1.5, "avb": 0.2, "bbb": 0.4, "ventricular": 1.2, "flutter": 0.3},
    **{"svt": 0.5, "paced": 0.2, "noise": 0.3, "other": 0.4},
}
SHORT_SHARES = {
    **{"sinus": 15, "afib": 4, "avb": 2.5, "bbb": 2.5, "flutter": 1, "svt": 1, "paced": 0.6},
    **{"noise": 1, "other": 0.3},
}
# The first stage has seen these patients and is too sure of them. Its opinions are blurred, in
# units of their range, so that the second stage trusts them only as far as they hold for others.
_DOUBT = 0.3
_LEAST_BEAT_TRUST, _LEAST_RHYTHM_TRUST = 0.35, 0.6
_PREMATURE_RR = 0.8  # of the usual interval
_SVT = rhythm_set("svt")


class SequenceRecipe(Recipe):
    name = "labeller-sequence"
    learning_rate = 3e-3

    def __init__(
        self,
        train: list[Track],
        validation: list[Track],
        annotations: list[Track],
        generated: list[Track],
    ) -> None:
        self.model: SequenceNet = SequenceNet()
        short = [track for track in train if len(track.beat) < LONG]
        long = [track for track in train if len(track.beat) >= LONG]
        self.long, self.short = Mix(long, LONG_SHARES), Mix(short, SHORT_SHARES)
        everything = Mix(train, LONG_SHARES)
        self.long, self.short = (
            mix if mix.choices else everything for mix in (self.long, self.short)
        )
        self.annotations = Mix(annotations, LONG_SHARES) if annotations else None
        self.generated = Mix(generated, GENERATED_SHARES)
        self.held_out = validation

    def optimizers(self) -> list[torch.optim.Optimizer]:
        return make_optimizers(self.model, self.learning_rate, decay=0.2)

    def batch(self, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
        long = self._examples(self.long, LONG, LONG_COUNTS, rng)
        return *long, *self._examples(self.short, SHORT, SHORT_COUNTS, rng)

    def _examples(
        self, mix: Mix, length: int, counts: tuple[int, int], rng: np.random.Generator
    ) -> tuple[np.ndarray, ...]:
        mixes = [mix] * counts[0]
        if length == SHORT:
            mixes[:GENERATED_COUNT] = [self.generated] * GENERATED_COUNT
        examples = [_crop(*each.draw(rng)[1:], length, rng) for each in mixes]
        if self.annotations:
            for _ in range(counts[1]):
                steps = length if length == LONG else int(rng.integers(8, length))
                examples.append(timing_example(*self.annotations.draw(rng)[1:], steps, rng))
        features = np.zeros((len(examples), length, FEATURES), np.float32)
        present = np.zeros((len(examples), 1, 1, length), bool)
        beat, rhythm = (
            np.full((len(examples), length), each, np.int16) for each in (ANY_BEAT, ANY_RHYTHM)
        )
        for i, example in enumerate(examples):
            steps = len(example[0])
            features[i, :steps], beat[i, :steps], rhythm[i, :steps] = example
            present[i, ..., :steps] = 1
        return features, present, *_sharpen(features, beat, rhythm)

    def loss(self, *batch: Tensor) -> Tensor:
        return self._loss(LONG_COUNTS[0], *batch[:4]) + 0.5 * self._loss(
            SHORT_COUNTS[0], *batch[4:]
        )

    def _loss(self, signals: int, features: Tensor, present: Tensor, *sets: Tensor) -> Tensor:
        """The first `signals` examples teach both towers, and the rest the timing tower only."""
        with low_precision(features.device):
            hidden, by_timing = self.model.by_timing(features, present)
            parts = (part[:signals] for part in (features, hidden, by_timing, present))
            corrected = self.model.correct(*parts)
        weights = present[:, 0, 0] / present[:, 0, 0].sum(1, keepdim=True)
        total = features.new_zeros(())
        for logits, share in ((corrected, 1.0), (by_timing, 0.7)):
            beat, rhythm = (
                set_loss(head, target[: len(head)])
                for head, target in zip(split_logits(to_steps(logits)), sets, strict=True)
            )
            total = total + share * ((2 * beat + rhythm) * weights[: len(logits)]).sum(1).mean()
        return total

    def validate(self, model: nn.Module) -> float:
        """The mean of the macro F1 of beats, of rhythm in long records, and of it in short ones."""
        device = next(model.parameters()).device
        outputs = [
            model(torch.from_numpy(track.inputs).float()[None].to(device))
            for track in self.held_out
        ]
        beat, rhythm = (head[0].cpu().numpy() for head in split_logits(torch.cat(outputs, 1)))
        beat_sets = np.concatenate([track.beat for track in self.held_out])
        rhythm_sets = np.concatenate([track.rhythm for track in self.held_out])
        lengths = np.array([len(track.beat) for track in self.held_out])
        long = np.repeat(lengths >= LONG, lengths)
        scores = [macro_f1(rhythm[part], rhythm_sets[part], least=100) for part in (long, ~long)]
        return float(np.mean([macro_f1(beat, beat_sets, least=100), *scores]))


def _sharpen(
    features: np.ndarray, beat: np.ndarray, rhythm: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Narrow the sets by what holds beat by beat."""
    # A beat that experts called ordinary is in no SVT, however fast.
    open_to_svt = (rhythm & _SVT > 0) & (rhythm != _SVT)
    rhythm = np.where((beat == beat_set("sinus")) & open_to_svt, rhythm ^ _SVT, rhythm)
    # AF shows which beats of a chaotic rhythm would be premature, were it not AF.
    interval = features[..., AGAINST_USUAL_RR]
    in_af = (beat == NARROW) & (rhythm == rhythm_set("afib"))
    early = interval < squeeze(np.log(_PREMATURE_RR))
    beat = np.where(in_af & early, beat_set("supraventricular"), beat)
    beat = np.where(in_af & (interval > 0), beat_set("sinus"), beat)
    return beat, rhythm


def _crop(track: Track, centre: int, length: int, rng: np.random.Generator) -> Example:
    first = max(0, min(centre - int(rng.integers(length)), len(track.beat) - length))
    steps = slice(first, first + length)
    features = track.inputs[steps].astype(np.float32)
    beat_opinions = features[:, BEAT_OPINIONS:RHYTHM_OPINIONS]
    _doubt(beat_opinions, _LEAST_BEAT_TRUST, rng)
    beat_opinions *= features[:, :1]  # fillers have none
    _doubt(features[:, RHYTHM_OPINIONS:], _LEAST_RHYTHM_TRUST, rng)
    return features, track.beat[steps], track.rhythm[steps]


def _doubt(opinions: np.ndarray, least_trust: float, rng: np.random.Generator) -> None:
    """A new patient's beats of one kind are all misjudged alike, so each kind gets one error."""
    kinds = np.exp(4 * opinions)
    errors = (
        kinds / kinds.sum(axis=1, keepdims=True) @ rng.normal(0, _DOUBT, (opinions.shape[1],) * 2)
    )
    errors += rng.normal(0, _DOUBT / 2, opinions.shape[1]) + rng.normal(
        0, _DOUBT / 3, opinions.shape
    )
    opinions[:] = np.clip(opinions * rng.uniform(least_trust, 1.05) + errors, -1, 1)
