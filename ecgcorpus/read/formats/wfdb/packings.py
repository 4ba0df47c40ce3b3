"""The storage formats of WFDB signal files: any range of samples, from only its own bytes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ecgcorpus import storage
from ecgcorpus.errors import EcgError

DIFFERENCES = 8
# Bits a sample, by format.
FLAC = {508: 8, 516: 16, 524: 24}


class Packing(NamedTuple):
    """A group of `n_bytes` holds `n_samples`. The lowest value of `bits` bits means missing."""

    n_bytes: int
    n_samples: int
    bits: int
    unpack: Callable[[np.ndarray], np.ndarray]  # from (groups, n_bytes) uint8


def signed(values: np.ndarray, bits: int) -> np.ndarray:
    """The low `bits` of each integer, in two's complement."""
    spare = 8 * values.itemsize - bits
    return (values << spare) >> spare


def unpack_24(groups: np.ndarray) -> np.ndarray:
    low, middle, high = groups.astype(np.int32).T
    return signed(low | middle << 8 | high << 16, 24)


def _unpack_212(groups: np.ndarray) -> np.ndarray:
    first, shared, second = groups.T.astype(np.int16, order="C")
    return signed(np.column_stack([first | shared << 8, second | shared >> 4 << 8]), 12)


def _unpack_310(groups: np.ndarray) -> np.ndarray:
    first, second = groups.view("<u2").astype(np.int32).T
    third = first >> 11 | second >> 11 << 5
    return signed(np.column_stack([first >> 1, second >> 1, third]), 10)


def _unpack_311(groups: np.ndarray) -> np.ndarray:
    return signed(groups.view("<i4") >> np.array([0, 10, 20], np.int32), 10)


PACKINGS = {
    DIFFERENCES: Packing(1, 1, 32, lambda groups: groups.view(np.int8)),
    16: Packing(2, 1, 16, lambda groups: groups.view("<i2")),
    24: Packing(3, 1, 24, unpack_24),
    32: Packing(4, 1, 32, lambda groups: groups.view("<i4")),
    61: Packing(2, 1, 16, lambda groups: groups.view(">i2")),
    80: Packing(1, 1, 8, lambda groups: (groups ^ 0x80).view(np.int8)),
    160: Packing(2, 1, 16, lambda groups: (groups.view("<u2") ^ 0x8000).view(np.int16)),
    212: Packing(3, 2, 12, _unpack_212),
    310: Packing(4, 3, 10, _unpack_310),
    311: Packing(4, 3, 10, _unpack_311),
}


def missing_value(code: int) -> int:
    return -(1 << (FLAC.get(code) or PACKINGS[code].bits) - 1)


def samples_in(code: int, n_bytes: int) -> int:
    """How many samples this many bytes hold; the last group may be cut short."""
    packing = PACKINGS[code]
    groups, rest = divmod(max(n_bytes, 0), packing.n_bytes)
    return groups * packing.n_samples + (rest // 2 if code == 310 else rest * 8 // packing.bits)


def read_packed(url: str, code: int, offset: int, first: int, stop: int) -> np.ndarray:
    """Samples `first` to `stop` of a file, counting through all of its signals."""
    packing = PACKINGS[code]
    begin, end = first // packing.n_samples, -(-stop // packing.n_samples)
    data = storage.read_bytes(url, offset + begin * packing.n_bytes, offset + end * packing.n_bytes)
    padded = data + bytes(-len(data) % packing.n_bytes)
    samples = packing.unpack(np.frombuffer(padded, np.uint8).reshape(-1, packing.n_bytes)).ravel()
    return samples[first % packing.n_samples :][: stop - first]


def flac_length(url: str, where: str) -> int:
    """Samples of each channel in a FLAC file, from its STREAMINFO block."""
    start = storage.read_bytes(url, 0, 26)
    if not start.startswith(b"fLaC"):
        raise EcgError(f"{where}: not the FLAC file that its header says")
    return int.from_bytes(start[21:26]) & (1 << 36) - 1


def read_flac(url: str, where: str, code: int, first: int, stop: int) -> np.ndarray:
    """A (samples, channels) array."""
    import soundfile  # wfdb's own FLAC library; slow to load and rarely needed

    try:
        with storage.open_read(url) as file, soundfile.SoundFile(file) as sound:
            sound.seek(first)
            bits = {"PCM_S8": 8, "PCM_16": 16, "PCM_24": 24}.get(sound.subtype, FLAC[code])
            return sound.read(stop - first, "int32", always_2d=True) >> 32 - bits
    except soundfile.SoundFileError as error:
        raise EcgError(f"{where}: the FLAC data is damaged or cut short") from error
