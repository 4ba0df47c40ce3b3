"""Tune the launcher's process.

These settings hold for the whole process, so only the command line makes them, never `main`.
"""

import ctypes
import gc
import os
import platform

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def tune_process() -> None:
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
