"""What recorders do to a signal: polarity, filters, real noise, mains hum and coarse steps."""

from pathlib import Path

import numpy as np
from scipy import fft
from scipy.signal import resample

from ecgcorpus.dsp.excerpt import Excerpt
from ecgcorpus.errors import EcgError
from ecgcorpus.vocabulary import TICK_FS

# The rest of each noise record is kept for measuring the labeller under noise.
TRAINING_SHARE = 2 / 3
# PTB-XL comes at 100 Hz. Unless the other databases often do too, bandwidth gives its labels away.
_LOW_RATE_SHARE = 0.3
_DISTURBED_TICKS = 4096  # a long lead gets fresh noise this often


def load_noise(folder: Path | None) -> list[np.ndarray]:
    """The channels of the Noise Stress Test Database's noise, at unit power, motion first."""
    if folder is None:
        return []
    import wfdb

    channels = []
    for name in ("em", "ma", "bw"):
        if not (folder / f"{name}.hea").is_file():
            raise EcgError(f"{folder}: no {name}.hea; --noise takes the folder of nstdb")
        record = wfdb.rdrecord(str(folder / name))
        for samples in record.p_signal[: int(TRAINING_SHARE * record.sig_len)].T:
            noise = Excerpt(samples, record.fs).at(TICK_FS).samples_mv
            channels.append((noise - noise.mean()) / noise.std())
    return channels


def draw_noise(channels: list[np.ndarray], length: int, rng: np.random.Generator) -> np.ndarray:
    """Recorded noise, or else Gaussian noise of a random colour, of about unit power."""
    if channels and rng.random() < 0.75:
        channel = channels[rng.integers(len(channels))]
        noise = np.take(channel, rng.integers(len(channel)) + np.arange(length), mode="wrap")
        return noise[:: rng.choice([-1, 1])] * rng.choice([-1, 1])
    spectrum = fft.rfft(rng.standard_normal(length, np.float32))
    slope = (fft.rfftfreq(length, 1 / TICK_FS) + 1) ** -rng.uniform(0, 1.3)
    noise = fft.irfft(spectrum * slope.astype(np.float32), length)
    return noise / (noise.std() + 1e-9)


def degrade(
    signal_mv: np.ndarray, channels: list[np.ndarray], level: float, rng: np.random.Generator
) -> np.ndarray:
    """The signal as another recorder might have taken it. At `level` 1, noise can be as strong."""
    missing = np.isnan(signal_mv)
    if missing.all():
        return signal_mv
    signal_mv = signal_mv.astype(np.float32)
    x = np.where(missing, 0, signal_mv - signal_mv[~missing].mean()) * rng.choice([-1, 1])
    if rng.random() < 0.5:
        x = _filter(x, rng)
    for start in range(0, len(x), _DISTURBED_TICKS):
        _disturb(x[start : start + _DISTURBED_TICKS], channels, level, rng)
    if rng.random() < _LOW_RATE_SHARE:
        x = _at_low_rate(x, rng)
    if rng.random() < 0.02:
        start = int(rng.integers(len(x)))
        missing[start : start + rng.integers(12, 100)] = True
    return np.where(missing, np.nan, x).astype(np.float32)


def add_motion(
    signal_mv: np.ndarray, channels: list[np.ndarray], rng: np.random.Generator
) -> np.ndarray:
    """With electrode motion about as strong as the signal. Its jumps look much like beats."""
    if np.isnan(signal_mv).all():
        return signal_mv
    # There are only minutes of it, so each draw is a new blend, played at a new speed.
    places = np.arange(len(signal_mv)) * np.exp(rng.uniform(-0.3, 0.3))
    first, second = (draw_noise(channels[:2], int(places[-1]) + 2, rng) for _ in range(2))
    noise = np.interp(places, np.arange(len(first)), first + rng.uniform(0, 0.5) * second)
    return signal_mv + noise * rng.uniform(0.8, 2.8) * np.nanstd(signal_mv)


def _disturb(
    x: np.ndarray, channels: list[np.ndarray], level: float, rng: np.random.Generator
) -> None:
    ticks, size = np.arange(len(x)), x.std() + 1e-4
    if rng.random() < 0.55:
        noise = draw_noise(channels, len(x), rng) * size * level * np.exp(rng.uniform(-3, 0))
        if rng.random() < 0.3:
            bursts = 1.5 * rng.random(2 + len(x) // 300) ** 2
            noise *= np.interp(ticks, np.linspace(0, len(x), len(bursts)), bursts)
        x += noise
    if rng.random() < 0.12:
        # On a patient who moves or gasps, the baseline swings by several times the beats' height.
        knots = rng.normal(
            0, size * level * rng.uniform(1, 5), 2 + len(x) // rng.integers(120, 500)
        )
        x += resample(knots, len(x))
    if rng.random() < 0.12:
        # Tape played at the wrong speed, or aliasing, moves the hum anywhere (sele0116).
        mains_hz = rng.choice([50, 60, rng.uniform(20, 120)]) + rng.normal(0, 0.1)
        x += np.sin(2 * np.pi * mains_hz / TICK_FS * ticks) * size * np.exp(rng.uniform(-4, -1))
    if rng.random() < 0.1:
        step = size * rng.uniform(0.02, 0.12)
        x[:] = np.round(x / step) * step


def _at_low_rate(x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    length = fft.next_fast_len(len(x), real=True)
    spectrum = fft.rfft(x.astype(np.float32), length)
    nyquist_hz = rng.choice([50, 50, 64])
    spectrum *= np.clip((nyquist_hz - fft.rfftfreq(length, 1 / TICK_FS)) / 12 + 0.5, 0, 1)
    return fft.irfft(spectrum, length)[: len(x)]


def _filter(x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    # The mirror image keeps the two ends from ringing into each other.
    spare = fft.next_fast_len(len(x) + 512, real=True) - len(x)
    padded = np.roll(np.pad(x, (256, spare - 256), "reflect"), -256).astype(np.float32)
    hz = fft.rfftfreq(len(padded), 1 / TICK_FS).astype(np.float32)
    response = (1 + hz / 8) ** rng.uniform(-0.5, 0.5) + 0j
    if rng.random() < 0.5:
        response /= np.sqrt(1 + (hz / rng.uniform(28, 70)) ** 8)
    if rng.random() < 0.3:
        # A monitor's causal high-pass, which bends the ST segment.
        response *= 1j * hz / (1j * hz + rng.uniform(0.1, 1))
    return fft.irfft(fft.rfft(padded) * response, len(padded))[: len(x)]
