"""Find the user's own recordings in a file, a folder or a zip."""

from collections.abc import Collection
from pathlib import Path

from ecgcorpus import storage
from ecgcorpus.catalogue import INPUT
from ecgcorpus.read.assemble import assemble, gather
from ecgcorpus.read.folder import Folder
from ecgcorpus.read.record import Found, InputOptions, Record
from ecgcorpus.read.signals import reader

_FORMATS = {".hea": "wfdb", ".edf": "edf", ".csv": "csv", ".tsv": "csv", ".json": "json"}


def find_inputs(
    path: str, options: InputOptions | None = None, only: Collection[str] | None = None
) -> Found:
    options = options or InputOptions()
    folder = Folder(path, {p: i.size for p, i in storage.list_files(path).items()})
    files = {p: _FORMATS[Path(p).suffix] for p in folder.sizes if Path(p).suffix in _FORMATS}
    found = Found()

    def describe(file: str) -> Record:
        contents = reader(files[file]).describe(folder, file, options)
        return assemble(
            INPUT, Path(file).stem, folder, contents, format=files[file], options=options
        )

    gather(INPUT.name, folder, ((f, f) for f in files), describe, found)
    return found
