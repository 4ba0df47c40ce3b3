"""Which of the Hub's failures pass with time, and how to tell the user of the others."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from huggingface_hub.errors import HfHubHTTPError, OfflineModeIsEnabled

from ecgcorpus.publish.checks import hide_secrets

# 409 and 412: the branch moved, perhaps by a commit of ours whose answer was lost.
_PASSING = (408, 409, 412, 425, 429)
_ADVICE = {
    401: "not logged in, or the token is not valid: run `hf auth login` or set HF_TOKEN",
    403: "the token may not write there, or the account's storage is full",
    429: "the Hub's rate limit was reached",
}


@dataclass(frozen=True)
class Failure:
    reason: str
    passing: bool = False
    wait_s: float = 0  # what the Hub asked for


def diagnose(error: BaseException, token: str | None) -> Failure:
    """The client wraps an upload's error in others, so the whole chain of causes is looked at."""
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, OfflineModeIsEnabled):
            return Failure("HF_HUB_OFFLINE is set")
        if isinstance(cause, HfHubHTTPError) and cause.response.status_code != 400:
            return _refusal(cause, token)
        # By name, since the client's HTTP library differs between its releases.
        if {"TransportError", "ConnectionError"} & {kind.__name__ for kind in type(cause).__mro__}:
            return Failure("no connection to the Hub", passing=True)
        cause = cause.__cause__
    # A proxy's error page, where the client expects JSON.
    passing = type(error).__name__ == "JSONDecodeError"
    wraps = isinstance(error, RuntimeError) and error.__cause__
    text = f"{error} {error.__cause__}" if wraps else str(error)
    return Failure(_one_line(text, token) or type(error).__name__, passing)


@contextmanager
def discreet_logs(token: str | None) -> Iterator[None]:
    """The client logs each retry with its URL, and an upload's URL is signed."""

    def hide(record: logging.LogRecord) -> bool:
        record.msg, record.args = hide_secrets(record.getMessage(), token), None
        return True

    handlers = [*logging.getLogger("huggingface_hub").handlers, *logging.getLogger().handlers]
    for handler in handlers:
        handler.addFilter(hide)
    try:
        yield
    finally:
        for handler in handlers:
            handler.removeFilter(hide)


def _refusal(error: HfHubHTTPError, token: str | None) -> Failure:
    status, headers = error.response.status_code, error.response.headers
    asked = re.search(r"\bt=(\d+)", headers.get("RateLimit", "")) if status == 429 else None
    wait = asked[1] if asked else headers.get("Retry-After", "")
    words = [_ADVICE.get(status), _one_line(error.server_message or "", token)]
    reason = "; ".join(filter(None, words)) or "the Hub failed"
    passing = status in _PASSING or status >= 500
    return Failure(f"{reason} (HTTP {status})", passing, int(wait) if wait.isdecimal() else 0)


def _one_line(text: str, token: str | None) -> str:
    line = " ".join(hide_secrets(text, token).split())
    return "".join(filter(str.isprintable, line))[:300]
