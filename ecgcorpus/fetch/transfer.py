"""Copy one file from a server or a store, carrying on from where a broken attempt stopped."""

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

import requests
import urllib3

from ecgcorpus import __version__, storage

ATTEMPTS = 5  # in a row that gain no ground
FIRST_WAIT_S = 0.25
MAX_WAIT_S = 120
TIMEOUTS_S = (10, 60)  # to connect, and between bytes
_CHUNK_BYTES = 1 << 20
_sessions = threading.local()


class TransferError(Exception):
    """Why a file did not arrive, in a few words that hold no URL."""

    def __init__(self, reason: str, final: bool = False, wait_s: float = 0) -> None:
        super().__init__(reason)
        self.final, self.wait_s = final, wait_s


class AbsentError(TransferError):
    def __init__(self) -> None:
        super().__init__("not on the server", final=True)


def is_http(url: str) -> bool:
    return url.lower().startswith(("http://", "https://"))


def address(base: str, path: str) -> str:
    """A file's URL. A query string, which may be a mirror's password, stays at the end."""
    if not is_http(base):
        return storage.join(base, path)
    folder, mark, query = base.partition("?")
    return storage.join(folder, quote(path)) + mark + query


def copy(url: str, partial: Path, received: Callable[[int], object]) -> None:
    """Complete `partial`, telling `received` of each chunk's size. It is kept on failure."""
    attempt = _copy_http if is_http(url) else _copy_stored
    _retry(lambda: attempt(url, partial, received), lambda: _size(partial))


def require(url: str) -> None:
    """Raise an AbsentError unless the file is there. It is not read."""
    _retry(lambda: probe(url), lambda: 0)


def probe(url: str) -> None:
    """As `require`, but it asks only once."""
    if is_http(url):
        # Not HEAD, which signed URLs and small servers refuse.
        with _request(url, 0):
            return
    try:
        if not storage.exists(url):
            raise AbsentError
    except storage.UnreachableError as error:
        raise TransferError(str(error), final=True) from None


def _retry(attempt: Callable[[], None], ground: Callable[[], int]) -> None:
    furthest, failures = ground(), 0
    while True:
        try:
            return attempt()
        except TransferError as error:
            if ground() > furthest:
                furthest, failures = ground(), 0
                continue
            failures += 1
            if error.final or failures == ATTEMPTS:
                raise
            time.sleep(min(max(error.wait_s, FIRST_WAIT_S * 2 ** (failures - 1)), MAX_WAIT_S))


def _copy_http(url: str, partial: Path, received: Callable[[int], object]) -> None:
    offset = _size(partial)
    with _request(url, offset) as response:
        resumed = response.headers.get("Content-Range", "").startswith(f"bytes {offset}-")
        if response.status_code != 200 and not resumed:
            partial.unlink(missing_ok=True)
            raise TransferError("the server sent the wrong part of it")
        with partial.open("ab" if resumed else "wb") as file:
            while chunk := response.raw.read1(_CHUNK_BYTES, decode_content=True):
                file.write(chunk)
                received(len(chunk))


def _copy_stored(url: str, partial: Path, received: Callable[[int], object]) -> None:
    with partial.open("ab") as file:
        while True:
            try:
                chunk = storage.read_bytes(url, file.tell(), file.tell() + 8 * _CHUNK_BYTES)
            except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
                raise AbsentError from None
            except (OSError, storage.UnreachableError) as error:
                # The stores' clients have retried already.
                reason = str(error).removeprefix(f"{storage.redact(url)}: ")
                raise TransferError(reason, final=True) from None
            file.write(chunk)
            received(len(chunk))
            if len(chunk) < 8 * _CHUNK_BYTES:
                return


@contextmanager
def _request(url: str, offset: int) -> Iterator[requests.Response]:
    headers = {"Accept-Encoding": "identity", "User-Agent": f"ecgcorpus/{__version__}"}
    if offset:
        headers["Range"] = f"bytes={offset}-"
    try:
        with _session().get(url, headers=headers, stream=True, timeout=TIMEOUTS_S) as response:
            status = response.status_code
            if status in (404, 410):
                raise AbsentError
            if status >= 400 and status != 416:
                wait = response.headers.get("Retry-After", "")
                final = status < 500 and status not in (408, 429)
                raise TransferError(f"HTTP {status}", final, int(wait) if wait.isdecimal() else 0)
            yield response
    # These errors quote the URL with its query string, so none is passed on.
    except requests.exceptions.SSLError:
        raise TransferError("its TLS certificate is not trusted", final=True) from None
    except requests.ConnectTimeout:
        raise TransferError("no answer", final=True) from None
    except requests.ConnectionError:
        raise TransferError("no connection") from None
    except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
        if isinstance(error, ValueError):
            raise TransferError("not a valid URL", final=True) from None
        raise TransferError("the connection kept breaking") from None


def _session() -> requests.Session:
    """One a thread, so that connections are reused; a fork must not inherit its sockets."""
    if getattr(_sessions, "process", None) != os.getpid():
        _sessions.process, _sessions.session = os.getpid(), requests.Session()
    return _sessions.session


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0
