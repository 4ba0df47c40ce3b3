"""What a row is: its length, and the Arrow schema that `schemas/row.toml` declares."""

import tomllib
from typing import Any

import pyarrow as pa

from ecgcorpus.catalogue.splits import SPLITS as SPLITS
from ecgcorpus.resources import SCHEMAS
from ecgcorpus.vocabulary import LAYERS, TICK_FS, TICK_MS

ROW_MS = 10_000
ROW_TICKS = ROW_MS // TICK_MS
TICKS_PER_HOUR = 3600 * TICK_FS
MISSING_UV = -32768

EXPERT_LAYERS = tuple(f"expert_{layer}" for layer in LAYERS)
# Columns of run-length tokens. Each of them adds up to the row's duration.
TRACKS = ("tokens", *LAYERS, *EXPERT_LAYERS)

# Column name -> its `type`, `origin` and `about`.
COLUMNS: dict[str, dict[str, Any]] = tomllib.loads(
    (SCHEMAS / "row.toml").read_text(encoding="utf-8")
)


def _arrow_type(declared: Any) -> pa.DataType:
    if isinstance(declared, list):
        return pa.list_(_arrow_type(declared[0]))
    if isinstance(declared, dict):
        return pa.struct([(name, _arrow_type(item)) for name, item in declared.items()])
    return pa.type_for_alias(declared)


SCHEMA = pa.schema([(name, _arrow_type(column["type"])) for name, column in COLUMNS.items()])
