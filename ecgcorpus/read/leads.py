"""Which channels are ECG leads, and which of them to use, by name."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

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
_MICRO = re.compile("â?[μµ\ufffdæ]+")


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


def ecg_leads(where: str, channels: Sequence[Channel], options: InputOptions) -> tuple[Lead, ...]:
    """The ECG channels of a file, named uniquely and within the limits."""
    limits.check_channels(where, len(channels))
    leads = _ecg_leads(tuple(channels), options)
    if not leads:
        listed = ", ".join(_with_units(channel) for channel in channels[:20])
        raise EcgError(
            f"{where}: no ECG lead among its channels ({listed}); "
            "if one is, name it with --input-channels"
        )
    for fs, n_samples in {(lead.fs, lead.n_samples) for lead in leads}:
        limits.check_lead(where, fs, n_samples)
    return leads


def choose_leads(record: Record, wanted: Sequence[str] | None = None) -> list[Lead]:
    """The named leads that the record has; all for `all`; by default lead II or the closest."""
    if not wanted:
        return [min(record.leads, key=lambda lead: _RANK.get(lead_key(lead.name), len(_RANK)))]
    if any(name.lower() == "all" for name in wanted):
        return list(record.leads)
    exact = {lead.name: lead for lead in record.leads}
    by_key = {lead_key(lead.name): lead for lead in reversed(record.leads)}
    matches = (
        exact.get(name)
        or by_key.get(lead_key(name))
        or by_key.get(_TABLE["stand_ins"].get(lead_key(name)))
        for name in wanted
    )
    chosen = list(dict.fromkeys(lead for lead in matches if lead))
    if not chosen:
        raise EcgError(
            f"{record.name} has no lead {' or '.join(wanted)}; its leads are {', '.join(exact)}"
        )
    return chosen


# The records of a large database have the same channels, and so share one answer.
@lru_cache(maxsize=256)
def _ecg_leads(channels: tuple[Channel, ...], options: InputOptions) -> tuple[Lead, ...]:
    names: list[str] = []
    leads = []
    for index in _ecg_indices(channels, options):
        channel = channels[index]
        name = base = printable(channel.name.strip()) or f"ECG{len(names) + 1}"
        copies = 1
        while name in names:  # both leads of vfdb are called ECG
            copies += 1
            name = f"{base}_{copies}"
        names.append(name)
        leads.append(Lead(name, index, channel.fs, channel.n_samples))
    return tuple(leads)


def _ecg_indices(channels: tuple[Channel, ...], options: InputOptions) -> list[int]:
    if options.channels:
        keys = {lead_key(name) for name in options.channels}
        return [i for i, c in enumerate(channels) if keys & {lead_key(c.name), str(i + 1)}]
    possible = {
        i: channel.name
        for i, channel in enumerate(channels)
        if not _is_other(channel.name)
        and (options.units or not channel.units or millivolts_in(channel.units))
    }
    return (
        [i for i, name in possible.items() if is_ecg_name(name)]
        or [i for i, name in possible.items() if _UNNAMED.fullmatch(lead_key(name))]
        or (list(possible) if len(channels) == 1 else [])
    )


def _is_other(name: str) -> bool:
    words = re.sub(r"[\W_]+", " ", name.lower())
    return any(_OTHER.match(words, word.start()) for word in re.finditer(r"\w+", words))


def _with_units(channel: Channel) -> str:
    name = printable(channel.name) or "unnamed"
    return f"{name} in {printable(channel.units)}" if channel.units else name
