"""week.json: a city's other usual days, and the dates that run like each."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from ndp_jax.city.geometry import pack, unpack
from ndp_jax.extras import need_feed_readers
from ndp_jax.formats.documents import CONVERTER, format_document, read_document, unless_damaged
from ndp_jax.formats.timetables import AGAIN, TripRow, TripRows, trip_reader
from ndp_jax.timetable.timetable import Timetable
from ndp_jax.timetable.week import Dates, LikeDays, UsualDay, Week, other_day

WEEK_FILE, WEEK_VERSION = "week.json", 1


@dataclass(frozen=True)
class _Day:
    kinds: list[str]
    like: list[tuple[str, int, list[int], list[str], list[str], float]]
    """The fields of `LikeDays`. The dates are steps from one ordinal to the next, here as below."""
    extras: list[TripRow]
    dates: list[date]
    trips: list[TripRow]
    paths: list[tuple[int, int, Any]]
    copies: dict[str, list[str]]
    """These four are empty for the city's own day, which is in timetable.json."""


@dataclass(frozen=True)
class _Document:
    days: list[_Day]
    runs: list[Any]
    spans: list[tuple[date, date]]
    unlike: list[int]
    timepoints: dict[str, list[int]]


def _steps(dates: Dates) -> list[int]:
    return np.diff(dates, prepend=0).tolist()


def format_week(week: Week) -> str:
    rows = TripRows()

    def day(usual: UsualDay) -> dict[str, object]:
        own, other = usual.timetable, usual is not week.days[0]
        return {
            "kinds": usual.kinds,
            "like": [[*(vars(x) | {"dates": _steps(x.dates)}).values()] for x in usual.like],
            "extras": list(map(rows.row, usual.extras)),
            "dates": [str(x.day) for x in own.settings.sources if other],
            "trips": [rows.row(x) for x in own.trips if other],
            "paths": [
                [*leg, pack(x)]
                for leg, x in own.stops.paths.items()
                if leg not in week.today.stops.paths
            ],
            "copies": own.settings.copies if other else {},
        }

    content = {
        "days": list(map(day, week.days)),
        "runs": rows.runs,
        "spans": [list(map(str, span)) for span in week.spans],
        "unlike": _steps(week.unlike),
        "timepoints": week.timepoints,
    }
    return format_document(WEEK_VERSION, content)


def _week(file: _Document, today: Timetable) -> Week:
    trip, days = trip_reader(file.runs, len(today.stops)), []
    for x in file.days:
        paths = {(a, b): unpack(steps) for a, b, steps in x.paths}
        own = (
            other_day(today, dict(enumerate(x.dates)), [*map(trip, x.trips)], paths, x.copies)
            if x.trips
            else today
        )
        like = [
            LikeDays(kind, feed, np.cumsum(steps), lacks, more, a_year)
            for kind, feed, steps, lacks, more, a_year in x.like
        ]
        days.append(UsualDay(x.kinds, own, like, list(map(trip, x.extras))))
    if days[0].timetable is not today or len(file.spans) != len(today.settings.sources):
        raise ValueError("it is of another timetable")
    return Week(days, file.spans, np.cumsum(file.unlike, dtype=int), file.timepoints)


def read_week(folder: Path, today: Timetable) -> Week:
    if (path := folder / WEEK_FILE).exists():
        content = read_document(path, WEEK_VERSION)
        with unless_damaged(path, f". {AGAIN}"):
            return _week(CONVERTER.structure(content, _Document), today)
    need_feed_readers()
    from ndp_jax.formats.gtfs.importing.week import week_of_kept_feeds

    return week_of_kept_feeds(folder, today)
