"""The source of `synth`: each machine generates into its cache the records that it is asked for."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from ecgcorpus import storage
from ecgcorpus.fetch.cache import cache_folder, short_hash, unwritable
from ecgcorpus.fetch.source import Source
from ecgcorpus.storage import FileInfo
from ecgcorpus.synth import files as synth_files

_LISTING = "RECORDS"
_ENDINGS = ("hea", "dat", "atr", "wave")


@dataclass(frozen=True)
class Generated(Source):
    @property
    def root(self) -> str:
        return str(cache_folder() / f"synth-{_generator_hash()}")

    def listing(self) -> dict[str, FileInfo]:
        return dict.fromkeys(sorted(_paths()), FileInfo(-1, _generator_hash()))

    def has(self, path: str) -> bool:
        return path in _paths()

    def stamp(self, path: str) -> str:
        return _generator_hash()

    def prefetch(self, files: Iterable[str], progress: bool = False) -> dict[str, str]:
        failures = {}
        for path in files:
            if not self.has(path):
                failures[path] = f"{path}: synth has no such file"
            elif not storage.exists(storage.join(self.root, path)):
                self._generate(path)
        return failures

    def _generate(self, path: str) -> None:
        """No lock is needed: writers that race put the same bytes in place, each whole."""
        if path == _LISTING:
            files = {path: "\n".join([*synth_files.record_names(), ""]).encode()}
        else:
            files = synth_files.record_files(Path(path).stem)
        try:
            for name, data in files.items():
                storage.write_atomic(storage.join(self.root, name), data)
        except OSError as error:
            raise unwritable(error) from error


@cache
def _paths() -> frozenset[str]:
    names = synth_files.record_names()
    return frozenset([_LISTING, *(f"{name}.{ending}" for name in names for ending in _ENDINGS)])


@cache
def _generator_hash() -> str:
    """Records from another release, or from NumPy's other random streams, are never reused."""
    modules = sorted(Path(synth_files.__file__).parent.glob("*.py"))
    return short_hash(np.__version__ + "".join(path.read_text("utf-8") for path in modules))[:8]
