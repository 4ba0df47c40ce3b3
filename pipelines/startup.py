"""Tune the launcher's process.

These settings hold for the whole process, so only the command line makes them, never `main`.
"""

import ctypes
import gc
import logging
import os
import platform
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.abc import MetaPathFinder

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
# Beam imports these if they are installed, for connectors that a local build never uses.
_OPTIONAL = (
    "pandas",
    "boto3",
    "apitools",
    "azure",
    "google.api_core",
    "google.auth",
    "google.cloud",
    "apache_beam.io.gcp.bigquery",
    "bson",
)
_is_tuned = False


def tune_process() -> None:
    global _is_tuned
    _is_tuned = True
    # Each worker has one core, and idle BLAS threads spin.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    # The imports make a million objects that live to the end; looking through them is wasted.
    gc.set_threshold(200_000, 20, 100)
    if platform.libc_ver()[0] == "glibc":
        # Otherwise each large array is mapped afresh, and pays a page fault every 4 kB.
        libc = ctypes.CDLL(None)
        libc.mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        libc.mallopt(_M_TRIM_THRESHOLD, 256 << 20)
        # So Arrow reuses what NumPy has freed, and keeps no heap of its own.
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")


class _Hider(MetaPathFinder):
    def find_spec(self, name: str, path: object = None, target: object = None) -> None:
        if name in _OPTIONAL:
            raise ModuleNotFoundError(name, name=name)


@contextmanager
def without_optional_packages() -> Iterator[None]:
    """Import Beam in here, and it takes half the time. Only a tuned process is affected."""
    import pyarrow as pa

    if not _is_tuned:
        yield
        return
    sys.meta_path.insert(0, hider := _Hider())
    logging.getLogger("apache_beam.io.mongodbio").disabled = True  # or it warns of no bson
    gc.disable()
    try:
        pa.array([])  # Arrow too looks for pandas, once, when it makes its first array
        yield
    finally:
        sys.meta_path.remove(hider)
        gc.freeze()
        gc.enable()
