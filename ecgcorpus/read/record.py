"""The description of a recording that every step passes on. It holds no signal."""

from dataclasses import dataclass, field
from typing import NamedTuple


@dataclass(frozen=True, slots=True)
class Lead:
    """One ECG channel. `name` is unique in its record, and `channel` is its place in the file."""

    name: str
    channel: int
    fs: float
    n_samples: int


@dataclass(frozen=True, slots=True)
class InputOptions:
    """What the user says of files that do not say it themselves."""

    fs: float | None = None
    units: str | None = None
    encoding: str | None = None
    channels: tuple[str, ...] = ()  # the ECG channels, where their names do not tell


@dataclass(frozen=True, slots=True)
class Record:
    """What a header and a database's tables say of one recording."""

    db: str
    name: str
    format: str  # which reader opens it
    root: str  # a local folder or a URL
    files: tuple[str, ...]  # every file that reading it needs, below `root`; the header first
    leads: tuple[Lead, ...]  # ECG channels only
    subject: str
    split: str
    age: float | None = None
    sex: str | None = None  # "F" or "M"
    diagnoses: tuple[str, ...] = ()  # in the source's own codes
    audited: bool = True  # false where only a machine made the diagnoses
    frame_fs: float = 0.0  # the rate that its annotations count at, unless they give their own
    waves: tuple[tuple[int, int, int], ...] = ()  # class, onset and offset, from a table
    options: InputOptions = InputOptions()


class Skip(NamedTuple):
    db: str
    record: str
    reason: str


@dataclass(slots=True)
class Found:
    """The usable records of a source, the broken ones, and how many its publisher has besides."""

    records: list[Record] = field(default_factory=list)
    skips: list[Skip] = field(default_factory=list)
    missing: int = 0


class Contents(NamedTuple):
    """What a reader finds in one recording, whoever it belongs to."""

    files: tuple[str, ...]
    leads: tuple[Lead, ...]
    frame_fs: float = 0.0
    comments: tuple[str, ...] = ()  # in the manner of a WFDB header's, such as "Age: 40"
