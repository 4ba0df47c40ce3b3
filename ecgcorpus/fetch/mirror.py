"""Sources that download: a folder laid out as PhysioNet's are, and a publisher's single zip."""

import re
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from ecgcorpus import storage
from ecgcorpus.catalogue import Database
from ecgcorpus.errors import EcgError
from ecgcorpus.fetch.copies import find_copy
from ecgcorpus.fetch.download import CHECKSUMS, NotServedError, download, folder_of, is_served
from ecgcorpus.fetch.progress import Tally
from ecgcorpus.fetch.source import Source
from ecgcorpus.fetch.transfer import is_http
from ecgcorpus.storage import FileInfo
from ecgcorpus.storage.paths import stays_inside

PARALLEL_DOWNLOADS = 8
_CHECKSUM_LINE = re.compile(r"^([0-9a-fA-F]{64})[ \t]+\*?(?:\./)?(\S.*?)\s*$", re.MULTILINE)


@dataclass(frozen=True)
class Mirror(Source):
    """`url` is the project's folder, which has the checksums; a database may be a part of it."""

    database: Database
    downloads = True

    @property
    def root(self) -> str:
        return storage.join(str(folder_of(self.url)), self.database.folder)

    def listing(self) -> dict[str, FileInfo]:
        prefix = self._in_project("")
        paths = [path.removeprefix(prefix) for path in self.checksums() if path.startswith(prefix)]
        paths += filter(self.has, self._indexes())
        if not self.checksums() and is_http(self.url):
            paths += self._listed_headers(self.database.listing)
        elif not self.checksums():
            paths += storage.list_files(storage.join(self.url, self.database.folder))
        return {path: FileInfo(-1, self.stamp(path)) for path in sorted(paths)}

    def has(self, path: str) -> bool:
        checksums = self.checksums()
        if self._in_project(path) in checksums:
            return True
        may_be_unlisted = not checksums or path in self._indexes()
        return may_be_unlisted and is_served(self.url, self._in_project(path))

    def stamp(self, path: str) -> str:
        return self.checksums().get(self._in_project(path), "")

    def prefetch(self, files: Iterable[str], progress: bool = False) -> dict[str, str]:
        paths = list(dict.fromkeys(files))
        checksums = self.checksums()
        tally = Tally(self.database.name, len(paths), progress)

        def get(path: str) -> str:
            try:
                whole = self._in_project(path)
                download(self.url, whole, checksums.get(whole, ""), tally.add_bytes)
            except storage.UnreachableError:
                raise
            except EcgError as error:
                return str(error)
            finally:
                tally.add_file()
            return ""

        pool = ThreadPoolExecutor(PARALLEL_DOWNLOADS)
        try:
            reasons = dict(zip(paths, pool.map(get, paths), strict=True))
        finally:
            tally.close()
            pool.shutdown(cancel_futures=True)
        return {path: reason for path, reason in reasons.items() if reason}

    def checksums(self) -> dict[str, str]:
        """SHA-256 by path in the project; empty if the server has no list."""
        return _load_checksums(self.url, folder_of(self.url))

    def _indexes(self) -> tuple[str, ...]:
        return (self.database.listing, *self.database.tables)

    def _in_project(self, path: str) -> str:
        if not stays_inside(path):
            raise EcgError(f"{self.database.name}: {path!r} points outside its folder")
        return f"{self.database.folder}/{path}" if self.database.folder else path

    def _listed_headers(self, listing: str) -> list[str]:
        """HTTP cannot list a folder, so without checksums only RECORDS says what is there."""
        if not self.has(listing):
            return []
        text = storage.read_bytes(storage.join(self.fetch([listing]), listing))
        folder = listing[: listing.rfind("/") + 1]
        headers = []
        for line in filter(stays_inside, text.decode(errors="replace").split()):
            if not line.endswith("/"):
                headers.append(f"{folder}{line}.hea")
            elif line.strip("./") and folder.count("/") < 8:
                headers += self._listed_headers(f"{folder}{line}RECORDS")
        return headers


@dataclass(frozen=True)
class MirroredZip(Source):
    """A database that is published as one zip, `archive`, in the folder `url`."""

    database: Database
    archive: str
    checksum: str = ""
    downloads = True

    @property
    def root(self) -> str:
        return self.unpacked()

    def unpacked(self, progress: bool = False) -> str:
        tally = Tally(self.database.name, 1, progress)
        try:
            path = download(self.url, self.archive, self.checksum, tally.add_bytes)
            tally.add_file()
        finally:
            tally.close()
        return _folder_in_zip(self.database, str(path))


_folder_in_zip = lru_cache(maxsize=8)(find_copy)


@lru_cache(maxsize=32)
def _load_checksums(base: str, _cached_in: Path) -> dict[str, str]:
    with suppress(NotServedError):
        file = download(base, CHECKSUMS)
        lines = _CHECKSUM_LINE.findall(file.read_text("utf-8-sig", errors="replace"))
        if not lines:
            file.unlink(missing_ok=True)  # a login page, say, which must not stay in the cache
            raise storage.UnreachableError(
                f"{storage.redact(base)}: its {CHECKSUMS} holds no checksum. "
                "Check --mirror, or give a copy of the database with --source"
            )
        return {path: digest.lower() for digest, path in lines if stays_inside(path)}
    return {}
