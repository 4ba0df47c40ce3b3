"""What lies between the beats: atrial waves that never rest, pacer spikes, and noise."""

import numpy as np
from numpy.random import Generator
from scipy.fft import irfft, next_fast_len, rfftfreq


def fibrillation_waves(rng: Generator, n: int, fs: float) -> np.ndarray:
    """A dipole (3, n) that wavers at 5 to 8 Hz."""
    peak_hz, size_mv = rng.uniform(5, 8), rng.uniform(0.012, 0.045)
    waves = _coloured(rng, 3, n, fs, peak_hz - 1.2, peak_hz + 1.2)
    waves += 0.3 * _coloured(rng, 3, n, fs, 2 * peak_hz - 3, 2 * peak_hz + 3)
    return size_mv * np.array([[0.5], [0.9], [1.1]]) * waves


def flutter_waves(rng: Generator, n: int, fs: float, cycle_s: float) -> np.ndarray:
    """A dipole (3, n) that draws the sawtooth, which is largest in the inferior leads."""
    angle = 2 * np.pi * (np.arange(n) / fs / cycle_s + rng.random())
    sawtooth = np.sin(angle) + 0.33 * np.sin(2 * angle) + 0.1 * np.sin(3 * angle)
    size_mv = rng.uniform(0.06, 0.14)
    return size_mv * np.stack([0.2 * sawtooth, sawtooth, 0.6 * np.cos(angle)])


def add_spikes(rng: Generator, dipole: np.ndarray, times_s: list[float], fs: float) -> None:
    """A pulse is shorter than a sample, so it fills one and leaves a small tail the other way."""
    direction = rng.choice([-1, 1]) * np.array([0.9, -1, 0.5]) * rng.uniform(0.8, 1.25, 3)
    size_mv = rng.uniform(1.2, 3.5)
    pulse = np.concatenate([[1], -0.1 * np.exp(-np.arange(round(0.02 * fs)) / (0.005 * fs))])
    for time_s in times_s:
        first = round(time_s * fs)
        if 0 <= first < dipole.shape[1]:
            view = dipole[:, first : first + len(pulse)]
            view += size_mv * rng.uniform(0.8, 1.1) * np.outer(direction, pulse[: view.shape[1]])


def resting_noise(rng: Generator, leads: int, n: int, fs: float) -> np.ndarray:
    """Baseline wander, muscle noise and mains hum, as in a good recording."""
    wander = rng.uniform(0.015, 0.07) * _coloured(rng, leads, n, fs, 0.05, 0.4)
    muscle = rng.uniform(0.004, 0.014) * _coloured(rng, leads, n, fs, 3, 70)
    mains_hz = rng.choice([50, 60])
    hum = np.sin(2 * np.pi * mains_hz * np.arange(n) / fs) * rng.uniform(0, 0.006, (leads, 1))
    return wander + muscle + hum


def movement_noise(rng: Generator, leads: int, n: int, fs: float) -> np.ndarray:
    """Electrode motion and muscle bursts that hide the beats."""
    bursts = 0.5 + np.abs(_coloured(rng, 1, n, fs, 0.2, 1.5))
    motion = 0.5 * _coloured(rng, leads, n, fs, 0.4, 3) + 0.3 * _coloured(rng, leads, n, fs, 3, 14)
    return rng.uniform(0.6, 1.2) * bursts * (motion + 0.15 * _coloured(rng, leads, n, fs, 15, 90))


def _coloured(
    rng: Generator, rows: int, n: int, fs: float, low_hz: float, high_hz: float
) -> np.ndarray:
    """Gaussian noise of unit variance within a band."""
    length = next_fast_len(max(n, round(10 * fs)), real=True)
    hz = rfftfreq(length, 1 / fs)
    band = np.flatnonzero((hz >= low_hz) & (hz <= high_hz))
    spectrum = np.zeros((rows, len(hz)), np.complex64)
    spectrum[:, band] = rng.normal(size=(rows, len(band), 2)) @ [1, 1j]
    return irfft(spectrum, length)[:, :n] * (length / 2 / np.sqrt(len(band)))
