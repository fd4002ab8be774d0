"""The days that have the chosen day's timetable, and services for them."""

from collections import defaultdict
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Int

from ndp_jax.dates import WEEKDAYS
from ndp_jax.formats.gtfs.importing.days import read_calendar
from ndp_jax.formats.gtfs.writing.source import SourceFeed
from ndp_jax.formats.gtfs.writing.table import Row
from ndp_jax.phrases import counted, unused

LONGEST_CALENDAR = 40_000
"""Days on either side of the chosen one."""


class EquivalentDays(NamedTuple):
    """Days that run the chosen day's timetable under one set of ids."""

    days: Int[np.ndarray, " days"]
    trips: dict[str, str]
    """For each of the chosen day's trips, its id on these days."""


def _fingerprints(feed: SourceFeed) -> pd.Series:
    """For each trip, a number that trips share if they have the same route, calls and times."""
    tables = feed.tables
    trips = feed.tables["trips"].drop_duplicates("trip_id").set_index("trip_id")
    calls = tables["stop_times"][["stop_id", "pickup_type", "drop_off_type"]].replace("", "0")
    calls = calls.assign(
        **{key: tables.seconds("stop_times", key) for key in ("arrival_time", "departure_time")}
    )
    repeats = tables["frequencies"][["start_time", "end_time", "headway_secs"]]
    total = pd.util.hash_pandas_object(trips.route_id, index=False) % 2**32
    for name, rows in (("stop_times", calls), ("frequencies", repeats)):
        hashes = (pd.util.hash_pandas_object(rows, index=False) % 2**32).astype(np.int64)
        total = total.astype(np.int64) + hashes.groupby(tables[name].trip_id).sum().reindex(
            trips.index, fill_value=0
        )
    return total[trips.index.isin(tables["stop_times"].trip_id)]


class Days:
    def __init__(self, feed: SourceFeed, day: date) -> None:
        self.feed, calendar = feed, read_calendar(feed.tables, pd.Series([], dtype=object))
        dates = [*calendar.weeks.start_date, *calendar.weeks.end_date, *calendar.exceptions.date]
        first = max(int(min(dates)), (chosen := day.toordinal()) - LONGEST_CALENDAR)
        self.days = np.arange(first, min(int(max(dates)), chosen + LONGEST_CALENDAR) + 1)
        prints = _fingerprints(feed)
        self.service_of = (
            feed.tables["trips"]
            .drop_duplicates("trip_id")
            .set_index("trip_id")
            .service_id[prints.index]
        )
        sums = prints.groupby(self.service_of).sum()
        self.services, self.taken = sums.index, calendar.services | set(sums.index)
        self.running = calendar.running(self.services, self.days)
        totals = np.array([sums.to_numpy()[runs].sum() for runs in self.running.T])
        self.changed = totals == totals[chosen - first]
        groups = defaultdict(list)
        for i in sorted(np.flatnonzero(self.changed), key=lambda i: i != chosen - first):
            groups[self.running[:, i].tobytes()].append(i)

        def trips_on(i: int | np.integer) -> pd.Index:
            return (
                prints[self.service_of.isin(self.services[self.running[:, i]])]
                .sort_values(kind="stable")
                .index
            )

        own = trips_on(chosen - first)
        self.twins = [
            EquivalentDays(np.sort(self.days[at]), dict(zip(own, trips_on(at[0]), strict=True)))
            for at in groups.values()
        ]
        """The chosen day's own come first."""
        self._made: dict[bytes, str] = {}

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

        def text(day: int) -> str:
            return date.fromordinal(day).isoformat().replace("-", "")

        self.taken.add(name := unused(name, self.taken))
        span = np.arange(days[0], days[-1] + 1)
        runs, weekday, weekly = np.isin(span, days), (span - 1) % 7, np.zeros(7, bool)
        if len(self.feed.tables["calendar"]):
            weekly = 2 * np.bincount(weekday, runs, 7) > np.bincount(weekday, minlength=7)
            week = dict(zip(WEEKDAYS, map(str, weekly.astype(int)), strict=True))
            dates = {"start_date": text(days[0]), "end_date": text(days[-1])}
            if weekly.any():
                self.feed["calendar"].add(Row(0, {"service_id": name, **week, **dates}))
        for i in np.flatnonzero(runs != weekly[weekday]):
            exception = {"date": text(span[i]), "exception_type": "1" if runs[i] else "2"}
            self.feed["calendar_dates"].add(Row(0, {"service_id": name, **exception}))
        return name

    def __str__(self) -> str:
        days = self.days[self.changed]
        names = [WEEKDAYS[i][:3].capitalize() for i in np.unique((days - 1) % 7)]
        first, last = map(date.fromordinal, days[[0, -1]])
        return f"{counted(len(days), 'day')} from {first} to {last} ({', '.join(names)})"
