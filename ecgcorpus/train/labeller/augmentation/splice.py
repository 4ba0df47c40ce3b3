"""Give real hearts rhythms that they never had, by adding up their waves at other times.

The databases show AV block, runs of ectopic beats, flutter and pacing in a few dozen people at
most, whom a network learns by heart. Spliced, every donor shows them all.
"""

import numpy as np
from numpy.random import Generator

from ecgcorpus.train.labeller.augmentation.donors import Donor
from ecgcorpus.train.labeller.augmentation.heart import MARGIN, Heart, Sheet
from ecgcorpus.train.labeller.augmentation.noise import draw_noise
from ecgcorpus.train.labeller.augmentation.remodel import atrial_waves
from ecgcorpus.train.labeller.augmentation.scripts import UNDERLYING, log_uniform, write_script
from ecgcorpus.train.labeller.data.targets import GUESSED
from ecgcorpus.train.labeller.data.tracks import Track
from ecgcorpus.vocabulary import TICK_FS


class Splicer:
    def __init__(self, donors: list[Donor]) -> None:
        self._donors = donors
        self._ectopic = [donor for donor in donors if donor.ectopics]
        names = [name for name in UNDERLYING if self._ectopic or name != "ventricular"]
        shares = np.array([UNDERLYING[name] for name in names])
        self._names, self._shares = names, shares / shares.sum()

    def tracks(self, count: int, length: int, rng: Generator) -> list[Track]:
        """None, if there is no donor."""
        return [self._track(length, rng) for _ in range(count * bool(self._donors))]

    def _track(self, length: int, rng: Generator) -> Track:
        underlying = self._names[rng.choice(len(self._names), p=self._shares)]
        script = write_script(underlying, (length + MARGIN) / TICK_FS, rng)
        # Another heart's ventricular beats are always plain to see, and a heart's own may not be.
        own_ectopy = any(cycle.ventricle == "ectopic" for cycle in script) and rng.random() < 0.4
        donors = self._ectopic if own_ectopy and self._ectopic else self._donors
        donor = donors[rng.integers(len(donors))]
        ectopy_donors = [donor] if donor.ectopics or not self._ectopic else self._ectopic
        heart = Heart(donor, ectopy_donors[rng.integers(len(ectopy_donors))], underlying, rng)
        sheet = Sheet(length + 2 * MARGIN)
        heart.play(script, sheet)
        if underlying in ("afib", "flutter"):
            own = (cycle.interval_s for cycle in script if cycle.ventricle == "own")
            shortest = TICK_FS * min(own, default=1)
            sheet.signal += atrial_waves(underlying, shortest, len(sheet.signal), rng)
        sheet.signal += donor.roughness * rng.uniform(0.3, 1) * rng.normal(size=len(sheet.signal))
        sheet.signal += log_uniform(rng, 0.003, 0.025) * draw_noise([], len(sheet.signal), rng)
        sheet.blur_edges()
        arrays = (sheet.signal, sheet.wave | GUESSED, sheet.beat, sheet.rhythm)
        signal, wave, beat, rhythm = (x[MARGIN:-MARGIN] for x in arrays)
        return Track("spliced", underlying, "", signal.astype(np.float16), wave, beat, rhythm)
