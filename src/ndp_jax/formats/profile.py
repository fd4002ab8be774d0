"""The demand's profile: a table of hours, and how many trips set out in each."""

import re
from pathlib import Path

from ndp_jax.city.reading import DETECT
from ndp_jax.errors import InputError
from ndp_jax.formats.tables.columns import read_table
from ndp_jax.formats.tables.matrices import TOTAL
from ndp_jax.formats.tables.sources import read_source
from ndp_jax.hours import (
    HOUR,
    Window,
    are_fractions,
    by_hour,
    overlap,
    read_column,
    read_time,
)
from ndp_jax.phrases import hours_of
from ndp_jax.timetable.timetable import Timetable

HEADINGS = {
    "hour": ("hour", "time", "from", "start", "hours", "period", "time period", "time of day"),
    "share": ("share", "trips", "weight", "percent", "demand", "boardings", "passengers"),
}


ALL_HOURS = re.compile(rf"{TOTAL.pattern}|all day|daily", re.I)


def _are_moments(*cells: str) -> bool:
    """Such as 07:00 and 07:30, which are parts of one hour."""
    return len({read_time(cell) for cell in cells} - {None}) == len(cells)


def read_profile(path: Path, today: Timetable) -> dict[int, float]:
    """A row for several hours is spread evenly over them."""
    table = read_table(read_source(path, DETECT), HEADINGS, {"to": ("to", "end", "until")})
    table = table.only(
        [i for i, x in enumerate(table.columns["hour"]) if not ALL_HOURS.fullmatch(x)]
    )
    table.columns["share"][:] = (cell.rstrip("% \xa0") for cell in table.columns["share"])
    cells, spans = table.columns["hour"], list[Window]()
    if "to" in table.columns and not are_fractions(cells):
        cells = [f"{a}-{b}" for a, b in zip(cells, table.columns["to"], strict=True)]
    read = read_column(cells, table.error)
    for row, cell in enumerate(cells):
        if not (span := read[cell]):
            raise table.error(row, f"hours are such as 7, 7 AM or 07:00-09:00, not {cell!r}")
        again = [x for x, old in zip(cells, spans, strict=False) if overlap(span, old)]
        if any(x == cell or not _are_moments(x, cell) for x in again):
            raise table.error(row, f"the hour {cell} is given twice")
        spans.append(span)
    profile = by_hour(spans, table.numbers("share").tolist())
    departures, settings = [trip.start for trip in today.running], today.settings
    running = max(min(departures) - HOUR, 0), max(trip.end for trip in today.running)
    window = settings.window if settings.hours_given else running
    hours = range(window[0] // HOUR, -(-window[1] // HOUR))
    if not any(profile.get(hour, profile.get(hour % 24)) for hour in hours):
        raise InputError(
            f"{path} leaves no one to score: no trips set out in the city's hours, "
            f"{hours_of(window)}"
        )
    return profile
