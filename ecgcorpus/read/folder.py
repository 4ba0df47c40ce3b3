"""The files that a reader may open: those below one root."""

import posixpath
from collections.abc import Callable, Mapping
from functools import cached_property

from ecgcorpus import storage
from ecgcorpus.errors import EcgError
from ecgcorpus.read import limits
from ecgcorpus.read.text import printable
from ecgcorpus.storage.paths import stays_inside


class Folder:
    """A root and the size of each file in it, which is negative while it is unknown.

    `has` asks after a file that is not listed. With `downloads`, signal files are not here yet.
    """

    def __init__(
        self,
        root: str,
        sizes: Mapping[str, int],
        has: Callable[[str], bool] | None = None,
        downloads: bool = False,
    ) -> None:
        self.root, self.sizes, self._has = root, sizes, has
        self.downloads = downloads

    @cached_property
    def _by_lower_case(self) -> dict[str, str]:
        return {path.lower(): path for path in self.sizes}

    def find(self, path: str) -> str | None:
        """The file's real path. Copies from Windows often differ from their headers in case."""
        if path in self.sizes or (self._has and self._has(path)):
            return path
        return self._by_lower_case.get(path.lower())

    def beside(self, header: str, name: str) -> str:
        """The path of a file that a header names."""
        if not stays_inside(name):
            raise EcgError(f"{self.show(header)}: names {name!r}, outside the record's folder")
        return posixpath.normpath(posixpath.join(posixpath.dirname(header), name))

    def require(self, path: str) -> str:
        if found := self.find(path):
            return found
        raise EcgError(f"{self.show(path)} is missing")

    def url(self, path: str) -> str:
        return storage.join(self.root, path)

    def show(self, path: str) -> str:
        """The file as a message names it: without the root, since skips go into the manifest."""
        return path if path.isprintable() else printable(path, len(path))

    def size(self, path: str) -> int:
        known = self.sizes.get(path, -1)
        return known if known >= 0 else storage.size(self.url(path))

    def read(self, path: str, kind: str) -> bytes:
        """A whole file, unless it is past the limit for its kind."""
        limits.check_size(self.show(path), kind, self.size(path))
        return storage.read_bytes(self.url(path))


def folder_of(root: str, files: tuple[str, ...]) -> Folder:
    return Folder(root, dict.fromkeys(files, -1))
