"""Which trips a feed runs on each date, told apart by what passengers see and not by their ids."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd

from ndp_jax.formats.gtfs.feed import FeedTables
from ndp_jax.formats.gtfs.importing.days import read_calendar
from ndp_jax.timetable.week import Dates

LONGEST_CALENDAR = 40_000
"""Days on either side of the chosen one."""
TripKey: TypeAlias = tuple[int, int]
"""A fingerprint, and how many trips before it have the same."""


def _fingerprints(tables: FeedTables) -> pd.Series:
    """For each trip, a number that trips share if they have the same route, calls and times."""
    trips = tables["trips"].drop_duplicates("trip_id").set_index("trip_id")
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


class ServiceDays:
    def __init__(self, tables: FeedTables, around: date) -> None:
        self.tables, self.calendar = tables, read_calendar(tables, pd.Series([], dtype=object))
        weeks, chosen = self.calendar.weeks, around.toordinal()
        dates = [*weeks.start_date, *weeks.end_date, *self.calendar.exceptions.date]
        self.days = np.arange(
            max(int(min(dates)), chosen - LONGEST_CALENDAR),
            min(int(max(dates)), chosen + LONGEST_CALENDAR) + 1,
        )
        self._service_of = (
            tables["trips"].drop_duplicates("trip_id").set_index("trip_id").service_id
        )
        self.services = pd.Index(self._service_of.unique())
        self.running = self.calendar.running(self.services, self.days)

    @cached_property
    def _prints(self) -> pd.Series:
        return _fingerprints(self.tables)

    def alike(self, dates: Dates) -> list[Dates]:
        """These dates, in groups that run the same services."""
        groups = defaultdict(list)
        for day in dates.tolist():
            groups[self.running[:, day - self.days[0]].tobytes()].append(day)
        return list(map(np.array, groups.values()))

    def services_on(self, day: int) -> pd.Index:
        return self.services[self.running[:, day - self.days[0]]]

    def keys_of(self, trips: Iterable[str]) -> dict[TripKey, str]:
        prints = self._prints.reindex(list(trips)).dropna().astype(np.int64)
        return dict(
            zip(
                zip(prints.tolist(), prints.groupby(prints).cumcount().tolist(), strict=True),
                prints.index,
                strict=True,
            )
        )

    def trips_on(self, day: int) -> dict[TripKey, str]:
        return self.keys_of(self._service_of.index[self._service_of.isin(self.services_on(day))])
