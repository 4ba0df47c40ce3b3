"""The first stage: teach the shape network waves, beats and rhythms from 8-second windows."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from ecgcorpus.label.condition import BLOCK, condition
from ecgcorpus.label.features import BEAT_STRIDE
from ecgcorpus.train.labeller.augmentation.noise import add_motion, degrade
from ecgcorpus.train.labeller.augmentation.windows import (
    WINDOW,
    Window,
    plain_window,
    varied_window,
)
from ecgcorpus.train.labeller.data.generated import GENERATED_SHARES, noise_track
from ecgcorpus.train.labeller.data.mix import Mix
from ecgcorpus.train.labeller.data.targets import GUESSED, IF_QRS, QRS, rhythm_set
from ecgcorpus.train.labeller.data.tracks import Track
from ecgcorpus.train.labeller.networks.losses import macro_f1, rhythm_loss, set_loss
from ecgcorpus.train.labeller.networks.modules import ShapeNet, low_precision
from ecgcorpus.train.labeller.networks.muon import make_optimizers
from ecgcorpus.train.loop import Recipe
from ecgcorpus.vocabulary import FRAME

BATCH = 32
# How often a window is centred on each kind.
SHARES = {
    "waves": 11.5,
    **{"any beat": 2.6, "vpc": 3.8, "supraventricular": 2.8, "fusion": 0.25, "paced beat": 0.3},
    **{"sinus": 4, "conducted": 1.6, "avb": 1.4, "bbb": 1.4, "holter bbb": 0.2, "afib": 2.8},
    **{"flutter": 1, "svt": 0.8, "paced": 1.3, "ventricular": 1.7, "not ventricular": 0.5},
    **{"noise": 0.4, "other": 0.4},
}
# How strong the added noise may be. Beats must be found in noise that hides every edge.
_NOISE_LEVELS = {"waves": 0.5, "any beat": 2.2, "vpc": 1.7, "supraventricular": 1.5}
PURE_NOISE_SHARE, GENERATED_SHARE, SPLICED_SHARE, HURRIED_SHARE = 0.02, 0.025, 0.13, 0.02
# How often a window of each kind has heavy electrode motion instead.
_MOTION_SHARES = {"any beat": 0.35, "vpc": 0.2, "supraventricular": 0.1, "augmented": 0.06}
VALIDATION_WINDOWS = 1024
# The ticks that each coarser head's outputs stand for.
_BEAT_TICKS, _RHYTHM_TICKS = (slice(n // 2, None, n) for n in (BEAT_STRIDE, BLOCK))


class ShapeRecipe(Recipe):
    name = "labeller-shape"
    learning_rate = 4e-3
    validations = 4
    keeps_best = False  # a few patients' rare classes move the score more than training does

    def __init__(
        self,
        train: list[Track],
        validation: list[Track],
        generated: list[Track],
        noise: list[np.ndarray],
        spliced: Sequence[Track] = (),
        hurried: Sequence[Track] = (),
    ) -> None:
        self.model: ShapeNet = ShapeNet()
        self.mix = Mix(train, SHARES, stride=16)
        self.generated = Mix(generated, GENERATED_SHARES, stride=16) if generated else self.mix
        self.noise = noise
        self.augmented = (spliced, SPLICED_SHARE), (hurried, HURRIED_SHARE)
        mix, rng = Mix(validation, SHARES, stride=16), np.random.default_rng(0)
        count = min(VALIDATION_WINDOWS, 2 * len(mix.choices))
        self.held_out = _stack([plain_window(*mix.draw(rng)[1:]) for _ in range(count)])

    def optimizers(self) -> list[torch.optim.Optimizer]:
        return make_optimizers(self.model, self.learning_rate, decay=0.1)

    def batch(self, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
        return _stack([self._window(rng) for _ in range(BATCH)])

    def _window(self, rng: np.random.Generator) -> Window:
        if rng.random() < PURE_NOISE_SHARE:
            track = noise_track("", self.noise, WINDOW, rng)
            return Window(track.inputs, track.wave, track.beat, track.rhythm)
        tracks = next((x for x, share in self.augmented if x and rng.random() < share), None)
        if tracks:
            kind, track = "augmented", tracks[int(rng.integers(len(tracks)))]
            window = plain_window(track, int(rng.integers(len(track.wave))))
        else:
            mix = self.generated if rng.random() < GENERATED_SHARE else self.mix
            kind, track, centre = mix.draw(rng)
            window = varied_window(kind, track, centre, rng)
        level = _NOISE_LEVELS.get(kind, 1.0)
        if rng.random() < _MOTION_SHARES.get(kind, 0):
            signal_mv = add_motion(window.signal_mv, self.noise, rng)
            rhythm, level = window.rhythm | rhythm_set("noise"), 0.3
            window = window._replace(signal_mv=signal_mv, rhythm=rhythm)
        return window._replace(signal_mv=degrade(window.signal_mv, self.noise, level, rng))

    def loss(self, *batch: Tensor) -> Tensor:
        signal, wave_sets, beat_sets, rhythm_sets = batch
        with low_precision(signal.device):
            wave, beat, rhythm = self.model(signal)
        # A beat's mark vouches for a few ticks only, so those count for more.
        wave_weights = 1 + 1.0 * (wave_sets == QRS) - 0.6 * (wave_sets & GUESSED > 0)
        seen = wave[:, _BEAT_TICKS].detach().argmax(-1) == FRAME["qrs"]
        beat_weights = torch.where(beat_sets & IF_QRS > 0, 0.7 * seen, 1.0)
        return (
            3.0 * (set_loss(wave, wave_sets) * wave_weights).mean()
            + 5.0 * (set_loss(beat, beat_sets) * beat_weights).mean()
            + rhythm_loss(rhythm, rhythm_sets).mean()
        )

    def validate(self, model: nn.Module) -> float:
        """The mean of the heads' macro F1."""
        device = next(model.parameters()).device
        signal, *targets = self.held_out
        outputs = [model(part.to(device)) for part in torch.from_numpy(signal).split(BATCH)]
        logits = (torch.cat(parts).cpu().numpy() for parts in zip(*outputs, strict=True))
        return float(np.mean([macro_f1(*pair) for pair in zip(logits, targets, strict=True)]))


def _stack(windows: list[Window]) -> tuple[np.ndarray, ...]:
    signal, wave, beat, rhythm = (np.stack(part) for part in zip(*windows, strict=True))
    signal = condition(signal, ~np.isnan(signal))[..., None]
    return signal, *(
        sets.astype(np.int16) for sets in (wave, beat[:, _BEAT_TICKS], rhythm[:, _RHYTHM_TICKS])
    )
