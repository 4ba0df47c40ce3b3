"""What is known of each database, loaded from the tables in `schemas/`."""

from ecgcorpus.catalogue.entries import Database, databases, select

__all__ = ["Database", "databases", "select"]
