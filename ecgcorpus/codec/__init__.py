"""Run-length tokens: `symbol << 8 | length`, with the length in 4 ms ticks from 1 to 255."""

from ecgcorpus.codec.events import decode, encode, render_compact, render_timed
from ecgcorpus.codec.runs import from_dense, to_dense

__all__ = ["decode", "encode", "from_dense", "render_compact", "render_timed", "to_dense"]
