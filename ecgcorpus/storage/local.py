"""Files on this machine. Kept apart from fsspec, which costs more than most of these calls."""

import os
import secrets
import stat
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import IO

from ecgcorpus.storage.paths import FileInfo, local_path

PARTIAL_SUFFIX = ".ecgcorpus-partial"


def open_read(url: str) -> IO[bytes]:
    return Path(local_path(url)).open("rb")


def info(url: str) -> FileInfo:
    return _describe(Path(local_path(url)).stat())


def exists(url: str) -> bool:
    return Path(local_path(url)).exists()


def is_dir(url: str) -> bool:
    return Path(local_path(url)).is_dir()


def list_names(url: str) -> list[str]:
    return [path.name for path in Path(local_path(url)).iterdir()] if is_dir(url) else []


def list_files(url: str) -> dict[str, FileInfo]:
    found: dict[str, FileInfo] = {}

    def walk(folder: str, prefix: str, parents: frozenset[tuple[int, int]]) -> None:
        status = Path(folder).stat()
        identity = (status.st_dev, status.st_ino)
        if identity in parents:  # links are followed, and one may lead back up
            return
        with os.scandir(folder) as entries:
            for entry in entries:
                with suppress(OSError):  # a broken link, or a folder that we may not open
                    status = entry.stat()
                    if stat.S_ISDIR(status.st_mode):
                        walk(entry.path, f"{prefix}{entry.name}/", parents | {identity})
                    elif stat.S_ISREG(status.st_mode):
                        found[prefix + entry.name] = _describe(status)

    if is_dir(url):
        walk(local_path(url), "", frozenset())
    return found


def write_atomic(url: str, data: Iterable[bytes]) -> None:
    path = Path(local_path(url))
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{secrets.token_hex(8)}{PARTIAL_SUFFIX}")
    try:
        with partial.open("xb") as file:
            file.writelines(data)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        with suppress(OSError):
            partial.unlink()


def remove(url: str) -> None:
    Path(local_path(url)).unlink(missing_ok=True)


def _describe(status: os.stat_result) -> FileInfo:
    # `cp -p` and tar can put other bytes under the same mtime, but not under the same ctime.
    return FileInfo(status.st_size, f"{status.st_mtime_ns}-{status.st_ctime_ns}")
