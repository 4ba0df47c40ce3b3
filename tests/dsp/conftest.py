import numpy as np
import pytest


@pytest.fixture
def heartbeats():
    """A function that makes an ECG with an R peak at 0.5 s of every second."""

    def make(fs, seconds=20, noise_mv=0.004, r_width_s=0.01):
        phase = np.arange(int(seconds * fs)) / fs % 1
        waves = [(0.33, 0.02, 0.1), (0.5, r_width_s, 1.5), (0.53, 0.008, -0.3), (0.78, 0.05, 0.35)]
        clean = sum(mv * np.exp(-(((phase - at) / width) ** 2) / 2) for at, width, mv in waves)
        return (clean + np.random.default_rng(0).normal(0, noise_mv, len(phase))).astype(np.float32)

    return make
