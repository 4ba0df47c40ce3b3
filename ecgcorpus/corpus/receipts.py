"""A receipt says what a unit made. They stay in `.build/`, so that a later build can skip the unit.

A receipt is written before its shard. So no shard is ever without one, and a unit is finished once
the shard that its receipt names is there.
"""

import hashlib
import json
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypedDict

from ecgcorpus import storage
from ecgcorpus.corpus.manifest import Shard, Skip, is_shard_path

BUILD_FOLDER = ".build"
_RECEIPTS = f"{BUILD_FOLDER}/receipts"
_PARALLEL_READS = 16


class Receipt(TypedDict):
    key: str
    db: str
    shard: Shard | None  # None if every record was broken
    skips: list[Skip]
    tally: dict[str, int]  # records, rows, ticks, tokens, and what `count_classes` gives
    unknown_codes: dict[str, int]
    dropped_marks: int


def receipts_folder(out: str) -> str:
    return storage.join(out, _RECEIPTS)


def receipt_url(out: str, key: str) -> str:
    return storage.join(out, _RECEIPTS, f"{key}.json")


def write_receipt(out: str, receipt: Receipt) -> None:
    storage.write_atomic(receipt_url(out, receipt["key"]), json.dumps(receipt).encode())


def read_receipts(out: str, keys: Iterable[str] | None = None) -> dict[str, Receipt]:
    """The receipts by key; all of them by default. One that is missing or damaged is left out."""
    if keys is None:
        names = storage.list_names(receipts_folder(out))
        keys = [name.removesuffix(".json") for name in names if name.endswith(".json")]
    with ThreadPoolExecutor(_PARALLEL_READS) as pool:
        found = list(pool.map(lambda key: _read(out, key), keys))
    return {receipt["key"]: receipt for receipt in found if receipt}


def is_stored(out: str, shard: Shard) -> bool:
    """Whether a shard is there and whole.

    An object store checks what it is sent, so there the size saves downloading the corpus.
    """
    url = storage.join(out, shard["path"])
    try:
        if storage.size(url) != shard["bytes"]:
            return False
        return not storage.is_local(url) or sha256_of(storage.read_bytes(url)) == shard["sha256"]
    except FileNotFoundError:
        return False


def sha256_of(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _read(out: str, key: str) -> Receipt | None:
    try:
        receipt = json.loads(storage.read_bytes(receipt_url(out, key)))
        whole = receipt["key"] == key and receipt.keys() >= Receipt.__required_keys__
        shard = receipt["shard"]
        return receipt if whole and (shard is None or is_shard_path(shard["path"])) else None
    except storage.UnreachableError:
        raise
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return None
