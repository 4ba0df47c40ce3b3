"""Sinus rhythm at the rates of SVT and flutter, which resting ECGs hardly show."""

from dataclasses import replace

import numpy as np

from ecgcorpus.codec.runs import true_runs
from ecgcorpus.train.labeller.data.targets import ANY_WAVE, GUESSED, QRS, P, open_conduction
from ecgcorpus.train.labeller.data.tracks import Track
from ecgcorpus.vocabulary import TICK_FS

_RATES_BPM = (140, 195)
_LEAST_FACTOR, _LEAST_EVEN_FACTOR = 0.6, 0.55
# How much of the shortening each wave takes, against the time between them.
_QRS_SHARE, _P_SHARE = 0.15, 0.6


def hurry(leads: list[Track], rng: np.random.Generator, evenly: bool = False) -> list[Track]:
    """A record in sinus tachycardia, played faster. Empty if its rate is too far below.

    The QRS and the P wave shorten less than the rest, as in exercise, unless it is played `evenly`.
    """
    wave = leads[0].wave & ANY_WAVE
    onsets = true_runs(wave == QRS)[0]
    if len(onsets) < 5:
        return []
    factor = 60 * TICK_FS / rng.uniform(*_RATES_BPM) / np.median(np.diff(onsets))
    if not (_LEAST_EVEN_FACTOR if evenly else _LEAST_FACTOR) <= factor < 1:
        return []
    shares = np.select([wave & QRS > 0, wave == P], [1, 1] if evenly else [_QRS_SHARE, _P_SHARE], 1)
    shares = np.convolve(np.pad(shares, 3, "edge"), np.ones(7) / 7, "valid")
    times = np.cumsum(np.maximum(1 - shares * (1 - factor) / shares.mean(), 0.3))
    places = np.interp(np.arange(times[0], times[-1]), times, np.arange(len(times)))
    nearest = np.rint(places).astype(int)
    rhythm = leads[0].rhythm[nearest]
    open_conduction(rhythm)
    return [
        replace(
            lead,
            record=f"{lead.record} hurried",
            inputs=np.interp(places, np.arange(len(lead.inputs)), lead.inputs).astype(np.float16),
            wave=lead.wave[nearest] | GUESSED,
            beat=lead.beat[nearest],
            rhythm=rhythm,
            siblings=[],
        )
        for lead in leads
    ]
