"""The progress of a batch of downloads."""

import sys
import threading

from tqdm import tqdm


class Tally:
    """A progress bar that appears with the first byte, so that a cached run shows none."""

    def __init__(self, name: str, n_files: int, shown: bool) -> None:
        self._name, self._n_files, self._shown = name, n_files, shown
        self._files = self._bytes = 0
        self._bar: tqdm | None = None
        self._closed = False
        self._lock = threading.Lock()

    def add_bytes(self, count: int) -> None:
        if self._closed:
            raise KeyboardInterrupt  # ends the other threads' transfers; their parts are kept
        with self._lock:
            self._bytes += count
            if self._shown and self._bar is None:
                self._bar = tqdm(
                    desc=f"downloading {self._name}",
                    total=self._n_files,
                    initial=self._files,
                    unit="file",
                    miniters=0,
                    mininterval=0.1 if sys.stderr.isatty() else 10,
                )
            self._draw(0)

    def add_file(self) -> None:
        with self._lock:
            self._files += 1
            self._draw(1)

    def close(self) -> None:
        self._closed = True
        if self._bar is not None:
            self._bar.close()

    def _draw(self, files: int) -> None:
        if self._bar is not None:
            self._bar.set_postfix_str(f"{self._bytes / 1e6:.1f} MB", refresh=False)
            self._bar.update(files)
