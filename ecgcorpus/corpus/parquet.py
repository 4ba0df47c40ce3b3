"""Rows as Parquet bytes. `benchmarks/parquet.py` measures the choices made here."""

from collections.abc import Iterable
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ecgcorpus.corpus.schema import SCHEMA

SIGNAL_LEAF = "signal.list.element"
_DELTA_LEAVES = (SIGNAL_LEAF, "start_ms", "expert_marks.list.element.ms")

WRITER_OPTIONS: dict[str, Any] = {
    "compression": "zstd",
    "compression_level": 1,
    "use_dictionary": False,
    "column_encoding": dict.fromkeys(_DELTA_LEAVES, "DELTA_BINARY_PACKED"),
    # Only these are worth filtering on.
    "write_statistics": ["db", "record", "lead", "subject", "start_ms", "age", "sex"],
}


def to_parquet(tables: Iterable[pa.Table], options: dict[str, Any] = WRITER_OPTIONS) -> bytes:
    """One file with a row group for each table. Only one table is in memory at a time."""
    sink = pa.BufferOutputStream()
    with pq.ParquetWriter(sink, SCHEMA, **options) as writer:
        for table in tables:
            writer.write_table(table)
    return sink.getvalue().to_pybytes()
