"""Turn each database's own annotations and diagnoses into the three layers, on one time axis."""

from ecgcorpus.harmonise.expert import Expert, harmonise
from ecgcorpus.harmonise.marks import Marks

__all__ = ["Expert", "Marks", "harmonise"]
