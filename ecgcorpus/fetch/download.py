"""Keep checked copies of one remote folder's files in the cache."""

import hashlib
import os
import re
import time
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from ecgcorpus import storage
from ecgcorpus.errors import EcgError
from ecgcorpus.fetch import cache, transfer
from ecgcorpus.fetch.transfer import AbsentError, TransferError

CHECKSUMS = "SHA256SUMS.txt"
CHECKSUM_ATTEMPTS = 3
# Once a server is found down, other files fail at once for this long and do not each retry.
OUTAGE_S = 5.0
_outages: dict[str, tuple[float, str]] = {}


class NotServedError(EcgError):
    """The server works, and does not have this file."""


def folder_of(base: str) -> Path:
    """Each URL has its own, so that a partial mirror's RECORDS never stands in for another's."""
    url = storage.redact(base).rstrip("/")
    label = re.sub(r"[^\w.]+", "-", "-".join(url.split("/")[-2:]))[-60:].strip("-.")
    return cache.cache_folder() / "downloads" / f"{label}-{cache.short_hash(url)[:8]}"


def download(
    base: str, path: str, checksum: str = "", received: Callable[[int], object] = int
) -> Path:
    """The cached file, downloaded if need be. `checksum` is a SHA-256, an MD5 or empty."""
    target = Path(storage.join(str(folder_of(base)), path))
    if _is_sound(target, checksum):
        return target
    try:
        with cache.lock(target):
            if not _is_sound(target, checksum):
                _ask(base, path, lambda: _bring(base, path, target, checksum, received))
    except OSError as error:
        raise cache.unwritable(error) from error
    return target


def is_served(base: str, path: str) -> bool:
    """Whether the server has a file, without downloading it."""
    try:
        if not Path(storage.join(str(folder_of(base)), path)).is_file():
            _ask(base, path, lambda: transfer.require(transfer.address(base, path)))
    except NotServedError:
        return False
    return True


def _ask(base: str, path: str, request: Callable[[], None]) -> None:
    """Tell a bad file, which costs a record, from a server that is down, which stops the build.

    A file's failure is noted, so that a later run with no network comes to the same end.
    """
    note = _state(base, path, "failed")
    since, outage = _outages.get(base, (-OUTAGE_S, ""))
    if time.monotonic() - since >= OUTAGE_S:
        try:
            request()
            return note.unlink(missing_ok=True)
        except TransferError as error:
            outage = str(error)
            if isinstance(error, AbsentError) or (path != CHECKSUMS and _answers(base)):
                storage.write_atomic(str(note), outage.encode())
                raise _file_error(path, outage) from None
            _outages[base] = time.monotonic(), outage
    if note.exists():
        raise _file_error(path, note.read_text())
    raise storage.UnreachableError(
        f"cannot download from {storage.redact(base)} ({outage}). Check the network, "
        "or give a copy of the database with --source"
    )


def _file_error(path: str, reason: str) -> EcgError:
    return (NotServedError if reason == str(AbsentError()) else EcgError)(f"{path}: {reason}")


def _answers(base: str) -> bool:
    try:
        transfer.probe(transfer.address(base, CHECKSUMS))
    except TransferError as error:
        return isinstance(error, AbsentError)
    return True


def _bring(
    base: str, path: str, target: Path, checksum: str, received: Callable[[int], object]
) -> None:
    partial = _state(base, path, "partial")
    partial.parent.mkdir(parents=True, exist_ok=True)
    target.parent.mkdir(parents=True, exist_ok=True)
    if not checksum:
        partial.unlink(missing_ok=True)  # nothing could tell whether an old start still fits
    elif _borrow(path, target, checksum):
        return
    for _ in range(CHECKSUM_ATTEMPTS):
        transfer.copy(transfer.address(base, path), partial, received)
        if not checksum or _digest(partial, len(checksum)) == checksum:
            partial.replace(target)
            return
        partial.unlink()
    raise TransferError(f"corrupt: its checksum was wrong in {CHECKSUM_ATTEMPTS} downloads")


def _borrow(path: str, target: Path, checksum: str) -> bool:
    """Link to the same file from another mirror, if the cache has it."""
    for folder in (cache.cache_folder() / "downloads").iterdir():
        with suppress(OSError):
            if _is_sound(folder / path, checksum):
                target.unlink(missing_ok=True)
                os.link(folder / path, target)
                return True
    return False


def _state(base: str, path: str, kind: str) -> Path:
    return folder_of(base) / ".state" / f"{cache.short_hash(path)}.{kind}"


def _is_sound(path: Path, checksum: str) -> bool:
    if not path.is_file():
        return False
    return not checksum or _known_digest(path, len(checksum), storage.info(str(path))) == checksum


@lru_cache(maxsize=4096)
def _known_digest(path: Path, digits: int, _version: storage.FileInfo) -> str:
    """Many units of work read one long record, and a process need hash it only once."""
    return _digest(path, digits)


def _digest(path: Path, digits: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "md5" if digits == 32 else "sha256").hexdigest()
