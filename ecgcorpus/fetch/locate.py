"""From --source and --mirror to a Source."""

import sys
from urllib.parse import unquote

from ecgcorpus import storage
from ecgcorpus.catalogue import Database
from ecgcorpus.fetch.copies import ARCHIVES, NoCopyError, find_copy
from ecgcorpus.fetch.download import CHECKSUMS, is_served
from ecgcorpus.fetch.mirror import Mirror, MirroredZip
from ecgcorpus.fetch.source import Source
from ecgcorpus.fetch.transfer import address, is_http
from ecgcorpus.storage.paths import absolute

PHYSIONET = "https://physionet.org/files"
ZENODO = "https://zenodo.org/records"


def locate(database: Database, source: str | None = None, mirror: str | None = None) -> Source:
    """Where to read a database from: a copy if one is given, else a mirror, else its publisher."""
    if database.synthetic:
        # Imported here, since the generator needs SciPy's rotations and no other source does.
        from ecgcorpus.fetch.generated import Generated

        return Generated("")
    if source is not None and is_http(source):
        return _served_copy(database, source)
    if source is not None:
        return Source(find_copy(database, absolute(source)))
    project = f"{database.slug}/{database.version}"
    if mirror is not None:
        return _first_served(database, "--mirror", absolute(mirror), [project])
    if database.host == "zenodo":
        url = address(ZENODO, f"{database.slug}/files")
        return _zipped(database, url, *_only_zip(database))
    return _first_served(database, "PhysioNet", PHYSIONET, [project])


def _served_copy(database: Database, url: str) -> Source:
    """HTTP has no listings and may have no ranges, so a copy there is downloaded too."""
    path, mark, query = url.partition("?")
    if path.lower().endswith(".zip"):
        folder, _, name = path.rpartition("/")
        return _zipped(database, folder + mark + query, unquote(name), "")
    folders = [database.name, f"{database.slug}/{database.version}", ""]
    return _first_served(database, "--source", url, folders)


def _first_served(database: Database, what: str, url: str, folders: list[str]) -> Source:
    archive, md5 = _only_zip(database)
    for base in (address(url, folder) for folder in folders):
        mirror = Mirror(base, database)
        checked = bool(mirror.checksums())
        if archive and is_served(base, archive):
            return _zipped(database, base, archive, mirror.checksums().get(archive, md5))
        if checked:
            return mirror
        if mirror.listing():
            print(
                f"warning: {storage.redact(base)} has no {CHECKSUMS}, so downloads go unchecked",
                file=sys.stderr,
            )
            return mirror
    raise NoCopyError(
        f"{what} {storage.redact(url)} has no {database.name}: {folders[0]}/ holds neither "
        f"{CHECKSUMS} nor {database.listing}. A copy of the database goes with --source"
    )


def _only_zip(database: Database) -> tuple[str, str]:
    """The name and MD5 of the zip, for a database that is published in no other form."""
    entry = ARCHIVES.get(database.name, {})
    return (f"{entry['name']}.zip", entry["md5"]) if "md5" in entry else ("", "")


def _zipped(database: Database, url: str, archive: str, checksum: str) -> Source:
    source = MirroredZip(url, database, archive, checksum)
    source.unpacked(progress=True)
    return source
