"""The dates that get the changes, and services for them."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
from jaxtyping import Int

from ndp_jax.dates import WEEKDAYS
from ndp_jax.formats.gtfs.service_days import ServiceDays
from ndp_jax.formats.gtfs.writing.source import SourceFeed
from ndp_jax.formats.gtfs.writing.table import Row
from ndp_jax.phrases import unused
from ndp_jax.timetable.week import Dates


class EquivalentDays(NamedTuple):
    """Dates that get the changes, and have one set of ids."""

    days: Dates
    trips: dict[str, str]
    """For each trip of the usual day or extra that runs then, its id on these dates."""
    usual: bool
    """Whether they run the usual day's very trips, and so its blocks."""


def equivalent_days(
    calendar: ServiceDays, usual: date, extras: Sequence[str], dates: Dates
) -> list[EquivalentDays]:
    """The usual day's own come first."""
    own, found = calendar.trips_on(usual.toordinal()), []
    known = calendar.keys_of([*own.values(), *extras])
    for days in calendar.alike(dates):
        theirs = calendar.trips_on(days[0])
        found.append(
            EquivalentDays(
                days,
                {name: theirs[key] for key, name in known.items() if key in theirs},
                theirs == own,
            )
        )
    return sorted(found, key=lambda twins: not twins.usual)


def _text(day: int) -> str:
    return date.fromordinal(day).isoformat().replace("-", "")


def extend_calendar(
    feed: SourceFeed, calendar: ServiceDays, dates: Dates, models: Mapping[int, int]
) -> None:
    """Each of these dates runs the services of the model date for its day of the week."""
    runs, weeks = calendar.calendar.running(calendar.services, dates), calendar.calendar.weeks
    weekdays, last = (dates - 1) % 7, {"end_date": _text(dates[-1])}
    for service, now in zip(calendar.services, runs, strict=True):
        weekly = np.array(
            [x in models and service in calendar.services_on(models[x]) for x in range(7)]
        )
        rows = weeks[(weeks.service_id == service) & (weeks.end_date < dates[-1]) & weekly.any()]
        if len(rows) == 1 and (rows[list(WEEKDAYS)].to_numpy() == weekly).all():
            between = np.arange(int(rows.end_date.iloc[0]), dates[0] - 1) + 1
            if not weekly[(between - 1) % 7].any():
                feed["calendar"].edit(rows.index[0], **last)
                continue
        given = calendar.calendar.exceptions.date[
            calendar.calendar.exceptions.service_id == service
        ]
        for day in dates[weekly[weekdays] & ~now & ~np.isin(dates, given)].tolist():
            feed["calendar_dates"].add(
                Row(0, {"service_id": service, "date": _text(day), "exception_type": "1"})
            )
    for line, end in feed["feed_info"].column("feed_end_date").items():
        if "" < end < last["end_date"]:
            feed["feed_info"].edit(line, feed_end_date=last["end_date"])


class Days:
    def __init__(self, feed: SourceFeed, twins: Sequence[EquivalentDays]) -> None:
        calendar = ServiceDays(feed.tables, date.fromordinal(twins[0].days[0]))
        self.feed, self.twins, self._made = feed, twins, dict[bytes, str]()
        self.days, self.services, self.running = calendar.days, calendar.services, calendar.running
        self.taken = calendar.calendar.services | set(self.services)
        self.changed = np.isin(self.days, np.concatenate([x.days for x in twins]))

    def left_to(self, service: str) -> Int[np.ndarray, " days"]:
        """The days of a service that do not change."""
        return self.days[self.running[self.services.get_loc(service)] & ~self.changed]

    def service_for(self, days: Int[np.ndarray, " days"], like: str, name: str) -> str:
        """One that runs on just these days: `like` if it does, else another, or a new one."""
        fitting = self.services[(self.running == np.isin(self.days, days)).all(1)].tolist()
        if fitting:
            return like if like in fitting else str(fitting[0])
        if (key := days.tobytes()) not in self._made:
            self._made[key] = self._new_service(name, days)
        return self._made[key]

    def _new_service(self, name: str, days: Int[np.ndarray, " days"]) -> str:
        """A weekly pattern with its exceptions, if the feed has such. Else a list of dates."""

        self.taken.add(name := unused(name, self.taken))
        span = np.arange(days[0], days[-1] + 1)
        runs, weekday, weekly = np.isin(span, days), (span - 1) % 7, np.zeros(7, bool)
        if len(self.feed.tables["calendar"]):
            weekly = 2 * np.bincount(weekday, runs, 7) > np.bincount(weekday, minlength=7)
            week = dict(zip(WEEKDAYS, map(str, weekly.astype(int)), strict=True))
            dates = {"start_date": _text(days[0]), "end_date": _text(days[-1])}
            if weekly.any():
                self.feed["calendar"].add(Row(0, {"service_id": name, **week, **dates}))
        for i in np.flatnonzero(runs != weekly[weekday]):
            exception = {"date": _text(span[i]), "exception_type": "1" if runs[i] else "2"}
            self.feed["calendar_dates"].add(Row(0, {"service_id": name, **exception}))
        return name
