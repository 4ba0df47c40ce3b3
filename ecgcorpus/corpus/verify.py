"""Check a corpus against its manifest, and its splits against each other."""

from collections import Counter
from collections.abc import Iterator
from os import PathLike

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from tqdm import tqdm

from ecgcorpus import storage
from ecgcorpus.corpus.leaks import LeakFinder
from ecgcorpus.corpus.manifest import CARD, MANIFEST, Shard, is_shard_path
from ecgcorpus.corpus.reader import Corpus, open_corpus
from ecgcorpus.corpus.receipts import read_receipts, sha256_of
from ecgcorpus.corpus.row_checks import row_problems, schema_problems
from ecgcorpus.corpus.schema import ROW_MS

LeadKey = tuple[str, str, str]


class _DamageError(Exception):
    """A shard is past checking row by row."""


def verify(root: str | PathLike[str], progress: bool = False) -> list[str]:
    """One line for each problem, so none for a sound corpus. Every byte is read once."""
    corpus = open_corpus(root)
    problems = [*_file_problems(corpus), *_count_problems(corpus)]
    leaks = LeakFinder()
    ends_ms: dict[LeadKey, float] = {}
    unread: set[tuple[str, str]] = set()
    shards = corpus.shards()
    for shard in tqdm(shards, unit="shard", leave=False, disable=None) if progress else shards:
        found: list[str] = []
        try:
            table = _load(corpus, shard, found)
        except _DamageError as error:
            found.append(str(error))
            unread.update((shard["db"], record) for record in shard["records"])
        else:
            found += row_problems(table, shard, corpus.manifest)
            found += _order_problems(table, corpus.manifest["options"]["fs"], ends_ms, unread)
            leaks.add(table, shard["split"])
        problems += [f"{shard['path']}: {problem}" for problem in found]
    return [*problems, *leaks.problems()]


def _load(corpus: Corpus, shard: Shard, problems: list[str]) -> pa.Table:
    data = _read(corpus, shard["path"])
    if data is None:
        raise _DamageError("is missing")
    if len(data) != shard["bytes"] or sha256_of(data) != shard["sha256"]:
        problems.append("has changed since it was built: its size or SHA-256 is not the manifest's")
    try:
        table = pq.ParquetFile(pa.BufferReader(data)).read(use_threads=False)
        table.validate(full=True)
    except (pa.ArrowException, OSError, ValueError) as error:
        raise _DamageError("is not readable as Parquet") from error
    if wrong := schema_problems(table):
        raise _DamageError("; ".join(wrong))
    if not len(table):
        raise _DamageError("has no rows, which breaks `load_dataset`")
    return table


def _order_problems(
    table: pa.Table, fs: int, ends_ms: dict[LeadKey, float], unread: set[tuple[str, str]]
) -> list[str]:
    """Each row must start where the one before it in its lead ended."""
    columns = [table[name].to_pylist() for name in ("db", "record", "lead", "start_ms")]
    lengths = pc.list_value_length(table["signal"]).to_pylist()
    problems = []
    for db, record, lead, start_ms, length in zip(*columns, lengths, strict=True):
        expected = ends_ms.get((db, record, lead), 0)
        if (start_ms != expected or start_ms % ROW_MS) and (db, record) not in unread:
            problems.append(f"rows of {record!r} {lead!r} overlap or leave a gap at {start_ms} ms")
        ends_ms[db, record, lead] = start_ms + length * 1000 / fs
    return problems[:1]


def _file_problems(corpus: Corpus) -> Iterator[str]:
    for path, sha256 in corpus.manifest["files"].items():
        data = _read(corpus, path)
        if data is None or sha256_of(data) != sha256:
            yield f"{path}: {'is missing' if data is None else 'has changed since it was built'}"
    listed = {shard["path"] for shard in corpus.shards()}
    card = _read(corpus, CARD)
    if card is None:
        yield f"{CARD}: is missing"
    elif absent := sorted(path for path in listed if path.encode() not in card):
        yield f"{CARD}: does not list {len(absent)} shard(s), such as {absent[0]}"
    stored = {f"data/{path}" for path in storage.list_files(storage.join(corpus.root, "data"))}
    if strays := set(filter(is_shard_path, stored - listed)):
        # The shards of a build that has yet to finish are no damage.
        receipts = read_receipts(corpus.root).values()
        strays -= {receipt["shard"]["path"] for receipt in receipts if receipt["shard"]}
    for path in sorted(strays):
        yield f"{path}: is named as a shard, but the manifest does not list it"


def _count_problems(corpus: Corpus) -> Iterator[str]:
    in_shards: Counter[tuple[str, str]] = Counter()
    for shard in corpus.shards():
        in_shards[shard["db"], shard["split"]] += shard["rows"]
    stated = {
        (db, split): counts.get("rows")
        for db, entry in corpus.manifest["databases"].items()
        for split, counts in entry["splits"].items()
    }
    if not in_shards:
        yield f"{MANIFEST}: lists no shard"
    for db, split in sorted(stated.keys() | in_shards.keys()):
        if stated.get((db, split)) != in_shards[db, split]:
            yield f"{MANIFEST}: the {split} shards of {db!r} do not add up to its count of rows"


def _read(corpus: Corpus, path: str) -> bytes | None:
    try:
        return storage.read_bytes(storage.join(corpus.root, path))
    except FileNotFoundError:
        return None
