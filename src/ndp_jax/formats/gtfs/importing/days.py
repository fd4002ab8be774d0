"""Which services run when, and the day that stands for full weekday service."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float, Int

from ndp_jax.dates import WEEKDAYS
from ndp_jax.errors import InputError
from ndp_jax.formats.gtfs.feed import EXTRA, FeedTables
from ndp_jax.phrases import counted

DAYS_AFTER_A_START = 372
MOST_DAYS = 4000
"""Of a calendar's days, the latest so many are compared."""
FULL = 0.9
MUCH_MORE = 1.25


@dataclass(frozen=True)
class Calendar:
    """Days are ordinals, and 1 is a Monday."""

    weeks: pd.DataFrame
    exceptions: pd.DataFrame

    @property
    def services(self) -> set[str]:
        return {*self.weeks.service_id, *self.exceptions.service_id}

    def days(self) -> Int[np.ndarray, " days"]:
        """Those on which the service may differ from all earlier ones."""
        dates = zip(self.weeks.start_date, self.weeks.end_date, strict=True)
        spans = {(int(a), int(min(b, a + DAYS_AFTER_A_START))) for a, b in dates}
        days = [np.arange(first, last + 1) for first, last in sorted(spans)[-MOST_DAYS:]]
        return np.unique(np.concatenate([*days, self.exceptions.date.to_numpy(int)]))[-MOST_DAYS:]

    def running(
        self, services: pd.Index, days: Int[np.ndarray, " days"]
    ) -> Bool[np.ndarray, "services days"]:
        runs, weeks = np.zeros((len(services) + 1, len(days) + 1), bool), self.weeks
        first, last = weeks[["start_date", "end_date"]].to_numpy().T[..., None]
        within = (first <= days) & (days <= last)
        usual = within & (weeks[list(WEEKDAYS)].to_numpy()[:, (days - 1) % 7] == 1)
        np.logical_or.at(runs[:, :-1], services.get_indexer(weeks.service_id), usual)
        rows = services.get_indexer(self.exceptions.service_id)
        columns = pd.Index(days).get_indexer(self.exceptions.date.astype(int))
        runs[rows, columns] = self.exceptions.exception_type == 1
        return runs[:-1, :-1]


def _ordinal(text: str) -> float:
    try:
        digits = text.replace("-", "").removesuffix(".0")
        return date.fromisoformat(digits).toordinal() if len(digits) == 8 else np.nan
    except ValueError:
        return np.nan


def read_calendar(tables: FeedTables, needed: pd.Series) -> Calendar:
    """A bad row is refused if its service is among those `needed`."""
    if tables["calendar"].empty and tables["calendar_dates"].empty:
        raise InputError(f"{tables.path}: a GTFS feed needs calendar.txt or calendar_dates.txt")
    parts = []
    for name, dates, marks, allowed in (
        ("calendar", ("start_date", "end_date"), WEEKDAYS, (0, 1)),
        ("calendar_dates", ("date",), ("exception_type",), (1, 2)),
    ):
        frame = tables[name].copy()
        matters = frame.service_id.isin(needed)
        bad = tables.damage(name, frame[EXTRA] != "", EXTRA, "", matters)
        for column in dates:
            ordinals = {day: _ordinal(day) for day in frame[column].unique()}
            frame[column] = frame[column].map(ordinals).astype(float)
            undated = frame[column].isna() & ~bad
            bad |= tables.damage(name, undated, column, "is not YYYYMMDD", matters)
        for column in marks:
            frame[column] = tables.numbers(name, column).mask(frame[column] == "", 0)
            cause = f"is not {allowed[0]} or {allowed[1]}"
            bad |= tables.damage(name, ~frame[column].isin(allowed) & ~bad, column, cause, matters)
        parts.append(frame[~bad])
    return Calendar(*parts)


def service_by_day(
    feeds: Sequence[tuple[Calendar, pd.DataFrame]], days: Int[np.ndarray, " days"]
) -> Float[np.ndarray, "2 days"]:
    """The lines that run and their departures, from each feed's calendar and its trips' `runs`."""
    counts = np.zeros((2, len(days)))
    for calendar, trips in feeds:
        table = trips.pivot_table("runs", "route_id", "service_id", "sum", fill_value=0)
        by_line = table.to_numpy(np.float32) @ calendar.running(table.columns, days)
        counts += (by_line > 0).sum(0), by_line.sum(0)
    return counts.round(3)


def _near_the_top(values: Float[np.ndarray, " days"], times: int) -> Bool[np.ndarray, " days"]:
    """Near the highest level that is reached so many times: an event is not the usual service."""
    level = np.sort(values)[-min(times, (len(values) + 2) // 3)]
    return (values >= FULL * level) & (values <= level / FULL)


def usual_day(days: Int[np.ndarray, " days"], counts: Float[np.ndarray, "2 days"]) -> date | None:
    """The first weekday with the commonest of the full timetables. None if nothing ever runs."""
    (lines, runs), chosen = counts, np.flatnonzero(counts[1])
    if not len(chosen):
        return None
    weekdays = chosen[(days[chosen] - 1) % 7 < 5]
    chosen = weekdays if len(weekdays) else chosen
    # One day in five may be a Friday with its night buses, so the bar for departures is higher.
    chosen = chosen[lines[chosen] >= FULL * np.sort(lines[chosen])[-min(3, (len(chosen) + 2) // 3)]]
    chosen = chosen[_near_the_top(runs[chosen], 6)]
    often = Counter(runs[chosen].tolist())
    usual = max(often, key=lambda count: (often[count], count))
    return date.fromordinal(int(days[chosen[runs[chosen] == usual][0]]))


def busier_days(
    days: Int[np.ndarray, " days"],
    counts: Float[np.ndarray, "2 days"],
    own: Float[np.ndarray, " 2"],
) -> str:
    """A warning, if other days have much more than the `own` lines or departures."""
    if not (more := (counts > MUCH_MORE * own[:, None]).any(0)).any():
        return ""
    most = np.argmax(counts[1] * more)
    return (
        f"Warning: much more runs on {counted(int(more.sum()), 'other day')}, such as "
        f"{date.fromordinal(int(days[most]))} with {counts[0, most]:g} routes and "
        f"{counts[1, most]:.0f} "
        f"departures, against {own[0]:g} and {own[1]:.0f}. --date chooses the day"
    )
