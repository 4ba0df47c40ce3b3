"""Cut a strip out of a corpus, reading only the shards that hold it."""

import numpy as np

from ecgcorpus.corpus.reader import Corpus, Row, join_rows, to_millivolts
from ecgcorpus.corpus.schema import EXPERT_LAYERS, ROW_MS, TRACKS
from ecgcorpus.dsp.excerpt import resampled_length
from ecgcorpus.errors import EcgError
from ecgcorpus.read import record_key
from ecgcorpus.read.leads import find_lead, lead_rank
from ecgcorpus.read.text import printable
from ecgcorpus.report.figure import Strip
from ecgcorpus.report.style import label_source
from ecgcorpus.vocabulary import LAYERS, TICK_FS, TICK_MS, UNLABELLED

_LISTED = 5


def read_strip(
    corpus: Corpus, db: str | None, record: str | None, lead: str | None, ticks: range
) -> Strip:
    """By default the first record, and its lead II or the closest."""
    db, record = _find_record(corpus, db, record)
    joined = _rows_around(corpus, db, record, lead, ticks)
    first = joined["start_ms"] // TICK_MS
    ticks = clip_to_record(ticks, first + len(joined["tokens"]), f"{db} {printable(record)}")
    part = slice(ticks.start - first, ticks.stop - first)
    start, stop = (resampled_length(n, TICK_FS, joined["fs"]) for n in (part.start, part.stop))
    expert, model = (
        np.stack([joined[n][part] for n in names]) for names in (EXPERT_LAYERS, LAYERS)
    )
    has_model = corpus.manifest["model"] is not None
    return Strip(
        title=strip_title(f"{db} {record}", joined["lead"]),
        start_s=ticks.start / TICK_FS,
        signal_mv=to_millivolts(joined["signal"][start:stop]),
        fs=joined["fs"],
        expert=if_labelled(expert),
        model=model if has_model else None,
        waves=joined["tokens"][part] if has_model else None,
        expert_name=label_source(db),
    )


def clip_to_record(ticks: range, n_ticks: int, name: str) -> range:
    if ticks.start >= n_ticks:
        start_s, end_s = ticks.start / TICK_FS, n_ticks / TICK_FS
        raise EcgError(f"{name} ends at {end_s:.10g} s, so no strip starts at {start_s:.10g} s")
    return range(ticks.start, min(ticks.stop, n_ticks))


def strip_title(record: str, lead: str) -> str:
    return f"{printable(record, 48)}, lead {printable(lead, 20)}"


def if_labelled(layers: np.ndarray | None) -> np.ndarray | None:
    return layers if layers is not None and (layers != UNLABELLED).any() else None


def _find_record(corpus: Corpus, db: str | None, wanted: str | None) -> tuple[str, str]:
    held = list(dict.fromkeys((s["db"], name) for s in corpus.shards(db) for name in s["records"]))
    if wanted is None and held:
        return held[0]
    wanted = str(wanted)
    found = [key for key in held if key[1] == wanted] or [
        key for key in held if record_key(key[1]) == record_key(wanted)
    ]
    if not found:
        some = ", ".join(printable(name) for _, name in held[:_LISTED])
        more = ", ..." if len(held) > _LISTED else ""
        raise EcgError(f"{corpus.root}: no record {wanted!r}; it has {some}{more}")
    if len(found) > 1:
        some = " or ".join(f"{db} {printable(name)}" for db, name in found[:_LISTED])
        raise EcgError(f"{corpus.root}: record {wanted!r} may be {some}; --db chooses")
    return found[0]


def _rows_around(corpus: Corpus, db: str, record: str, lead: str | None, ticks: range) -> Row:
    """The joined rows that overlap `ticks`, or the lead's last if it ends before them."""
    keys = [
        (key["lead"], key["start_ms"], shard)
        for shard in corpus.shards(db, record=record)
        for key in corpus.table(shard, ["record", "lead", "start_ms"]).to_pylist()
        if key["record"] == record
    ]
    names = list(dict.fromkeys(name for name, _, _ in keys))
    wanted, lead = lead, find_lead(lead, names) if lead else min(names, key=lead_rank)
    if lead is None:
        raise EcgError(f"{record} has no lead {wanted}; its leads are {', '.join(names)}")
    shard_at = {start_ms: shard for name, start_ms, shard in keys if name == lead}
    first_ms = min(ticks.start * TICK_MS // ROW_MS * ROW_MS, max(shard_at))
    starts_ms = range(first_ms, min(ticks.stop * TICK_MS, max(shard_at) + 1), ROW_MS)
    shards = {shard_at[start_ms]["path"]: shard_at[start_ms] for start_ms in starts_ms}
    part = Corpus(corpus.root, {**corpus.manifest, "shards": list(shards.values())})
    rows = part.rows(db, record=record, columns=["fs", "signal", *TRACKS])
    return join_rows([row for row in rows if row["lead"] == lead and row["start_ms"] in starts_ms])
