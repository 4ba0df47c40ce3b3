"""Rows as Parquet bytes. `benchmarks/parquet.py` measures the choices made here."""

from collections.abc import Iterable
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ecgcorpus.corpus.schema import SCHEMA, TRACKS

SIGNAL_LEAF = "signal.list.element"
_DELTA_LEAVES = (SIGNAL_LEAF, "start_ms", "expert_marks.list.element.ms")
_TEXT = ("db", "record", "lead", "subject", "sex")
_DICTIONARY_LEAVES = (
    *_TEXT,
    *(f"{name}.list.element" for name in (*TRACKS, "input_ids", "statements", "quality")),
    *(f"expert_marks.list.element.{name}" for name in ("symbol", "note", "annotator")),
)

WRITER_OPTIONS: dict[str, Any] = {
    "compression": "zstd",
    "compression_level": 1,
    "use_dictionary": list(_DICTIONARY_LEAVES),
    "column_encoding": dict.fromkeys(_DELTA_LEAVES, "DELTA_BINARY_PACKED"),
    # Only these are worth filtering on.
    "write_statistics": [*_TEXT, "start_ms", "age"],
}


def to_parquet(tables: Iterable[pa.Table], options: dict[str, Any] = WRITER_OPTIONS) -> bytes:
    """One file with a row group for each table. Only one table is in memory at a time."""
    sink = pa.BufferOutputStream()
    with pq.ParquetWriter(sink, SCHEMA, **options) as writer:
        for table in tables:
            writer.write_table(table)
    return sink.getvalue().to_pybytes()
