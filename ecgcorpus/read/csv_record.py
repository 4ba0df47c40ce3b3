"""CSV and TSV recordings: one row a sample, one column a lead."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from ecgcorpus import storage
from ecgcorpus.errors import EcgError
from ecgcorpus.read import cells, limits
from ecgcorpus.read.csv_columns import Column, find_columns, read_settings, seconds_in
from ecgcorpus.read.csv_layout import Layout, sniff, split_rows
from ecgcorpus.read.folder import Folder
from ecgcorpus.read.leads import Channel, ecg_channels, ecg_leads
from ecgcorpus.read.loaded import Loaded, in_millivolts
from ecgcorpus.read.record import Contents, InputOptions
from ecgcorpus.read.text import printable
from ecgcorpus.read.timing import Timing, find_timing, unwrap_midnight

_CELLS_AT_ONCE = 200_000
_LONGEST_LINE = 1 << 16
_LONGEST_FOOTER = 20
_PLAIN = re.compile(r"[-\d.,:]*\d")
Row = tuple[int, list[str]]  # with its line number


def parse_csv(folder: Folder, path: str, options: InputOptions) -> Loaded:
    where = folder.show(path)
    limits.check_size(where, "CSV file", folder.size(path))
    layout = sniff(folder, path, options)
    limits.check_channels(where, len(layout.titles))
    settings = read_settings(layout)
    time, signals = find_columns(layout)
    lone_name = settings.get("lead", "") if len(signals) == 1 else ""
    # The other columns keep their places, so that --input-channels can count all of them.
    named = {c.place: (c.name or lone_name, c.units or settings.get("units", "")) for c in signals}
    titles = [named.get(place) for place in range(len(layout.titles))]
    places = ecg_channels(where, titles, options)
    fs = options.fs or _stated_fs(settings)
    if not (time or fs):
        raise EcgError(f"{where}: no time column and no sampling rate; give one with --input-fs")

    wanted = [column for column in signals if column.place in places]
    values = _read_columns(folder, path, layout, wanted, time)
    timing = _timing(where, time, values, fs, options)
    n_rows = len(values[places[0]])
    n_samples = n_rows if timing.places is None else int(timing.places[-1]) + 1
    channels = [title and Channel(*title, timing.fs, n_samples) for title in titles]
    leads = ecg_leads(where, channels, options)
    columns = {
        x.channel: in_millivolts(where, x, values.pop(x.channel), named[x.channel][1], options)
        for x in leads
    }
    comments = tuple(f"{key}: {settings[key]}" for key in ("age", "sex") if key in settings)
    return Loaded(Contents((path,), leads, timing.fs, comments), columns, timing.places)


def _stated_fs(settings: dict[str, str]) -> float | None:
    try:
        return cells.rate(settings["fs"]) if "fs" in settings else None
    except ValueError:
        return None


def _timing(
    where: str,
    time: Column | None,
    values: dict[int, np.ndarray],
    fs: float | None,
    options: InputOptions,
) -> Timing:
    """A stated rate wins. The times then only say which rows are missing, if they agree with it."""
    if not time:
        return Timing(fs or 0, None)
    is_clock, times = time.units == "clock", values.pop(time.place)
    try:
        found = find_timing(
            where,
            unwrap_midnight(times) if is_clock else times,
            1.0 if is_clock else seconds_in(time.units),
        )
    except EcgError:
        if not options.fs:
            raise
        return Timing(options.fs, None)
    if fs and abs(found.fs / fs - 1) > 0.01:
        if not options.fs:
            raise EcgError(
                f"{where}: says {fs:g} Hz, but its time column gives {found.fs:g} Hz; "
                "give the rate with --input-fs"
            )
        return Timing(fs, None)
    return Timing(fs or found.fs, found.places)


def _read_columns(
    folder: Folder, path: str, layout: Layout, signals: list[Column], time: Column | None
) -> dict[int, np.ndarray]:
    where = folder.show(path)
    columns = [*signals, time] if time else signals
    parts: dict[int, list[np.ndarray]] = {column.place: [] for column in columns}
    with io.TextIOWrapper(storage.open_read(folder.url(path)), layout.encoding, "replace") as file:
        marks = dict.fromkeys(parts, "")
        rows = _data_rows(where, file, layout, columns[-1].place)
        while chunk := list(islice(rows, _CELLS_AT_ONCE // len(layout.titles))):
            for column in columns:
                texts = [row[column.place] for _, row in chunk]
                # Only a column's small numbers show what its mark is, so the finding is kept.
                marks[column.place] = marks[column.place] or cells.thousands_mark(texts)
                values = _convert(where, chunk, texts, column, marks[column.place])
                with np.errstate(over="ignore"):
                    parts[column.place].append(values if column is time else values.astype("f4"))
    return {place: np.concatenate([np.zeros(0, "f4"), *parts.pop(place)]) for place in list(parts)}


def _data_rows(where: str, file: io.TextIOBase, layout: Layout, key: int) -> Iterator[Row]:
    """The rows of samples, without empty rows, comments, repeated titles and a footer.

    The cell in column `key` tells a row of samples from a row of words.
    """
    lines = islice(iter(lambda: file.readline(_LONGEST_LINE), ""), layout.first_line, None)
    width = len(layout.titles)
    footer: list[Row] = []  # or a damaged row, if samples follow it
    number = layout.first_line
    try:
        for number, row in enumerate(split_rows(lines, layout.separator), layout.first_line + 1):
            if footer or len(row) != width or not _PLAIN.fullmatch(row[key]):
                if _is_filler(row, layout):
                    continue
                too_wide = bool("".join(row[width:]).strip())
                row += [""] * (width - len(row))
                is_words = not _is_sample(row[key])
                if is_words or too_wide:
                    footer.append((number, row))
                    if is_words and len(footer) <= _LONGEST_FOOTER:
                        continue
                if footer:
                    line = printable(layout.separator.strip("\x1f").join(footer[0][1]))
                    raise EcgError(f"{where}: line {footer[0][0]} is no row of samples: {line!r}")
            yield number, row
    except csv.Error as error:
        raise EcgError(f"{where}: cannot read line {number + 1} ({error})") from None


def _is_filler(row: list[str], layout: Layout) -> bool:
    text = "".join(row).strip("\x1a\0 \t\xa0")
    is_comment = text.startswith("#") and not cells.is_missing(row[0])
    return not text or is_comment or [*map(cells.bare, row)] in (layout.titles, layout.units)


def _is_sample(cell: str) -> bool:
    return cells.is_missing(cell) or cells.is_value(cell)


def _convert(
    where: str, rows: list[Row], texts: list[str], column: Column, thousands: str
) -> np.ndarray:
    parse = cells.time_of_day if column.units == "clock" else cells.number
    try:
        if column.units == "clock":
            return np.array([*map(parse, texts)])
        return cells.numbers(texts, thousands)
    except ValueError:
        for (number, _), text in zip(rows, texts, strict=True):
            try:
                parse(text)
            except ValueError:
                raise EcgError(
                    f"{where}: line {number}, column {column.place + 1}: "
                    f"{printable(text, 30)!r} is not a number"
                ) from None
        raise
