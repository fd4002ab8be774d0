"""Which rows are of the import's kind of day, and over how many days they are spread."""

import re
from dataclasses import replace
from datetime import date

import pandas as pd

from ndp_jax.errors import InputError
from ndp_jax.formats.counts.dates import is_one_day, kinds_of_day, read_dates, read_kinds
from ndp_jax.formats.counts.reading import Counts
from ndp_jax.phrases import counted, some

PLAINLY_A_DAY = r"av(era)?g|mean|daily|per day|week ?day|saturday|sunday|typical"
SURELY_COUNTED = 5
"""Boardings a day. A busier stop that has no row on some day was not counted then."""
LONGEST = {"year": 366, "month": 31, "week": 7, "": 184}
"""The most days in one of each, or in a season."""


def _kind(day: date) -> str:
    return ("weekday", "Saturday", "Sunday")[max(day.weekday() - 4, 0)]


def _refuse(counts: Counts, role: str, day: date) -> InputError:
    labels = some(sorted(counts.cells[counts.roles[role]].unique()), 8)
    return InputError(
        f"{counts.path}: which rows are of a {_kind(day)}? {counts.roles[role]!r} has {labels}. "
        "Write Weekday, Saturday and Sunday there, or import another --date."
    )


def _of_the_kind(counts: Counts, cells: pd.Series, day: date, notes: list[str]) -> Counts:
    kinds = read_kinds(cells.unique())
    fitting = [label for label, days in kinds.items() if day.weekday() in days]
    # Single days win over a row for them all, which may be their sum or their mean.
    fitting = [x for x in fitting if is_one_day(x)] or fitting
    if not fitting and (len(kinds) > 1 or any(kinds.values())):
        raise _refuse(counts, "day", day)
    if others := [label or "(empty)" for label in kinds if fitting and label not in fitting]:
        notes.append(f"Counts: took the rows of {some(fitting)}, and not those of {some(others)}")
    return counts.only(cells.isin(fitting or kinds))


def _of_one_year(counts: Counts, cells: pd.Series, day: date, notes: list[str]) -> Counts:
    years = {x: re.findall(r"\d{4}|\d\d", x) for x in cells.unique()}
    if not all(years.values()):
        raise counts.error(cells.map(years).map(len).argmin(), "this is no year such as 2027")
    nearest = min(years, key=lambda x: abs(int(years[x][0]) % 100 - day.year % 100 + 0.1))
    notes.append(f"Counts: of the years {some(sorted(years))}, took {nearest}")
    return counts.only(cells == nearest)


def _dated(counts: Counts, cells: pd.Series, days: float | None) -> tuple[Counts, pd.Series | None]:
    """With each row's date, unless the dates only mark longer spans."""
    dates = cells.map(read_dates(cells.tolist(), counts.error))
    distinct = set(dates)
    monthly = len(distinct) > 1 and {x.day for x in distinct} == {1}
    if monthly or (days and days > len(distinct)):
        roles = {role: name for role, name in counts.roles.items() if role != "date"}
        return replace(counts, roles=roles | {"span": counts.roles["date"]}), None
    return counts, dates


def one_kind_of_day(
    counts: Counts, day: date, days: float | None, notes: list[str]
) -> tuple[Counts, pd.Series]:
    """The rows that are wanted, and which day or span each is of. `days` is `--count-days`."""
    dates = None
    if (cells := counts.role("date")) is not None:
        counts, dates = _dated(counts, cells, days)
    cells = counts.role("day")
    if cells is not None and (dates is None or any(map(kinds_of_day, cells.unique()))):
        counts = _of_the_kind(counts, cells, day, notes)
    elif dates is not None:
        own = dates.map(_kind) == _kind(day)
        if not own.any():
            raise _refuse(counts, "date", day)
        if others := dates[~own].nunique():
            notes.append(f"Counts: left out {counted(others, 'date')} not on a {_kind(day)}")
        counts = counts.only(own)
    if dates is not None:
        return counts, dates[counts.cells.index].map(str)
    cells = counts.role("year")
    if cells is not None and cells.nunique() > 1 and (days or 0) <= LONGEST["year"]:
        counts = _of_one_year(counts, cells, day, notes)
    names = [counts.roles[x] for x in ("year", "span", "day") if x in counts.roles]
    labels = pd.Series("", counts.cells.index, object)
    for name in (name for name in names if counts.cells[name].nunique() > 1):
        labels = (labels + " " + counts.cells[name]).str.strip()
    return counts, labels


def _spans_are_added(counts: Counts, days: float | None) -> bool:
    """Whether `days` are those of all spans together, and not those of each."""
    name, kinds = counts.roles.get("span"), counts.role("day")
    if not name or counts.cells[name].nunique() < 2:
        return bool(days and days > 1)
    by_season = kinds is not None and re.search("season|booking|sign|pick|rating", name.lower())
    if not (days or by_season or re.search(PLAINLY_A_DAY, " ".join(counts.read).lower())):
        raise InputError(
            f"{counts.path}: is a row one day's count, or the sum of its {name!r}? Give "
            "--count-days 1 if it is a day's, or else the days of the whole file."
        )
    longest = next(
        x for word, x in LONGEST.items() if word in name.lower().replace("date", "month")
    )
    return bool(days and days > longest)


def per_day(
    counts: Counts, stops: pd.Series, when: pd.Series, days: float | None, notes: list[str]
) -> Counts:
    """The mean over the days on which each stop was counted."""
    labels, dated = list(when.unique()), "date" in counts.roles
    if dated and days and days not in (1, len(labels)):
        notes.append("Counts: --count-days is not needed, since the rows have their dates")
    if not dated and _spans_are_added(counts, days):
        return counts.scaled(1 / (days or 1))
    counts = counts.scaled(1 if dated else 1 / (days or 1))
    if len(labels) < 2:
        return counts
    over = f"{len(labels)} dates from {min(labels)} to {max(labels)}" if dated else some(labels, 7)
    notes.append(f"Counts: took the mean over {over}")
    ons, lines = counts.figures.on, counts.role("line")
    lines = pd.Series("", stops.index) if lines is None else lines
    seen = when.where(ons.notna())
    own, usual = (seen.groupby(x).transform("nunique") for x in ([stops, lines], lines))
    mean = ons.groupby([stops, lines]).transform("sum") / own
    # A file that has no zeros leaves out the days on which no one boarded.
    was_missed = (mean >= SURELY_COUNTED) | (ons == 0).any() | (own.max() == 1)
    return counts.scaled(1 / own.where(was_missed, usual).clip(lower=1))
