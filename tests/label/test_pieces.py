"""However a signal is cut up, its labels are those of the whole."""

import numpy as np
import pytest

import ecgcorpus
from ecgcorpus.dsp.excerpt import Excerpt
from ecgcorpus.label.labeller import load_labeller
from ecgcorpus.label.networks import run_shape
from ecgcorpus.label.segment import source_range
from ecgcorpus.synth import SCENARIOS, generate


def eventful(seed, fs, parts=14):
    """Unlike hearts end to end, with a gap, a flat line, a burst of noise and a long silence."""
    rng = np.random.default_rng(seed)
    names = rng.choice(list(SCENARIOS), parts)
    signal = np.concatenate([generate(seed, name, 40, fs).signal_mv[0] for name in names])
    for seconds, spread, level in (
        (0.02, 0, np.nan),
        (7, 0, np.nan),
        (9, 0, 0.3),
        (20, 1, 0),
        (150, 0.002, 0),
    ):
        length = int(seconds * fs)
        start = rng.integers(max(1, len(signal) - length))
        signal[start : start + length] = rng.normal(level, spread, length)[: len(signal) - start]
    return signal


@pytest.mark.parametrize(("seed", "fs"), [(0, 360), (1, 128), (2, 250), (3, 257), (4, 499.7)])
def test_any_range_equals_that_range_of_the_whole(seed, fs):
    signal, labeller = eventful(seed, fs), load_labeller()
    whole = ecgcorpus.encode(signal, fs)
    cuts = np.sort(np.random.default_rng(seed).integers(1, len(whole.waves), 7))
    for start, stop in zip([0, *cuts], [*cuts, len(whole.waves)], strict=True):
        first, last = source_range(int(start), int(stop), fs, len(signal))
        piece = labeller.label(Excerpt(signal[first:last], fs, first), start, stop)
        np.testing.assert_array_equal(piece.layers, whole.ticks[:, start:stop])
        np.testing.assert_array_equal(piece.waves, whole.waves[start:stop])


def test_windows_leave_no_seam_in_the_shape_network():
    networks = load_labeller().networks
    signal = np.random.default_rng(0).normal(size=(2, 140_032)).astype(np.float32)
    for windowed, direct in zip(
        run_shape(networks, signal), networks.shape_logits(signal), strict=True
    ):
        np.testing.assert_array_equal(windowed, direct)


@pytest.mark.parametrize(("seed", "fs"), [(5, 360), (6, 100), (7, 257)])
def test_a_stream_emits_what_encode_gives_within_its_delay(seed, fs):
    signal, rng = eventful(seed, fs, parts=9), np.random.default_rng(seed)
    stream, parts, pushed = ecgcorpus.StreamEncoder(fs), [], 0
    while pushed < len(signal):
        chunk = signal[pushed : pushed + rng.choice([0, 1, 17, fs, 23 * fs])]
        pushed += len(chunk)
        parts.append(stream.push(chunk))
        assert pushed - (parts[-1].start + parts[-1].n_samples) <= stream.delay_s * fs
        assert len(stream._kept.samples_mv) < 240 * fs
    parts.append(stream.finish())

    whole = ecgcorpus.encode(signal, fs)
    np.testing.assert_array_equal(np.hstack([part.channels for part in parts]), whole.channels)
    tokens = np.concatenate([part.tokens for part in parts])
    assert ecgcorpus.codec.decode(tokens) == ecgcorpus.codec.decode(whole.tokens)
    with pytest.raises(ecgcorpus.EcgError, match="finished"):
        stream.push([0.0])
