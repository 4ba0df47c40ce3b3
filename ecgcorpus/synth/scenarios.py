"""The kinds of record that can be generated, each a sequence of rhythms."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from numpy.random import Generator

from ecgcorpus.synth import rhythms
from ecgcorpus.synth.rhythms import Cycles, Event


@dataclass(frozen=True)
class Episode:
    cycles: Callable[[Generator, float, float], Cycles]
    rhythm: str  # its class in the rhythm layer
    note: str  # its MIT-BIH rhythm note
    statements: tuple[str, ...]  # SNOMED CT


def _sinus(*statements: str, **options: Any) -> Episode:
    return Episode(partial(rhythms.sinus, **options), "sinus", "(N", statements)


def _block(cycles: Callable[..., Cycles], note: str, statement: str, **options: str) -> Episode:
    return Episode(partial(cycles, **options), "avb", note, (statement,))


def _bundle(shape: str, symbol: str, statement: str) -> Episode:
    cycles = partial(rhythms.sinus, shape=shape, symbol=symbol)
    return Episode(cycles, "bbb", "(N", (_SINUS_RHYTHM, statement))


def _focus(bpm: tuple[int, int], shape: str, symbol: str) -> Callable[..., Cycles]:
    return partial(rhythms.regular, bpm=bpm, shape=shape, symbol=symbol)


def _ectopy(cycles: Callable[..., Cycles], *statements: str) -> Episode:
    return Episode(cycles, "sinus", "(N", (_SINUS_RHYTHM, *statements))


_SINUS_RHYTHM = "426783006"
_SINUS = _sinus(_SINUS_RHYTHM)
_AFIB = Episode(rhythms.fibrillation, "afib", "(AFIB", ("164889003",))
_SVT = Episode(_focus((150, 195), "normal", "A"), "svt", "(SVTA", ("426761007",))
_VT = Episode(_focus((135, 190), "vpc", "V"), "ventricular", "(VT", ("164895002",))
_NOISE = Episode(partial(rhythms.sinus, symbol="Q"), "noise", "(NOISE", ())
_ventricular_ectopy = partial(rhythms.ventricular_ectopy, bigeminy=False)
_bigeminy = partial(rhythms.ventricular_ectopy, bigeminy=True)

SCENARIOS: dict[str, tuple[Episode, ...]] = {
    "sinus": (_SINUS,),
    "bradycardia": (_sinus("426177001", bpm=(42, 56)),),
    "tachycardia": (_sinus("427084000", bpm=(104, 125), sway=(0.004, 0.012)),),
    "arrhythmia": (_sinus("427393009", bpm=(62, 78), sway=(0.1, 0.15)),),
    "avb1": (_block(rhythms.first_degree, "(BI", "270492004"),),
    "wenckebach": (_block(rhythms.second_degree, "(BII", "54016002", kind="wenckebach"),),
    "mobitz2": (_block(rhythms.second_degree, "(BII", "426183003", kind="mobitz"),),
    "avb2to1": (_block(rhythms.second_degree, "(BII", "195042002", kind="2:1"),),
    "avb3": (_block(rhythms.complete_block, "(B3", "27885002"),),
    "afib": (_AFIB,),
    "paroxysmal": (_SINUS, _AFIB, _SINUS),
    "flutter": (Episode(rhythms.flutter, "flutter", "(AFL", ("164890007",)),),
    "svt": (_SINUS, _SVT),
    "vt": (_SINUS, _VT, _SINUS),
    "junctional": (Episode(_focus((42, 58), "normal", "j"), "other", "(NOD", ("426995002",)),),
    "lbbb": (_bundle("lbbb", "L", "164909002"),),
    "rbbb": (_bundle("rbbb", "R", "59118001"),),
    "pac": (_ectopy(rhythms.atrial_ectopy, "284470004"),),
    "pvc": (_ectopy(_ventricular_ectopy, "427172004"),),
    "bigeminy": (_ectopy(_bigeminy, "427172004", "11157007"),),
    "paced": (Episode(partial(rhythms.pacing, dual=False), "paced", "(P", ("10370003",)),),
    "dualpaced": (Episode(partial(rhythms.pacing, dual=True), "paced", "(P", ("10370003",)),),
    "noisy": (_SINUS, _NOISE, _SINUS),
}


def lay_out(
    rng: Generator, scenario: str, seconds: float, pr_s: float, flutter_s: float
) -> tuple[list[Event], list[tuple[float, Episode]]]:
    """The events, which run past both ends of the record, and when each episode starts."""
    episodes = SCENARIOS[scenario]
    shares = rng.uniform(0.7, 1.3, len(episodes))
    stops_s = [*(seconds * shares.cumsum() / shares.sum())[:-1], seconds + 2]
    events: list[Event] = []
    starts = []
    last_s = -rng.uniform(4, 9)
    for episode, stop_s in zip(episodes, stops_s, strict=True):
        first = len(events)
        atrial_s = flutter_s if episode.rhythm == "flutter" else pr_s
        for cycle in episode.cycles(rng, last_s, atrial_s):
            events += cycle
            last_s = cycle[-1].at_s
            if last_s > stop_s:
                break
        starts.append((events[first].at_s - 0.04, episode))
    return events, starts
