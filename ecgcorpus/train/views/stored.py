"""A view's items in memory-mapped files, for random access."""

import json
import operator
from collections.abc import Iterable
from contextlib import ExitStack
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from torch.utils.data import Dataset

from ecgcorpus.errors import EcgError

# Many items as one: each value is an array with a row an item, or a string that they all share.
Chunk = dict[str, Any]

_INDEX = "index.json"
_FORMAT_VERSION = 1


def chunk_length(chunk: Chunk) -> int:
    return next(len(value) for value in chunk.values() if not isinstance(value, str))


def take(chunk: Chunk, index: Any) -> Chunk:
    """One item of a chunk, or a chunk of some of its items."""
    return {key: value if isinstance(value, str) else value[index] for key, value in chunk.items()}


class Stored(Dataset):
    """A map-style dataset over a folder that a view's `store` wrote."""

    def __init__(self, folder: str | PathLike[str]) -> None:
        self.folder = Path(folder)
        index = json.loads((self.folder / _INDEX).read_text(encoding="utf-8"))
        if index["format_version"] != _FORMAT_VERSION:
            raise EcgError(f"{folder}: stored by another release; store the view again")
        self._layouts, self._names = index["arrays"], index["names"]
        self._edges = np.cumsum([0, *index["lengths"]])

    def __len__(self) -> int:
        return int(self._edges[-1])

    def __getitem__(self, index: int) -> dict[str, Any]:
        index = range(len(self))[operator.index(index)]
        names = self._names[np.searchsorted(self._edges, index, "right") - 1]
        return names | {key: array[index].copy() for key, array in self.arrays.items()}

    def __getstate__(self) -> dict[str, Any]:
        # A spawned loader worker maps the files itself, rather than being sent their contents.
        return {key: value for key, value in vars(self).items() if key != "arrays"}

    @cached_property
    def arrays(self) -> dict[str, np.ndarray]:
        """Each array field, read-only, with a row an item."""
        return {
            key: np.asarray(
                np.memmap(self.folder / f"{key}.bin", dtype, "r", 0, (len(self), *shape))
            )
            if len(self) and all(shape)
            else np.zeros((len(self), *shape), dtype)
            for key, (dtype, shape) in self._layouts.items()
        }

    def names(self, key: str) -> np.ndarray:
        """A string field, such as `db`, for every item."""
        return np.repeat([names[key] for names in self._names], np.diff(self._edges))

    def groups(self, *keys: str) -> np.ndarray:
        """A number for every item, the same where these string fields are."""
        seen: dict[tuple[str, ...], int] = {}
        numbers = [seen.setdefault(tuple(map(names.get, keys)), len(seen)) for names in self._names]
        return np.repeat(np.array(numbers, np.int64), np.diff(self._edges))


def store(chunks: Iterable[Chunk], folder: Path) -> Stored:
    """Write the chunks to a new or empty folder, the index last."""
    folder.mkdir(parents=True, exist_ok=True)
    if any(folder.iterdir()):
        raise EcgError(f"{folder}: not empty; `Stored(folder)` opens a view that is already there")
    layouts, names, lengths = {}, [], []
    with ExitStack() as stack:
        files = {}
        for chunk in chunks:
            names.append({key: value for key, value in chunk.items() if isinstance(value, str)})
            lengths.append(chunk_length(chunk))
            for key in sorted(chunk.keys() - names[-1].keys()):
                if key not in files:
                    files[key] = stack.enter_context((folder / f"{key}.bin").open("wb"))
                    layouts[key] = chunk[key].dtype.str, chunk[key].shape[1:]
                files[key].write(chunk[key].astype(layouts[key][0], copy=False).tobytes())
    index = {
        "format_version": _FORMAT_VERSION,
        "arrays": layouts,
        "names": names,
        "lengths": lengths,
    }
    (folder / _INDEX).write_text(json.dumps(index), encoding="utf-8")
    return Stored(folder)
