"""The Beam side of a build. The work itself is in `ecgcorpus.corpus`."""
