"""A corpus as PyTorch datasets: windows, beats, records and packed tokens."""

from ecgcorpus.train.views.beats import AAMI, Beats
from ecgcorpus.train.views.records import Records
from ecgcorpus.train.views.stored import Stored
from ecgcorpus.train.views.tokens import Tokens
from ecgcorpus.train.views.windows import Windows

__all__ = ["AAMI", "Beats", "Records", "Stored", "Tokens", "Windows"]
