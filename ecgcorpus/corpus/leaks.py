"""Find a person, or a signal, that is in two splits of a corpus."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from ecgcorpus.corpus.reader import flatten
from ecgcorpus.corpus.row_checks import sum_by_row
from ecgcorpus.corpus.schema import SPLITS

# Flat lines, gaps and scraps at a record's end are the same in everyone.
_LEAST_CHANGES = 100


class LeakFinder:
    """Keeps 12 bytes a row, so that it can take the whole catalogue."""

    def __init__(self) -> None:
        self._owners: dict[tuple[str, str], int] = {}  # split and db/record -> its number
        self._subjects: dict[str, dict[str, str]] = defaultdict(dict)
        self._hashes = [np.zeros(0, np.uint64)]
        self._row_owners = [np.zeros(0, np.uint32)]

    def add(self, table: pa.Table, split: str) -> None:
        signal, offsets = flatten(table["signal"])
        changes = sum_by_row(np.diff(signal, prepend=signal[:1]) != 0, offsets)
        hashes, owners = [], []
        columns = (table[name].to_pylist() for name in ("db", "record", "subject"))
        for row, (db, record, subject) in enumerate(zip(*columns, strict=True)):
            name = f"{db}/{record}"
            self._subjects[subject].setdefault(split, name)
            if changes[row] >= _LEAST_CHANGES:
                samples = signal[offsets[row] : offsets[row + 1]]
                hashes.append(hashlib.sha256(samples.data).digest()[:8])
                owners.append(self._owners.setdefault((split, name), len(self._owners)))
        self._hashes.append(np.frombuffer(b"".join(hashes), np.uint64))
        self._row_owners.append(np.array(owners, np.uint32))

    def problems(self) -> Iterator[str]:
        for subject, records in self._subjects.items():
            if len(records) > 1:
                places = " and ".join(f"{split} ({name!r})" for split, name in records.items())
                yield f"subject {subject!r} is in two splits: {places}"

        names = list(self._owners)
        splits = np.array([SPLITS.index(split) for split, _ in names], int)
        hashes, owners = np.concatenate(self._hashes), np.concatenate(self._row_owners)
        order = np.argsort(hashes, kind="stable")
        hashes, owners = hashes[order], owners[order]
        clash = (hashes[1:] == hashes[:-1]) & (splits[owners[1:]] != splits[owners[:-1]])
        for pair in np.unique(np.column_stack([owners[:-1][clash], owners[1:][clash]]), axis=0):
            places = " and ".join("{} ({!r})".format(*names[owner]) for owner in pair)
            yield f"identical signal in two splits: {places}"
