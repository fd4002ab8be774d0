"""Boardings and alightings by stop, as agencies save them: which column is what."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
from jaxtyping import Float

from ndp_jax.city.reading import Reading
from ndp_jax.errors import InputError
from ndp_jax.formats.counts.dates import DATE, kinds_of_day, names_days
from ndp_jax.formats.tables.columns import (
    Header,
    Table,
    pick_column,
    split_rows,
    table_of,
    wordiest,
)
from ndp_jax.formats.tables.numbers import NOTHING, is_number, parse_counts
from ndp_jax.formats.tables.sources import read_source
from ndp_jax.formats.tables.text import Text
from ndp_jax.formats.tables.units import words_of
from ndp_jax.hours import AmbiguousHoursError, Window, read_hours
from ndp_jax.phrases import hours_of, some, unused

ON = r"\b(board\w*|ons?|entries|entry|einst\w+|embarq\w+|montées?|subidas?|instappers)\b"
OFF = (
    r"\b(alight\w*|deboard\w*|offs?|exits?|ausst\w+|desembarq\w+|descentes?|bajadas?|uitstappers)\b"
)
RIDERS = r"\b(ridership|riders|passengers|pax|validations|taps)\b"
"""Taken for boardings, if no column is plainer."""
NO_COUNT = (
    r"\b(on board|on time|onboard|max\w*|min|rank|percent|pct|share|per trip|per hour|lift|bike|"
    r"bicycle|wheelchair|ramp)\b"
)
DOOR = r"\b(front|rear|middle|back|doors?|[1-6])\b"
NO_KEY = (
    r"\b(lat\w*|lon\w*|x|y|seq\w*|order|load|trips?|date|days?|year|month|rank|total|avg|max|time|"
    r"dwell|distance|vehicle|relationship|source)\b"
)
SUMMARY = r"(grand |sub ?)?(totals?|average|minimum|maximum|std dev)( for .*)?"
PERHAPS_SUMMARY = r"sum|mean|min|max|count|.* total"
"""A line or a stop may be called so too."""
ROLES = {
    "line": r"(route|line|linie|ligne|linha)( (id|no|number|num|name|short name))?",
    "trip": r"trip( (id|no|number|num|key|code))?( scheduled| performed)?",
    "sequence": r"(trip )?stop seq(uence)?|seq(uence)?",
    "direction": r"dir(ection)?( (id|name))?",
    "date": r"(service |operating |operation |survey |count |transit |calendar )?date|datum|fecha",
    "day": r"(service |operating )?(day ?type|type of day|day|day of( the)? week|weekday|dow|"
    r"schedule)( name| code| id)?",
    "hour": r"(service |actual |schedule |scheduled |trip )?(departure |arrival |start )?"
    r"(hours?|hr|time|period|timestamp|date ?time)( of day| beginning| period| band| name)?",
    "year": r"(fiscal |calendar |service )?(year|yr)|fy|jahr|année|año",
    "span": r"(year |service )?(month|quarter|season|week|booking|sign ?up|pick|rating)( \w+)?",
}
"""What a column may say of its rows, besides their stop."""


@dataclass(frozen=True)
class Counts:
    """One entry for each row, or for each of its hours where they are columns."""

    path: Path
    cells: pd.DataFrame
    """As typed, but for the counts themselves."""
    figures: pd.DataFrame
    """`on` and `off`, which are NaN where nothing was counted, and the file's `line`."""
    roles: Mapping[str, str]
    """For those of `ROLES` that it has, the column."""
    keys: Sequence[str]
    """The columns that may say which stop it is."""
    read: Sequence[str]
    """The columns of boardings and alightings."""

    def role(self, name: str) -> pd.Series | None:
        return self.cells[self.roles[name]] if name in self.roles else None

    def only(self, rows: pd.Series) -> "Counts":
        return replace(self, cells=self.cells[rows], figures=self.figures[rows])

    def scaled(self, factors: pd.Series | float) -> "Counts":
        scaled = {key: self.figures[key] * factors for key in ("on", "off")}
        return replace(self, figures=self.figures.assign(**scaled))

    def error(self, position: int, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.figures.line.iloc[position]}: {cause}")


def _words(heading: str) -> str:
    return words_of(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))


def _table(text: Text, asked: str | None) -> Table:
    """A second row of headings is joined to the first, whose merged cells reach to the right."""

    def names_counts(header: Header) -> bool:
        named = (x == asked or re.search(f"{ON}|{RIDERS}", _words(x)) for x in header.typed)
        return header.words > 1 and any(named)

    header = wordiest(text, names_counts)
    number, mark, headings = header.line, header.delimiter, header.typed
    body = list(split_rows(text, mark, number))
    before = split_rows(text, mark, max(number - 2, 0), number - 1)
    above = [cells for _, cells in before if sum(map(bool, cells)) > 1]
    levels = [*above * ("" in headings or len({*headings}) < len(headings)), headings]
    if body and not any(map(is_number, body[0][1])) and len(body) > 1:
        levels.append(body.pop(0)[1])
    names, width, reach = list[str](), max(map(len, levels)), ""
    for first, *rest in zip(*([*x, *[""] * (width - len(x))] for x in levels), strict=True):
        reach = first or reach
        names.append(unused(" ".join([reach if any(rest) else first, *rest]).strip(), names))
    body = [row for row in body if row[1] != headings]
    for line, cells in (row for row in body if any(row[1][width:])):
        raise InputError(f"{text.path}, line {line}: {len(cells)} values under {width} headings")
    return replace(table_of(text, body, {name: i for i, name in enumerate(names)}), delimiter=mark)


def _without_summaries(table: Table, roles: Mapping[str, str]) -> Table:
    """Totals over a column of `roles` stay: which of the two to believe is settled later."""
    cells, found = pd.DataFrame(table.columns, dtype=object), np.zeros(len(table.lines), bool)
    gaps = (cells.iloc[:, :3] == "").any(axis=1).to_numpy()
    for name in cells:
        words = {cell: words_of(cell) for cell in cells[name].unique() if not is_number(cell)}
        sure, perhaps = (
            cells[name].isin([x for x in words if re.fullmatch(kind, words[x])]).to_numpy()
            for kind in (SUMMARY, PERHAPS_SUMMARY)
        )
        found |= (sure & (name != roles.get("hour"))) | (perhaps & gaps)
    return table.only(np.flatnonzero(~found).tolist())


def _hours_in(heading: str) -> Window | None:
    with suppress(AmbiguousHoursError):
        return read_hours(re.sub(f"{ON}|{OFF}|{RIDERS}", " ", heading.lower().replace("_", " ")))
    return None


def _of_the_day(names: Sequence[str], weekday: int) -> list[str]:
    own = [x for x in names if weekday in kinds_of_day(_words(x), among_words=True)]
    return own or list(names)


def _boardings(table: Table, numeric: Sequence[str], weekday: int) -> tuple[list[str], bool]:
    """One column, or one for each door. Or else one for each hour, and then it says so."""
    counts = [name for name in numeric if not re.search(f"{OFF}|{NO_COUNT}", _words(name))]
    found, riders = ([x for x in counts if re.search(words, _words(x))] for words in (ON, RIDERS))
    clocks = [
        x for x in counts if re.search(r"\d ?([:h]|[ap]\.?m)|hour", x.lower()) and _hours_in(x)
    ]
    found = _of_the_day(found or riders or clocks, weekday)
    hourly = [name for name in found if _hours_in(name)]
    if len(hourly) < 13:  # Fewer may be quarters, months or lines.
        hourly = [x for x in hourly if x in clocks or not re.search(r"\d", x)]
    plain = [x for x in found if re.fullmatch(f"(total )?({ON})( total)?", _words(x))]
    by_name = not any(name in clocks for name in hourly)
    if len({*map(_hours_in, hourly)}) == len(hourly) > 2 and not (
        plain and by_name and len(hourly) < 13
    ):
        return hourly, True
    doors = {" ".join(re.sub(DOOR, "", _words(name)).split()) for name in found}
    if not plain and len(doors) == 1 and all(re.search(DOOR, _words(name)) for name in found):
        return found, False
    if len(found := plain or found) != 1:
        candidates = some(found or numeric or list(table.columns), 20)
        advice = f"Name one of {candidates} with --counts-column."
        raise InputError(f"{table.path}: which column has the boardings? {advice}")
    return found, False


def _numbers(table: Table, name: str | None) -> Float[np.ndarray, " rows"]:
    if name is None:
        return np.full(len(table.lines), np.nan)
    cells, decimal = table.columns[name], table.text.reading.decimal
    values = parse_counts(
        cells, table.delimiter, decimal, table.blame(f"count {name!r}"), signed=False
    )
    return np.where([cell.lower() in NOTHING for cell in cells], np.nan, values)


def _roles(table: Table) -> dict[str, str]:
    """Days and dates are known by their look, whatever their heading. Of rivals, the fullest."""
    roles = dict[str, str]()
    for name, cells in sorted(table.columns.items(), key=lambda x: -sum(map(bool, x[1]))):
        distinct = islice(dict.fromkeys(cells), 50)
        values = {cell for cell in distinct if not re.fullmatch(f"{SUMMARY}|", words_of(cell))}
        role = next((x for x, words in ROLES.items() if re.fullmatch(words, _words(name))), None)
        if values and all(DATE.fullmatch(x) for x in values) and role in (None, "day", "span"):
            role = "date"
        elif values and role in (None, "hour", "span") and names_days(values):
            role = "day"
        # A column of numbers under a weekday's name holds that day's counts.
        if role and values and not (_words(name) == "weekday" and len(values) > 7):
            roles.setdefault(role, name)
    return roles


def read_counts(path: Path, reading: Reading, asked: str | None, weekday: int) -> Counts:
    """Of columns for several kinds of day, it takes those of this `weekday`."""
    table = _table(read_source(path, reading), asked)
    table = _without_summaries(table, roles := _roles(table))
    if "record_use" in table.columns:  # In GTFS-ride, 1 marks a row without counts.
        table = table.only([i for i, x in enumerate(table.columns["record_use"]) if x != "1"])
    samples = {name: [x for x in cells if x][:1000] for name, cells in table.columns.items()}
    numeric = [
        x for x, cells in samples.items() if 2 * sum(map(is_number, cells)) >= len(cells) > 0
    ]
    chosen = pick_column(table.path, table.columns, asked, "--counts-column")
    unsure = [name for name in numeric if name not in roles.values()]
    ons, hourly = ([chosen], False) if chosen else _boardings(table, unsure, weekday)
    others = {re.sub(OFF, "", _words(x)): x for x in numeric if re.search(OFF, _words(x))}
    only = next(iter(others.values())) if len(others) == len(ons) == 1 else None
    offs = [others.get(re.sub(ON, "", _words(name)), only) for name in ons]
    roles = {role: name for role, name in roles.items() if name not in ons}
    counted = f"{ON}|{OFF}|{RIDERS}"
    named = [x for x in table.columns if x not in ons and not re.search(counted, _words(x))]
    cells = pd.DataFrame({x: table.columns[x] for x in {*named, *roles.values()}}, dtype=object)
    cells = cells[[name for name in table.columns if name in cells]]
    parts = [
        pd.DataFrame({"on": _numbers(table, a), "off": _numbers(table, b), "line": table.lines})
        for a, b in zip(ons, offs, strict=True)
    ]
    figures = pd.concat(parts)
    if not hourly:
        figures = figures.groupby(level=0).sum(min_count=1).assign(line=table.lines)
    else:
        roles["hour"] = hour = unused("hours", table.columns)
        spans = [hours_of(_hours_in(name) or (0, 0)) for name in ons]
        cells = pd.concat([cells.assign(**{hour: span}) for span in spans])
    keys = [x for x in named if x not in roles.values() and not re.search(NO_KEY, _words(x))]
    cells, figures = (frame.reset_index(drop=True) for frame in (cells, figures))
    return Counts(table.path, cells, figures, roles, keys, [x for x in (*ons, *offs) if x])
