"""The folder that downloads and generated records are kept in."""

import hashlib
import os
from pathlib import Path

from filelock import BaseFileLock, FileLock

from ecgcorpus.storage import UnreachableError


def cache_folder() -> Path:
    """$ECGCORPUS_CACHE, or else `ecgcorpus` in the user's cache. Each machine has its own."""
    if chosen := os.environ.get("ECGCORPUS_CACHE"):
        return Path(chosen).expanduser().absolute()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").absolute() / "ecgcorpus"


def short_hash(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]


def lock(path: Path) -> BaseFileLock:
    """A lock on one cached path among threads and processes, which a killed holder gives up."""
    folder = cache_folder() / "locks"
    folder.mkdir(parents=True, exist_ok=True)
    # Paths share 4,096 lock files, where the catalogue would leave 170,000.
    return FileLock(folder / short_hash(str(path))[:3])


def unwritable(error: OSError) -> UnreachableError:
    return UnreachableError(
        f"cannot write to the cache {cache_folder()}: {error.strerror}; "
        "set ECGCORPUS_CACHE to another folder"
    )
