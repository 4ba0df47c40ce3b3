"""The recipes' input, and cheap ways to vary a whole batch of it."""

import numpy as np
from scipy.signal import lfilter

from ecgcorpus.label.condition import condition
from ecgcorpus.train.views.stored import Chunk


def conditioned(chunk: Chunk) -> np.ndarray:
    """A chunk's signal as the labeller would see it. Its length must be a multiple of 32."""
    return condition(chunk["signal"], chunk["present"]).astype(np.float16)


def crops(
    rng: np.random.Generator, count: int, size: int, length: int, stretch: float
) -> np.ndarray:
    """Where to sample `length` points from each of `count` windows, at a random place and speed."""
    speed = np.exp(rng.uniform(-stretch, stretch, (count, 1)))
    first = rng.random((count, 1)) * (size - 1 - speed * (length - 1))
    return first + speed * np.arange(length)


def jitter(rng: np.random.Generator, count: int, length: int, stretch: float) -> np.ndarray:
    """Like `crops`, but the middle of each window stays within two samples of the middle."""
    speed = np.exp(rng.uniform(-stretch, stretch, (count, 1)))
    return speed * (np.arange(length) - length // 2) + length // 2 + rng.uniform(-2, 2, (count, 1))


def resample(signal: np.ndarray, places: np.ndarray) -> np.ndarray:
    """(batch, leads, time) at fractional places, one row of them for each window."""
    places = places.clip(0, signal.shape[-1] - 1.001).astype(np.float32)[:, None]
    rows = np.arange(signal.size, step=signal.shape[-1]).reshape(*signal.shape[:2], 1)
    whole, flat = places.astype(np.int64), signal.astype(np.float32).ravel()
    left, right = flat[rows + whole], flat[rows + whole + 1]
    return left + (right - left) * (places % 1)


def disturb(rng: np.random.Generator, signal: np.ndarray, noise: float, flips: float) -> np.ndarray:
    """Another gain, the other polarity for a share `flips`, and noise of up to `noise`."""
    each = (*signal.shape[:2], 1)
    gain = np.exp(rng.uniform(-0.3, 0.3, each)) * np.where(rng.random(each) < flips, -1, 1)
    white = rng.standard_normal(signal.shape, np.float32)
    slow = lfilter([0.3], [1, -0.95], white)
    levels = noise * rng.random((2, *each)) ** 3
    return (signal * gain + 0.5 * levels[0] * white + levels[1] * slow).astype(np.float32)


def labels_at(labels: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The labels that go with `resample`'s signal: those of the nearest samples."""
    return np.take_along_axis(labels, np.rint(places).astype(np.int64), 1)
