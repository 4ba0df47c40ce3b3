"""What is known of each database, loaded from the tables in `schemas/`."""

from ecgcorpus.catalogue.entries import INPUT, Database, databases, describe, read_schema, select

__all__ = ["INPUT", "Database", "databases", "describe", "read_schema", "select"]
