"""Which channels are ECG leads, and which of them to use, by name."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ecgcorpus.catalogue import read_schema
from ecgcorpus.errors import EcgError
from ecgcorpus.read import limits
from ecgcorpus.read.record import InputOptions, Lead, Record
from ecgcorpus.read.text import printable

_TABLE = read_schema("channels.toml")
_ECG, _UNNAMED, _OTHER = (re.compile(_TABLE[kind]) for kind in ("ecg", "unnamed", "other"))
_WRAPPERS = re.compile(f"^(?:{_TABLE['wrappers']})+|(?:{_TABLE['wrappers']})+$")
_RANK = {key: rank for rank, key in enumerate(_TABLE["preferred"])}
# Greek mu, the micro sign, and what the latter becomes when its encoding is mistaken.
_MICRO = re.compile("â?[μµ\ufffdæ]+|î(¼|1⁄4)")
_SMALLEST_SPAN_MV, _LARGEST_SPAN_MV = 0.01, 50
_KNOWN: dict[object, tuple[Lead, ...]] = {}
_MOST_KNOWN = 256

Title = tuple[str, str]  # name and units


class Channel(NamedTuple):
    """A signal as its file describes it."""

    name: str
    units: str
    fs: float
    n_samples: int


@lru_cache(maxsize=256)
def millivolts_in(units: str) -> float | None:
    """The size of a unit in mV, or None if it is no voltage."""
    return _TABLE["units"].get(_MICRO.sub("u", units.strip().lower()).removesuffix("s"))


def scale_to_mv(units: str, options: InputOptions) -> float:
    """The user's word overrides the file's, and a file that names no unit is in mV."""
    return millivolts_in(options.units or units) or 1.0


@lru_cache(maxsize=1024)
def lead_key(name: str) -> str:
    """One spelling for the likes of `II`, `ii`, `Lead II` and `ECG_II`."""
    plain = re.sub(r"[\W_]", "", name.lower())
    bare = _WRAPPERS.sub("", plain)
    return bare if _ECG.fullmatch(bare) else plain


def is_ecg_name(name: str) -> bool:
    return bool(_ECG.fullmatch(lead_key(name))) and not _is_other(name)


def ecg_channels(where: str, titles: Sequence[Title | None], options: InputOptions) -> list[int]:
    """Which channels are ECG, by name and unit. None holds the place of a time column."""
    limits.check_channels(where, len(titles))
    present = {index: title for index, title in enumerate(titles) if title}
    chosen = _chosen(present, options) if options.channels else _recognised(present, options)
    if not chosen:
        listed = ", ".join(_with_units(*title) for title in list(present.values())[:20])
        if not present:
            raise EcgError(f"{where}: holds no signal")
        has_name = any(is_ecg_name(name) for name, _ in present.values()) and not options.channels
        fix = "give its unit with --input-units" if has_name else "name it with --input-channels"
        raise EcgError(f"{where}: no ECG lead among its channels ({listed}); if one is, {fix}")
    return chosen


def ecg_leads(
    where: str, channels: Sequence[Channel | None], options: InputOptions
) -> tuple[Lead, ...]:
    """The ECG channels of a file, named uniquely and within the limits."""
    # The records of a large database have the same channels, and so share one answer.
    key = (tuple(channels), options)
    if leads := _KNOWN.get(key):
        return leads
    named: dict[str, Lead] = {}
    chosen = ecg_channels(where, [channel and channel[:2] for channel in channels], options)
    for index, channel in enumerate(channels):
        if channel and index in chosen:
            limits.check_lead(where, channel.fs, channel.n_samples)
            name = base = printable(channel.name.strip()) or f"ECG{len(named) + 1}"
            copies = 1
            while name in named:  # both leads of vfdb are called ECG
                copies += 1
                name = f"{base}_{copies}"
            named[name] = Lead(name, index, channel.fs, channel.n_samples)
    leads = tuple(named.values())
    if len(_KNOWN) < _MOST_KNOWN:
        _KNOWN[key] = leads
    return leads


def check_units(where: str, name: str, samples: np.ndarray) -> None:
    """Refuse a lead with no stated unit whose range no ECG has if it is read as millivolts."""
    known = samples[:: max(len(samples) // 1_000_000, 1)]
    known = known[np.isfinite(known)].astype(np.float64)
    span_mv = float(np.ptp(np.quantile(known, [0.01, 0.99]))) if len(known) else 0.0
    if span_mv > _LARGEST_SPAN_MV or 0 < span_mv < _SMALLEST_SPAN_MV:
        likely = "uV" if span_mv > 1 else "V"
        raise EcgError(
            f"{where}: {name} spans {span_mv:.3g}, which is no ECG in mV; "
            f"give the unit, as in --input-units {likely}"
        )


def lead_rank(name: str) -> int:
    """0 for lead II, and more the less a lead is like it."""
    return _RANK.get(lead_key(name), len(_RANK))


def find_lead(wanted: str, names: Iterable[str]) -> str | None:
    """The one of `names` that is the wanted lead in any spelling, or stands in for it."""
    names = list(names)
    by_key = {lead_key(name): name for name in reversed(names)}
    stand_in = _TABLE["stand_ins"].get(lead_key(wanted))
    return wanted if wanted in names else by_key.get(lead_key(wanted)) or by_key.get(stand_in)


def choose_leads(record: Record, wanted: Sequence[str] | None = None) -> list[Lead]:
    """The named leads that the record has; all for `all`; by default lead II or the closest."""
    if not wanted:
        return [min(record.leads, key=lambda lead: lead_rank(lead.name))]
    if any(name.lower() == "all" for name in wanted):
        return list(record.leads)
    leads = {lead.name: lead for lead in record.leads}
    chosen = {match: leads[match] for name in wanted if (match := find_lead(name, leads))}
    if not chosen:
        raise EcgError(
            f"{record.name} has no lead {' or '.join(wanted)}; its leads are {', '.join(leads)}"
        )
    return list(chosen.values())


def _chosen(titles: dict[int, Title], options: InputOptions) -> list[int]:
    keys = {lead_key(name) for name in options.channels}
    return [index for index, (name, _) in titles.items() if keys & {lead_key(name), str(index + 1)}]


def _recognised(titles: dict[int, Title], options: InputOptions) -> list[int]:
    possible = {
        index: name
        for index, (name, units) in titles.items()
        if not _is_other(name) and (options.units or not units or millivolts_in(units))
    }
    return (
        [index for index, name in possible.items() if is_ecg_name(name)]
        or [index for index, name in possible.items() if _UNNAMED.fullmatch(lead_key(name))]
        or (list(possible) if len(titles) == 1 else [])
    )


@lru_cache(maxsize=1024)
def _is_other(name: str) -> bool:
    words = re.sub(r"[\W_]+", " ", name.lower())
    return any(_OTHER.match(words, word.start()) for word in re.finditer(r"\w+", words))


def _with_units(name: str, units: str) -> str:
    name = printable(name) or "unnamed"
    return f"{name} in {printable(units)}" if units else name
