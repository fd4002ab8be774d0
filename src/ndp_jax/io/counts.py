"""Boardings and alightings by stop, as agencies save them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np
from jaxtyping import Float, Int

from ndp_jax.city.reading import Reading
from ndp_jax.errors import InputError
from ndp_jax.io.tables.columns import (
    DELIMITERS,
    HEADER_WITHIN,
    Table,
    pick_column,
    split_rows,
    table_of,
)
from ndp_jax.io.tables.numbers import NOTHING, is_number, parse_counts
from ndp_jax.io.tables.sources import read_source
from ndp_jax.io.tables.text import Text
from ndp_jax.io.tables.units import words_of
from ndp_jax.phrases import some, unused

ON = r"\b(board\w*|ons?|entries|entry|einst\w+|embarq\w+|montées?|subidas?|instappers)\b"
OFF = (
    r"\b(alight\w*|deboard\w*|offs?|exits?|ausst\w+|desembarq\w+|descentes?|bajadas?|uitstappers)\b"
)
RIDERS = r"\b(ridership|riders|passengers|pax|validations|taps)\b"
"""Taken for boardings, if no column is plainer."""
NO_COUNT = (
    r"\b(on board|on time|onboard|max\w*|min|rank|percent|pct|share|per trip|per hour|lift|bike|"
    r"bicycle|wheelchair)\b"
)
NO_KEY = (
    r"\b(lat\w*|lon\w*|x|y|seq\w*|order|load|trips?|date|days?|year|month|rank|total|avg|max)\b"
)
SUMMARY = r"(grand |sub ?)?(totals?|average|minimum|maximum|std dev)( for .*)?"
PERHAPS_SUMMARY = r"sum|mean|min|max|count|.* total"
"""A line or a stop may be called so too."""
ROLES = {
    "line": r"(route|line|linie|ligne|linha)( (id|no|number|num|name|short name))?",
    "hour": r"(departure |start )?(hour|hr|time)( of day| beginning)?",
    "day": r"(service )?(day ?type|day|day of week|schedule)",
}
DAY_KINDS = (
    r"week ?days?|wkdy?|mon fri|monday|tuesday|wednesday|thursday|friday",
    r"sat(urday)?s?",
    r"sun(day)?s?",
)


@dataclass(frozen=True)
class Counts:
    """One entry for each row, or for each of its hours where they are columns."""

    path: Path
    keys: Mapping[str, Sequence[str]]
    """The columns that may say which stop it is."""
    ons: Float[np.ndarray, " rows"]
    offs: Float[np.ndarray, " rows"]
    """Both are NaN where nothing was counted."""
    lines: Sequence[str] | None
    hours: Int[np.ndarray, " rows"] | None
    columns: str
    """Those that were read, in words."""


def _words(heading: str) -> str:
    return words_of(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))


def _hour(cell: str) -> int | None:
    found = re.search(
        r"(?<![\d/-])([0-2]?\d)(:[0-5]\d(:[\d.]+)?|\.0)? ?([ap])?\.?m?(?![\d/])", cell.lower()
    )
    if not found:
        return None
    return int(found[1]) % 12 + 12 * (found[4] == "p") if found[4] else int(found[1])


def _is_summary(cells: Sequence[str]) -> bool:
    words = f"{SUMMARY}|{PERHAPS_SUMMARY}" if "" in cells[:3] else SUMMARY
    return any(re.fullmatch(words, words_of(cell)) for cell in cells)


def _table(text: Text, asked: str | None) -> Table:
    """A second row of headings is joined to the first, whose merged cells reach to the right."""

    def merit(row: tuple[int, str, list[str]]) -> tuple[bool, int, int]:
        cells = row[2]
        names = any(cell == asked or re.search(f"{ON}|{RIDERS}", _words(cell)) for cell in cells)
        wordy = sum(bool(cell) and not is_number(cell) for cell in cells)
        return names and wordy > 1, wordy, -row[0]

    top = islice(enumerate(text.lines, 1), HEADER_WITHIN)
    rows = [
        (i, mark, x)
        for i, line in top
        for mark in DELIMITERS[:-1]
        for _, x in split_rows(text.path, [line[:10_000]], mark)
    ]
    if not rows:
        raise InputError(f"{text.path}: no table in it")
    number, mark, headings = max(rows, key=merit)
    body = list(split_rows(text.path, text.lines, mark, number))
    above = [x for i, own, x in rows if (i, own) == (number - 1, mark) and sum(map(bool, x)) > 1]
    levels = [*above * ("" in headings or len({*headings}) < len(headings)), headings]
    if body and not any(map(is_number, body[0][1])) and len(body) > 1:
        levels.append(body.pop(0)[1])
    names, width, reach = list[str](), max(map(len, levels)), ""
    for first, *rest in zip(*([*x, *[""] * (width - len(x))] for x in levels), strict=True):
        reach = first or reach
        names.append(unused(" ".join([reach if any(rest) else first, *rest]).strip(), names))
    body = [row for row in body if not _is_summary(row[1])]
    for line, cells in (row for row in body if any(row[1][width:])):
        raise InputError(f"{text.path}, line {line}: {len(cells)} values under {width} headings")
    return replace(table_of(text, body, {name: i for i, name in enumerate(names)}), delimiter=mark)


def _of_the_day(names: Sequence[str], weekday: int) -> list[str]:
    own = DAY_KINDS[max(weekday - 4, 0)]
    return [name for name in names if re.search(rf"\b({own})\b", _words(name))] or list(names)


def _boardings(table: Table, numeric: Sequence[str], asked: str | None, weekday: int) -> list[str]:
    """One column, or one for each hour."""
    if name := pick_column(table.path, table.columns, asked, "--counts-column"):
        return [name]
    counts = [name for name in numeric if not re.search(f"{OFF}|{NO_COUNT}", _words(name))]
    found, riders = ([x for x in counts if re.search(words, _words(x))] for words in (ON, RIDERS))
    found = _of_the_day(found or riders, weekday)
    hourly = [name for name in found if _hour(name) is not None]
    if len(hourly) < 13:  # Fewer may be quarters, months or lines.
        hourly = [x for x in hourly if re.search(r"\d ?([:h]|[ap]\.?m)|hour", x.lower())]
    if len({*map(_hour, hourly)}) == len(hourly) > 2:
        return hourly
    plain = [x for x in found if re.fullmatch(f"(total )?({ON})( total)?", _words(x))]
    if len(found := plain or found) != 1:
        candidates = some(found or numeric or list(table.columns), 20)
        advice = f"Name one of {candidates} with --counts-column."
        raise InputError(f"{table.path}: which column has the boardings? {advice}")
    return found


def _numbers(table: Table, name: str | None) -> Float[np.ndarray, " rows"]:
    if name is None:
        return np.full(len(table.lines), np.nan)
    cells, decimal = table.columns[name], table.text.reading.decimal
    values = parse_counts(
        cells, table.delimiter, decimal, table.blame(f"count {name!r}"), signed=False
    )
    return np.where([cell.lower() in NOTHING for cell in cells], np.nan, values)


def _hours(table: Table, name: str) -> Int[np.ndarray, " rows"] | None:
    """None for periods such as "AM peak", which are only added up."""
    hours = [_hour(cell) for cell in table.columns[name]]
    return None if None in hours else np.array(hours)


def read_counts(path: Path, reading: Reading, asked: str | None, weekday: int) -> Counts:
    """Of several kinds of day, it takes that of this `weekday`."""
    table = _table(read_source(path, reading), asked)
    columns, rows = table.columns, len(table.lines)
    numeric = [
        x
        for x, cells in columns.items()
        if 2 * sum(map(is_number, cells)) >= sum(map(bool, cells)) > 0
    ]
    ons = _boardings(table, numeric, asked, weekday)
    others = {re.sub(OFF, "", _words(x)): x for x in numeric if re.search(OFF, _words(x))}
    only = next(iter(others.values())) if len(others) == len(ons) == 1 else None
    offs = [others.get(re.sub(ON, "", _words(name)), only) for name in ons]
    roles = {
        role: x
        for role, words in ROLES.items()
        for x in reversed(columns)
        if re.fullmatch(words, _words(x))
    }
    taken = np.ones(rows, bool)
    if "day" in roles:
        taken = np.isin(cells := columns[roles["day"]], _of_the_day(sorted(set(cells)), weekday))
    at = np.tile(np.flatnonzero(taken), len(ons))
    hours = _hours(table, roles["hour"]) if "hour" in roles else None
    hours = (
        np.repeat([*map(_hour, ons)], taken.sum())
        if len(ons) > 1
        else None
        if hours is None
        else hours[at]
    )
    unread = (
        x
        for x in columns
        if x not in roles.values() and not re.search(f"{ON}|{OFF}|{RIDERS}|{NO_KEY}", _words(x))
    )
    used = [repr(name) for name in (*ons, *offs, *roles.values()) if name]
    return Counts(
        table.path,
        {name: [columns[name][i] for i in at] for name in unread if name not in ons},
        ons=np.concatenate([_numbers(table, name)[taken] for name in ons]),
        offs=np.concatenate([_numbers(table, name)[taken] for name in offs]),
        lines=[columns[roles["line"]][i] for i in at] if "line" in roles else None,
        hours=hours,
        columns=some(used, 5),
    )
