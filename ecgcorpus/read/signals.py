"""Read any range of a record's leads, whatever its format."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Protocol

import numpy as np

from ecgcorpus.errors import EcgError
from ecgcorpus.read import edf, wfdb_record
from ecgcorpus.read.csv_record import parse_csv
from ecgcorpus.read.folder import Folder, folder_of
from ecgcorpus.read.json_record import parse_json
from ecgcorpus.read.loaded import WholeFileReader
from ecgcorpus.read.record import Contents, InputOptions, Lead, Record

if TYPE_CHECKING:
    from ecgcorpus.dsp.excerpt import Excerpt


class Reader(Protocol):
    def describe(self, folder: Folder, path: str, options: InputOptions) -> Contents: ...

    def read(
        self,
        folder: Folder,
        path: str,
        options: InputOptions,
        leads: Sequence[Lead],
        first: int,
        stop: int,
    ) -> list[np.ndarray]: ...


READERS: dict[str, Reader] = {
    "wfdb": wfdb_record,
    "edf": edf,
    "csv": WholeFileReader(parse_csv),
    "json": WholeFileReader(parse_json),
}


def read_leads(
    record: Record, leads: Sequence[Lead], first: int = 0, stop: int | None = None
) -> list["Excerpt"]:
    """Samples `first` to `stop` (by default, all) of leads that share a rate, in mV."""
    from ecgcorpus.dsp.excerpt import Excerpt  # it loads SciPy, which planning does without

    if len({lead.fs for lead in leads}) != 1:
        raise ValueError("read_leads takes leads of one rate")
    length = leads[0].n_samples
    stop = length if stop is None else max(min(stop, length), 0)
    first = min(max(first, 0), stop)
    folder = folder_of(record.root, record.files)
    try:
        arrays = READERS[record.format].read(
            folder, record.files[0], record.options, leads, first, stop
        )
    except FileNotFoundError as error:
        raise EcgError(f"{record.name}: one of its files is missing") from error
    return [Excerpt(samples, leads[0].fs, first) for samples in arrays]
