"""Tokens as `(symbol, milliseconds)` events, and as text."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from ecgcorpus.codec.runs import pack, unpack
from ecgcorpus.errors import EcgError
from ecgcorpus.vocabulary import GLYPHS, TICK_MS

Event = tuple[int, float]


def encode(events: Iterable[Event]) -> np.ndarray:
    """Pack `(symbol, ms)` events into uint16 tokens.

    Boundaries, not lengths, are rounded to 4 ms, so the error never builds up. An event too short
    to hold a tick takes one from what follows, so that a pacer spike is not rounded away.
    """
    events = list(events)
    try:
        table = np.array(events, float).reshape(len(events), 2)
    except (TypeError, ValueError) as error:
        raise EcgError("an event is a pair of numbers: (symbol, ms)") from error
    if not np.isfinite(table).all() or (table < 0).any() or (table[:, 0] % 1).any():
        raise EcgError("an event's symbol is a whole number, and its ms finite and not negative")
    symbols, ms = table[table[:, 1] > 0].T
    ends = np.floor(np.cumsum(ms) / TICK_MS + 0.5).astype(np.int64)
    least = np.arange(1, len(ends) + 1)
    total = ends[-1] if len(ends) else 0
    if total >= len(ends):
        ends = np.maximum.accumulate(np.clip(ends - least, 0, total - len(ends))) + least
    return pack(symbols.astype(np.int64), np.diff(ends, prepend=0))


def decode(packed: ArrayLike) -> list[tuple[int, int]]:
    """The `(symbol, ms)` events of packed tokens, with neighbours of one symbol joined."""
    symbols, ticks = unpack(packed)
    return list(zip(symbols.tolist(), (ticks * TICK_MS).tolist(), strict=True))


def render_compact(events: Iterable[Event]) -> str:
    """One character a wave event: `_p_qrs_t_`."""
    return "".join(_glyph(symbol) for symbol, _ in events)


def render_timed(events: Iterable[Event]) -> str:
    """Each wave event with its length in ms: `p96 _64 r48`."""
    return " ".join(f"{_glyph(symbol)}{ms:.0f}" for symbol, ms in events)


def _glyph(symbol: int) -> str:
    if not 0 <= symbol < len(GLYPHS):
        raise EcgError(f"{symbol} is not a wave symbol; they run from 0 to {len(GLYPHS) - 1}")
    return GLYPHS[symbol]
