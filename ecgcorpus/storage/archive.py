"""Members of a zip file, read in place. Nothing is unpacked, so nothing can land elsewhere."""

import errno
import os
import stat
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import PurePosixPath
from typing import IO

from ecgcorpus.errors import EcgError
from ecgcorpus.storage import local, remote
from ecgcorpus.storage.paths import FileInfo, is_local, redact, split_zip, stays_inside

# ECG samples deflate 2 to 10 times and a bomb 1,000 times. A short flat lead can do so too.
MAX_RATIO = 100
ANY_RATIO_BYTES = 32 << 20


@dataclass(frozen=True)
class _Archive:
    zip: zipfile.ZipFile
    members: dict[str, zipfile.ZipInfo]
    folders: frozenset[str]
    file: IO[bytes]

    def __del__(self) -> None:
        self.file.close()


def open_read(url: str) -> IO[bytes]:
    archive, member = _member(url)
    if member.file_size > max(ANY_RATIO_BYTES, MAX_RATIO * member.compress_size):
        raise EcgError(
            f"{redact(url)}: unpacks to over {MAX_RATIO} times its size, as a zip bomb does; "
            "if you trust it, unpack it yourself"
        )
    # zipfile bounds what one read may inflate to for these two methods only.
    if member.flag_bits & 1 or member.compress_type not in (
        zipfile.ZIP_STORED,
        zipfile.ZIP_DEFLATED,
    ):
        raise EcgError(f"{redact(url)}: encrypted or not deflated; unpack the zip yourself")
    file = archive.zip.open(member)
    # Keeps the archive open while the member is, and a seek from holding 16 MB at a time.
    vars(file).update(archive=archive, MAX_SEEK_READ=1 << 20)
    return file


def info(url: str) -> FileInfo:
    return _describe(_member(url)[1])


def exists(url: str) -> bool:
    archive, name = _find(url)
    return name in archive.members or name in archive.folders


def is_dir(url: str) -> bool:
    archive, name = _find(url)
    return name in archive.folders


def list_names(url: str) -> list[str]:
    return list({path.partition("/")[0] for path in list_files(url)})


def list_files(url: str) -> dict[str, FileInfo]:
    archive, name = _find(url)
    prefix = f"{name}/" if name else ""
    return {
        path.removeprefix(prefix): _describe(member)
        for path, member in archive.members.items()
        if path.startswith(prefix)
    }


def write_atomic(url: str, data: Iterable[bytes]) -> None:
    raise EcgError(f"{redact(url)}: cannot write inside a zip file")


def remove(url: str) -> None:
    raise EcgError(f"{redact(url)}: cannot delete inside a zip file")


def _describe(member: zipfile.ZipInfo) -> FileInfo:
    return FileInfo(member.file_size, f"{member.CRC:08x}")


def _member(url: str) -> tuple[_Archive, zipfile.ZipInfo]:
    archive, name = _find(url)
    if name not in archive.members:
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), redact(url))
    return archive, archive.members[name]


def _find(url: str) -> tuple[_Archive, str]:
    path, name = split_zip(url) or (url, "")
    return _load(path, os.getpid(), local.info(path) if is_local(path) else None), name


@lru_cache(maxsize=8)
def _load(path: str, _process: int, _version: FileInfo | None) -> _Archive:
    """Kept, as PTB-XL's index has 87,000 entries; but a fork must not share the file offset."""
    file = (local if is_local(path) else remote).open_read(path)
    try:
        opened = zipfile.ZipFile(file)
        if sum(member.compress_size for member in opened.infolist()) > file.seek(0, os.SEEK_END):
            raise zipfile.BadZipFile("its members overlap, as a zip bomb's do")
    except (zipfile.BadZipFile, NotImplementedError, UnicodeError) as error:
        file.close()
        raise EcgError(f"{redact(path)}: not a whole, usable zip file ({error})") from error
    members = {}
    for member in opened.infolist():
        name = member.filename.replace("\\", "/")
        is_file = not name.endswith("/") and not stat.S_ISLNK(member.external_attr >> 16)
        if is_file and stays_inside(name) and not name.startswith("__MACOSX/"):
            members[str(PurePosixPath(name))] = member
    parents = {PurePosixPath(name.rpartition("/")[0]) for name in members}
    folders = {str(folder) for parent in parents for folder in (parent, *parent.parents)}
    return _Archive(opened, members, frozenset(folders | {""}), file)
