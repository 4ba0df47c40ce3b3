"""Read a corpus from a folder or a URL (`s3://`, `gs://`, `hf://datasets/user/name`)."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from os import PathLike
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ecgcorpus import storage
from ecgcorpus.codec.runs import to_dense
from ecgcorpus.corpus.manifest import Manifest, Shard, read_manifest
from ecgcorpus.corpus.schema import MISSING_UV, TRACKS
from ecgcorpus.errors import EcgError

Row = dict[str, Any]

_IDENTITY = ("db", "record", "lead", "start_ms")


@dataclass(frozen=True)
class Corpus:
    """A lead's rows are consecutive and in time order, though they may span shards.

    Filters left as None take everything. Name the `columns` that you need: `signal` is most of
    the bytes, and `expert_marks` most of the time.
    """

    root: str
    manifest: Manifest

    @property
    def digest(self) -> str:
        """Changes when any row does."""
        hashes = "".join(shard["sha256"] for shard in self.manifest["shards"])
        return hashlib.sha256(hashes.encode()).hexdigest()

    def shards(
        self, db: str | None = None, split: str | None = None, record: str | None = None
    ) -> list[Shard]:
        if db is not None and db not in self.manifest["databases"]:
            held = ", ".join(self.manifest["databases"])
            raise EcgError(f"{self.root}: no database {db!r} in this corpus; it has {held}")
        return [
            shard
            for shard in self.manifest["shards"]
            if db in (None, shard["db"])
            and split in (None, shard["split"])
            and (record is None or record in shard["records"])
        ]

    def table(self, shard: Shard, columns: Sequence[str] | None = None) -> pa.Table:
        url = storage.join(self.root, shard["path"])
        try:
            with storage.open_read(url) as file:
                return pq.ParquetFile(file).read(columns and list(columns), use_threads=False)
        except (OSError, pa.ArrowException) as error:
            cause = str(error).partition("\n")[0]
            raise EcgError(f"{url}: {cause}\n`ecgcorpus verify` checks the corpus") from error

    def rows(
        self,
        db: str | None = None,
        split: str | None = None,
        record: str | None = None,
        columns: Sequence[str] | None = None,
    ) -> Iterator[Row]:
        """Rows as dicts, with lists of numbers as read-only NumPy arrays.

        Each also has its `db`, `record`, `lead`, `start_ms` and `split`.
        """
        names = None if columns is None else list(dict.fromkeys([*_IDENTITY, *columns]))
        for shard in self.shards(db, split, record):
            table = self.table(shard, names)
            for values in zip(*map(_python_values, table.columns), strict=True):
                row = dict(zip(table.column_names, values, strict=True), split=shard["split"])
                if record in (None, row["record"]):
                    yield row

    def leads(
        self,
        db: str | None = None,
        split: str | None = None,
        record: str | None = None,
        columns: Sequence[str] | None = None,
    ) -> Iterator[Row]:
        """Whole leads, one at a time, as `join_rows` gives them."""
        rows = self.rows(db, split, record, columns)
        for _, group in groupby(rows, lambda row: (row["db"], row["record"], row["lead"])):
            yield join_rows(list(group))


def open_corpus(root: str | PathLike[str]) -> Corpus:
    return Corpus(str(root), read_manifest(str(root)))


def join_rows(rows: Sequence[Row]) -> Row:
    """Consecutive rows of a lead as one long row, with its marks timed from its start.

    Token columns become dense: uint8, one class every 4 ms.
    """
    joined = dict(rows[0])
    for name in joined.keys() & {"signal", "input_ids", *TRACKS}:
        values = np.concatenate([row[name] for row in rows])
        joined[name] = to_dense(values) if name in TRACKS else values
    if "expert_marks" in joined:
        joined["expert_marks"] = [
            {**mark, "ms": mark["ms"] + row["start_ms"] - joined["start_ms"]}
            for row in rows
            for mark in row["expert_marks"]
        ]
    if "quality" in joined:
        joined["quality"] = sorted({flag for row in rows for flag in row["quality"]})
    return joined


def to_millivolts(signal_uv: np.ndarray) -> np.ndarray:
    """A stored signal as float32 mV, with NaN where it is missing."""
    return np.where(signal_uv == MISSING_UV, np.nan, signal_uv / np.float32(1000))


def flatten(column: pa.ChunkedArray) -> tuple[np.ndarray, np.ndarray]:
    """All the values of a column of lists of numbers, and the offsets at which its rows start."""
    lists = column.combine_chunks()
    offsets = lists.offsets.to_numpy()
    return lists.values.to_numpy()[offsets[0] : offsets[-1]], offsets - offsets[0]


def _python_values(column: pa.ChunkedArray) -> list[Any]:
    if pa.types.is_list(column.type) and pa.types.is_integer(column.type.value_type):
        values, offsets = flatten(column)
        return np.split(values, offsets[1:-1])
    return column.to_pylist()
