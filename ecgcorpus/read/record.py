"""The description of a recording that every step passes on. It holds no signal."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Lead:
    """One ECG channel. `name` is unique in its record, and `channel` is its place in the file."""

    name: str
    channel: int
    fs: float
    n_samples: int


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
