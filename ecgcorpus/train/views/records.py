"""One item a record, for tasks whose labels are the record's."""

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from ecgcorpus.corpus.reader import Row
from ecgcorpus.errors import EcgError
from ecgcorpus.train.views.signals import SignalView
from ecgcorpus.train.views.stored import Chunk
from ecgcorpus.vocabulary import UNLABELLED


@dataclass(eq=False)
class Records(SignalView):
    """The first `seconds` of each record, padded if it is shorter.

    An item adds `statements`, multi-hot over the SNOMED CT `codes`; `has_statements`, false where
    the database makes none; and `rhythm`, the class that the window's labelled samples share if
    they are most of it, or else 255. By default `codes` is every code that the corpus holds.
    """

    _: KW_ONLY
    leads: int | str | Sequence[str] | None = 1
    codes: Sequence[str] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.codes, str):
            raise EcgError(f"codes must be a list, such as [{self.codes!r}]")
        self.codes = tuple(map(str, self.codes)) or self._all_codes()

    def _all_codes(self) -> tuple[str, ...]:
        # From every split and database, so that all views of a corpus have the same columns.
        tables = (self._corpus.table(shard, ["statements"]) for shard in self._corpus.shards())
        found = (table["statements"].combine_chunks().flatten().unique() for table in tables)
        return tuple(sorted({code for codes in found for code in codes.to_pylist()}))

    def _cut(self, leads: list[Row]) -> Iterator[Chunk]:
        first, stated = np.zeros(1, np.int64), leads[0]["statements"]
        # A second to spare keeps the resampler's edge out of the window.
        heads = [{**x, "signal": x["signal"][: round((self.seconds + 1) * x["fs"])]} for x in leads]
        for _, chunk in self._windows(heads, first):
            rhythm = self._dense(leads[0], "rhythm", first)[chunk["present"][:, 0]]
            labelled = rhythm[rhythm != UNLABELLED]
            is_one = 2 * len(labelled) > len(rhythm) and (labelled == labelled[0]).all()
            yield chunk | {
                "statements": np.array([[code in stated for code in self.codes]], np.float32),
                "has_statements": np.array([bool(stated)]),
                "rhythm": np.array([labelled[0] if is_one else UNLABELLED], np.int64),
            }
