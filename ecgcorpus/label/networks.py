"""Run the two networks of a labeller's TFLite file."""

import math
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import reduce
from itertools import pairwise
from typing import Any, Protocol

import numpy as np

from ecgcorpus.errors import EcgError
from ecgcorpus.label.condition import BLOCK

# Signature name -> its input and its outputs.
SIGNATURES = {
    "shape": ("signal", ("wave", "beat", "rhythm")),
    "sequence": ("features", ("logits",)),
}
# The shape network sees 735 ticks each way, so windows that overlap by this much agree exactly.
GUARD = 24 * BLOCK
_WINDOW = 2048 * BLOCK
_STARTING = threading.Lock()


class Networks(Protocol):
    """Any length will do."""

    def shape_logits(self, signals: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Of (rows, ticks): (rows, time, classes) for waves, beats and rhythms.

        The three come every tick, every 8 and every 32.
        """

    def sequence(self, features: np.ndarray) -> np.ndarray:
        """For each step, the logits of the beat classes and then those of the rhythms."""


class LiteNetworks:
    """Networks on LiteRT, with one single-threaded interpreter for each thread that calls."""

    def __init__(self, content: bytes, name: str) -> None:
        self._content, self._name = content, name
        self._local = threading.local()
        self._runners()

    def shape_logits(self, signals: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        runner = self._runners()["shape"]
        results = zip(*map(runner, runner.quantized(signals[..., None])), strict=True)
        wave, beat, rhythm = map(np.concatenate, results)
        # All that follows works class by class, and int8 is the cheapest to lay out for that.
        wave = np.moveaxis(np.ascontiguousarray(np.moveaxis(wave, 2, 0)), 0, 2)
        wave, beat, rhythm = runner.real([wave, beat, rhythm])
        return wave, beat, rhythm

    def sequence(self, features: np.ndarray) -> np.ndarray:
        runner = self._runners()["sequence"]
        # Features are only ever appended, so an earlier release's model takes the first of them.
        return runner.real(runner(runner.quantized(features[:, : runner.channels])))[0][0]

    def _runners(self) -> dict[str, "_Runner"]:
        if not hasattr(self._local, "runners"):
            from ai_edge_litert.interpreter import Interpreter

            try:
                with _STARTING, quiet_stderr():
                    interpreter = Interpreter(model_content=self._content, num_threads=1)
                    interpreter.allocate_tensors()
                    self._local.runners = {name: _Runner(interpreter, name) for name in SIGNATURES}
            except (ValueError, RuntimeError, KeyError) as error:
                raise EcgError(
                    f"{self._name}: not a labeller; `ecgcorpus export` writes one as a TFLite file"
                ) from error
        return self._local.runners


class _Runner:
    """One int8 signature, taking real numbers."""

    def __init__(self, interpreter: Any, signature: str) -> None:
        self._run = interpreter.get_signature_runner(signature)
        self._input, self._outputs = SIGNATURES[signature]
        taken = self._run.get_input_details()[self._input]
        self.channels = int(taken["shape"][-1])
        self._scale, self._zero = taken["quantization"]
        if not self._scale:
            raise ValueError(f"{signature} is not int8")
        details = self._run.get_output_details()
        self._output_steps = [details[name]["quantization"] for name in self._outputs]

    def quantized(self, values: np.ndarray) -> np.ndarray:
        steps = values * np.float32(1 / self._scale)
        steps += np.float32(self._zero)
        return np.rint(steps, out=steps).clip(-128, 127, out=steps).astype(np.int8)

    def __call__(self, values: np.ndarray) -> list[np.ndarray]:
        outputs = self._run(**{self._input: values[None]})
        return [outputs[name] for name in self._outputs]

    def real(self, outputs: list[np.ndarray]) -> list[np.ndarray]:
        reals = [values.astype(np.float32) for values in outputs]
        for values, (scale, zero) in zip(reals, self._output_steps, strict=True):
            values -= np.float32(zero)
            values *= np.float32(scale)
        return reals


def run_shape(networks: Networks, signals: np.ndarray) -> list[np.ndarray]:
    """`networks.shape_logits` of long signals, in overlapping windows that fit the CPU's cache."""
    length = signals.shape[1]
    if length <= _WINDOW + 2 * GUARD:
        return list(networks.shape_logits(signals))
    # The windows are all of one size, since LiteRT plans its memory again for each new one.
    hop = BLOCK * math.ceil(length / BLOCK / math.ceil(length / _WINDOW))
    size, pieces = hop + 2 * GUARD, []
    for start in range(0, length, hop):
        first = min(max(0, start - GUARD), length - size)
        outputs = networks.shape_logits(signals[:, first : first + size])
        strides = [size // output.shape[1] for output in outputs]
        pieces.append(
            [
                output[:, (start - first) // stride :][:, : hop // stride]
                for output, stride in zip(outputs, strides, strict=True)
            ]
        )
    return [np.concatenate(parts, axis=1) for parts in zip(*pieces, strict=True)]


def run_sequence(networks: Networks, features: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """`networks.sequence` of each record, whose steps lie between two of `edges`."""
    # A change of length costs LiteRT more than a short record does.
    spans = sorted(pairwise(edges.tolist()), key=lambda span: span[1] - span[0])
    logits = {span: networks.sequence(features[slice(*span)]) for span in spans}
    return np.concatenate([logits[span] for span in sorted(spans)])


def softmax(logits: np.ndarray) -> np.ndarray:
    """Over the first axis, which is the fast one for a few classes."""
    chances = np.subtract(logits, reduce(np.maximum, logits), order="C")
    np.exp(chances, out=chances)
    chances /= reduce(np.add, chances)
    return chances


@contextmanager
def quiet_stderr() -> Iterator[None]:
    """LiteRT announces its delegate from C++, and has no switch for that."""
    if sys.__stderr__ is None:
        yield
        return
    sys.__stderr__.flush()
    saved, sink = os.dup(2), os.open(os.devnull, os.O_WRONLY)
    os.dup2(sink, 2)
    try:
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
        os.close(sink)
