"""The one way to files: a local path, gs://, s3://, hf://, or `archive.zip!/member` on any of them.

A missing file is a FileNotFoundError everywhere, and a store that fails is an UnreachableError.
Pass a URL through `redact` before it goes into a message or a manifest.
"""

import zlib
from collections.abc import Iterable
from types import ModuleType
from typing import IO
from zipfile import BadZipFile

from ecgcorpus.errors import EcgError
from ecgcorpus.storage import archive, local, remote
from ecgcorpus.storage.local import PARTIAL_SUFFIX
from ecgcorpus.storage.paths import FileInfo, inside_zip, is_local, join, redact, split_zip
from ecgcorpus.storage.remote import UnreachableError

__all__ = [
    "PARTIAL_SUFFIX",
    "FileInfo",
    "UnreachableError",
    "exists",
    "info",
    "inside_zip",
    "is_dir",
    "is_local",
    "join",
    "list_files",
    "list_names",
    "open_read",
    "read_bytes",
    "redact",
    "remove",
    "size",
    "write_atomic",
]


def open_read(url: str) -> IO[bytes]:
    """A seekable binary file."""
    return _backend(url).open_read(url)


def read_bytes(url: str, start: int = 0, stop: int | None = None) -> bytes:
    """The bytes in a half-open range; fewer if the file ends first."""
    if _backend(url) is remote:
        return remote.read_bytes(url, start, stop)
    try:
        with open_read(url) as file:
            # A read allocates all that it is asked for, and `stop` may come from a false header.
            stop = size(url) if stop is None else min(stop, size(url))
            file.seek(min(start, stop))
            return file.read(max(stop - start, 0))
    except (BadZipFile, zlib.error, EOFError) as error:
        raise EcgError(f"{redact(url)}: damaged in its zip file ({error})") from error


def info(url: str) -> FileInfo:
    return _backend(url).info(url)


def size(url: str) -> int:
    return info(url).size


def exists(url: str) -> bool:
    return _backend(url).exists(url)


def is_dir(url: str) -> bool:
    return _backend(url).is_dir(url)


def list_names(folder: str) -> list[str]:
    """The sorted names of the files and folders directly in a folder, if there is one."""
    return sorted(_backend(folder).list_names(folder))


def list_files(root: str) -> dict[str, FileInfo]:
    """Every file at any depth below a folder, if there is one, by sorted relative path."""
    return dict(sorted(_backend(root).list_files(root).items()))


def write_atomic(url: str, data: bytes | Iterable[bytes]) -> None:
    """Write a file so that it appears whole or not at all, making its folders.

    A kill can leave a hidden file that ends in PARTIAL_SUFFIX beside a local one.
    """
    _backend(url).write_atomic(url, [data] if isinstance(data, bytes) else data)


def remove(url: str) -> None:
    """Delete one file, if it is there."""
    _backend(url).remove(url)


def _backend(url: str) -> ModuleType:
    if is_local(url):
        return local
    return archive if split_zip(url) else remote
