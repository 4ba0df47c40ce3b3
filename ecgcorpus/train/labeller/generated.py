"""Generated ECGs as training tracks, for what the databases hardly show: higher AV block, SVT,
junctional rhythm, pacing, and the waves of ectopic beats."""

import numpy as np

from ecgcorpus.synth import SCENARIOS, generate
from ecgcorpus.train.labeller.noise import draw_noise
from ecgcorpus.train.labeller.targets import ANY_BEAT, OTHER, label_sets, rhythm_set
from ecgcorpus.train.labeller.tracks import Track
from ecgcorpus.vocabulary import LAYERS

GENERATED_SHARES = {
    **{"sinus": 2, "avb": 3, "paced": 1.5, "svt": 1, "flutter": 0.7, "bbb": 0.7, "other": 0.7},
    **{"afib": 0.7, "ventricular": 0.5, "vpc": 0.5, "supraventricular": 0.7},
}
_FIRST_SEED = 10_000  # clear of the demo corpus's people
_LEADS = ("II", "I", "V1")


def generated_tracks(people: int) -> list[Track]:
    """`people` records of each scenario."""
    tracks = []
    for scenario in SCENARIOS:
        for seed in range(_FIRST_SEED, _FIRST_SEED + people):
            record = generate(seed, scenario, seconds=30, leads=_LEADS)
            layers = {f"expert_{name}": x for name, x in zip(LAYERS, record.layers, strict=True)}
            sets = label_sets({**layers, "expert_marks": [], "statements": []})
            signals = list(record.signal_mv.astype("float32"))
            tracks += [
                Track(
                    "synth",
                    f"{scenario}_{seed}",
                    lead,
                    signal,
                    *sets,
                    [x for x in signals if x is not signal],
                )
                for lead, signal in zip(_LEADS, signals, strict=True)
            ]
    return tracks


def noise_track(
    name: str, channels: list[np.ndarray], length: int, rng: np.random.Generator
) -> Track:
    """Noise with no heart in it, at any amplitude."""
    noise = draw_noise(channels, length, rng) * np.exp(rng.uniform(-5, 0))
    wave, beat, rhythm = (np.full(length, each) for each in (OTHER, ANY_BEAT, rhythm_set("noise")))
    return Track("noise", name, "", noise, wave, beat, rhythm)
