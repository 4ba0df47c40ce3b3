"""When the atria and the ventricles fire in each rhythm. Times are in seconds."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np
from numpy.random import Generator


@dataclass(frozen=True, slots=True)
class Event:
    """The onset of a P wave or of a QRS."""

    at_s: float
    shape: str  # a key of `shapes.P_WAVES` or of `shapes.COMPLEXES`
    symbol: str = ""  # the MIT-BIH annotation; a conducted P wave has none
    paced: bool = False


# Each rhythm takes the time of the QRS before it and goes on for ever, a cycle at a time.
Cycles = Iterator[list[Event]]


def sinus(
    rng: Generator,
    last_s: float,
    pr_s: float,
    bpm: tuple[float, float] = (62, 95),
    sway: tuple[float, float] = (0.01, 0.04),
    shape: str = "normal",
    symbol: str = "N",
) -> Cycles:
    for rr_s in _sinus_intervals(rng, bpm, sway):
        last_s += rr_s
        yield _conducted(last_s, pr_s + rng.normal(0, 0.002), shape, symbol)


def first_degree(rng: Generator, last_s: float, pr_s: float) -> Cycles:
    return sinus(rng, last_s, rng.uniform(0.23, 0.34), bpm=(52, 76))


def second_degree(rng: Generator, last_s: float, pr_s: float, kind: str) -> Cycles:
    """PR lengthens before each dropped beat in `wenckebach`, and is fixed otherwise."""
    intervals = _sinus_intervals(rng, (62, 88), (0.005, 0.02))
    at_s = last_s - pr_s
    stretch_s = rng.uniform(0.1, 0.17) if kind == "wenckebach" else 0
    while True:
        conducted = 1 if kind == "2:1" else int(rng.integers(2, 6))
        for beat in range(conducted):
            at_s += next(intervals)
            delay_s = pr_s + stretch_s * (1 - 0.5**beat)
            yield _conducted(at_s + delay_s, delay_s)
        at_s += next(intervals)
        yield [Event(at_s, "sinus_p", "x")]


def complete_block(rng: Generator, last_s: float, pr_s: float) -> Cycles:
    intervals = _sinus_intervals(rng, (68, 100), (0.005, 0.02))
    junctional = rng.random() < 0.5
    escape_s = 60 / (rng.uniform(40, 50) if junctional else rng.uniform(30, 40))
    p_s = last_s + rng.uniform(0.3, 0.8)
    while True:
        last_s += escape_s * rng.normal(1, 0.004)
        events = []
        while p_s < last_s:
            events.append(Event(p_s, "sinus_p", "x"))
            p_s += next(intervals)
        yield [*events, Event(last_s, "normal", "j") if junctional else Event(last_s, "vpc", "E")]


def atrial_ectopy(rng: Generator, last_s: float, pr_s: float) -> Cycles:
    intervals = _sinus_intervals(rng, (58, 84), (0.01, 0.03))
    coupling = rng.uniform(0.64, 0.78)
    while True:
        for beat in range(rng.integers(2, 9)):
            # An atrial beat resets the sinus node, so the pause is less than compensatory.
            last_s += next(intervals) * (1.1 if beat == 0 else 1)
            yield _conducted(last_s, pr_s)
        last_s += next(intervals) * rng.normal(coupling, 0.02)
        yield [Event(last_s - 0.9 * pr_s, "ectopic_p"), Event(last_s, "normal", "A")]


def ventricular_ectopy(rng: Generator, last_s: float, pr_s: float, bigeminy: bool) -> Cycles:
    intervals = _sinus_intervals(rng, (60, 92), (0.01, 0.03))
    coupling = rng.uniform(0.58, 0.72)
    for turn in count(int(rng.integers(4))):
        for _ in range(1 if bigeminy else rng.integers(2, 7)):
            last_s += next(intervals)
            yield _conducted(last_s, pr_s)
        rr_s = next(intervals)
        if not bigeminy and turn % 4 == 1:
            # So late that it meets the sinus beat on its way down.
            fused_s = last_s + rr_s - 0.025
            yield [Event(last_s + rr_s - pr_s, "sinus_p"), Event(fused_s, "fusion", "F")]
        else:
            shape = "other_vpc" if not bigeminy and turn % 4 == 3 else "vpc"
            yield [Event(last_s + rr_s * rng.normal(coupling, 0.012), shape, "V")]
        last_s += rr_s  # the sinus node keeps its time, which makes the pause compensatory


def fibrillation(rng: Generator, last_s: float, pr_s: float) -> Cycles:
    refractory_s, mean_wait_s = rng.uniform(0.33, 0.5), rng.uniform(0.17, 0.4)
    while True:
        last_s += refractory_s + min(rng.gamma(2.2, mean_wait_s / 2.2), 1.3)
        yield [Event(last_s, "normal", "N")]


def flutter(rng: Generator, last_s: float, cycle_s: float) -> Cycles:
    """Each QRS follows a whole number of atrial cycles, which are counted from time zero."""
    ratios = [(2,), (4,), (3,), (2, 3, 4, 4)][rng.integers(4)]
    cycle = round(last_s / cycle_s) + 1
    while True:
        cycle += rng.choice(ratios)
        yield [Event(cycle * cycle_s + rng.normal(0, 0.003), "normal", "N")]


def regular(
    rng: Generator, last_s: float, pr_s: float, bpm: tuple[float, float], shape: str, symbol: str
) -> Cycles:
    """One focus below the atria drives the heart, and no P wave shows."""
    rr_s = 60 / rng.uniform(*bpm)
    last_s += 0.25 * (rr_s < 0.5)  # the first beat of a run comes after the last sinus T wave
    while True:
        last_s += rr_s * rng.normal(1, 0.012)
        yield [Event(last_s, shape, symbol)]


def pacing(rng: Generator, last_s: float, pr_s: float, dual: bool) -> Cycles:
    rr_s = 60 / rng.choice([60, 65, 70, 75, 80])
    while True:
        last_s += rr_s
        atrial = [Event(last_s - pr_s - 0.04, "ectopic_p", paced=True)] if dual else []
        yield [*atrial, Event(last_s, "paced", "/", paced=True)]


def _conducted(at_s: float, pr_s: float, shape: str = "normal", symbol: str = "N") -> list[Event]:
    return [Event(at_s - pr_s, "sinus_p"), Event(at_s, shape, symbol)]


def _sinus_intervals(
    rng: Generator, bpm: tuple[float, float], sway: tuple[float, float]
) -> Iterator[float]:
    """Breathing and the slower swing of blood pressure both move the rate."""
    mean_s, depth = 60 / rng.uniform(*bpm), rng.uniform(*sway)
    breath_hz, (phase, slow_phase) = rng.uniform(0.17, 0.3), rng.uniform(0, 2 * np.pi, 2)
    at_s = 0.0
    while True:
        breath = np.sin(2 * np.pi * breath_hz * at_s + phase)
        slow = np.sin(2 * np.pi * 0.09 * at_s + slow_phase)
        rr_s = mean_s * (1 + depth * (breath + 0.5 * slow + rng.normal(0, 0.25)))
        at_s += rr_s
        yield rr_s
