"""`encode`: label a signal that is in memory."""

from dataclasses import dataclass
from functools import cached_property
from os import PathLike

import numpy as np
from numpy.typing import ArrayLike

from ecgcorpus.codec.runs import find_runs, from_dense
from ecgcorpus.dsp.excerpt import Excerpt, rate_ratio, resampled_length
from ecgcorpus.errors import EcgError
from ecgcorpus.label.labeller import Labeller, load_labeller, source_range
from ecgcorpus.read.limits import check_lead
from ecgcorpus.vocabulary import LAYERS, TICK_FS

_PIECE_TICKS = 3600 * TICK_FS
# Nothing from a heart comes near this, and sums of such values still fit a float.
_LARGEST_MV = 1e9


@dataclass(frozen=True, eq=False)
class Layers:
    """The labels of one lead, or of a stretch of it from sample `start`."""

    ticks: np.ndarray  # uint8 (3, n): frame, beat and rhythm, every 4 ms
    waves: np.ndarray  # uint8 (n,): the wave symbol, every 4 ms
    fs: float
    n_samples: int
    start: int = 0

    @cached_property
    def channels(self) -> np.ndarray:
        """uint8 (3, n_samples): the three layers at the input's rate."""
        ratio = rate_ratio(self.fs, TICK_FS)
        up, down = ratio.numerator, ratio.denominator
        first_tick = self.start * up // down
        # Each sample has the labels of the tick that it falls in.
        edges = -(-np.arange(first_tick, first_tick + len(self.waves) + 1) * down // up)
        return np.repeat(self.ticks, np.diff(edges.clip(0, self.start + self.n_samples)), axis=1)

    @property
    def frame(self) -> np.ndarray:
        return self.channels[0]

    @property
    def beat(self) -> np.ndarray:
        return self.channels[1]

    @property
    def rhythm(self) -> np.ndarray:
        return self.channels[2]

    @property
    def tokens(self) -> np.ndarray:
        """The uint16 wave tokens."""
        return from_dense(self.waves)

    def events(self, layer: str, drop_class: int | None = None) -> list[tuple[int, int, int]]:
        """`(start, end, class id)` of each run of a layer; half-open indices into `channels`."""
        if layer not in LAYERS:
            raise EcgError(f"no layer {layer!r}; there are {', '.join(LAYERS)}")
        if isinstance(drop_class, str):
            raise EcgError(f"drop_class takes a class id, such as 0, not {drop_class!r}")
        runs = (part.tolist() for part in find_runs(self.channels[LAYERS.index(layer)]))
        return [event for event in zip(*runs, strict=True) if event[2] != drop_class]


def encode(signal_mv: ArrayLike, fs: float, *, model: str | PathLike[str] | None = None) -> Layers:
    """Label one lead of any length, in mV, with NaN for missing samples.

    `model` is a TFLite file from `ecgcorpus export`, to use in place of the shipped labeller.
    """
    return label_signal(load_labeller(model), as_samples(signal_mv), as_rate(fs))


def label_signal(labeller: Labeller, samples_mv: np.ndarray, fs: float) -> Layers:
    n_ticks = resampled_length(len(samples_mv), fs)
    ticks, waves = np.empty((len(LAYERS), n_ticks), np.uint8), np.empty(n_ticks, np.uint8)
    for start in range(0, n_ticks, _PIECE_TICKS):
        stop = min(start + _PIECE_TICKS, n_ticks)
        first, last = source_range(start, stop, fs, len(samples_mv))
        labels = labeller.label(Excerpt(samples_mv[first:last], fs, first), start, stop)
        ticks[:, start:stop], waves[start:stop] = labels.layers, labels.waves
    return Layers(ticks, waves, fs, len(samples_mv))


def as_samples(signal_mv: ArrayLike) -> np.ndarray:
    """A caller's signal as float32, with NaN for whatever is masked or not a reading."""
    try:
        samples: np.ndarray = np.ma.filled(np.ma.asanyarray(signal_mv, float), np.nan)
    except (TypeError, ValueError) as error:
        raise EcgError(f"the signal must be numbers, in mV: {error}") from error
    if samples.ndim == 2 and 1 in samples.shape:
        samples = samples.ravel()
    if samples.ndim != 1:
        raise EcgError(f"the signal must be one lead, but its shape is {samples.shape}")
    return np.where(np.abs(samples) < _LARGEST_MV, samples, np.nan).astype(np.float32)


def as_rate(fs: float) -> float:
    try:
        rate = float(fs)
    except (TypeError, ValueError) as error:
        raise EcgError(f"fs must be a rate in Hz, not {fs!r}") from error
    check_lead("fs", rate, n_samples=1)
    return rate
