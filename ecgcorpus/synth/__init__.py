"""Seeded synthetic ECGs whose labels are exact, for the demo and for tests.

A scenario lays out when the atria and ventricles fire, and each wave is drawn as a path of the
heart's dipole, seen from each lead. Every wave is zero outside the ticks that its label covers.
"""

from ecgcorpus.synth.generate import Synthetic, generate
from ecgcorpus.synth.scenarios import SCENARIOS

__all__ = ["SCENARIOS", "Synthetic", "generate"]
