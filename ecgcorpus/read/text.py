"""Text as people save it: any common encoding, and names that are safe to print."""

import codecs
import re

from ecgcorpus.errors import EcgError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_LINE_END = re.compile(r"\r\n|\r|\n")


def guess_encoding(start: bytes) -> str:
    """The encoding of a file that begins so, by its byte-order mark or by what decodes."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0:400:2], start[1:400:2]
    for text, zeros, encoding in ((even, odd, "utf-16-le"), (odd, even, "utf-16-be")):
        if len(zeros) > 1 and zeros.count(0) > 0.7 * len(zeros) and 0 not in text:
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def decode(data: bytes, encoding: str | None = None) -> str:
    try:
        return data.decode(encoding or guess_encoding(data), "replace").lstrip("\ufeff")
    except LookupError:
        raise EcgError(f"--input-encoding: {encoding!r} is not a text encoding") from None


def split_lines(text: str) -> list[str]:
    """Lines by their three usual ends. `splitlines` also cuts at characters that text may hold."""
    return _LINE_END.split(text) if "\r" in text else text.split("\n")


def printable(text: str, limit: int = 60) -> str:
    """A file's words for a name or a message: short, and with no control characters."""
    return "".join(c if c.isprintable() else "?" for c in text[:limit])
