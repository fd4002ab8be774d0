"""The trips of a feed: their lines, their kinds, and how often they leave in the window."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from ndp_jax.formats.gtfs.feed import EXTRA, FeedTables
from ndp_jax.formats.gtfs.importing.days import Calendar, read_calendar
from ndp_jax.hours import Window
from ndp_jax.phrases import some

BUS_TYPES = (3, 11, *range(700, 717), 800)
"""Bus and trolleybus, in the reference's route types and in the extended ones."""
NO_PUBLIC_SERVICE = (*range(1100, 1200), *range(1500, 1800))
"""Aircraft, taxis and hired vehicles."""


@dataclass(frozen=True)
class Feed:
    tables: FeedTables
    calendar: Calendar
    trips: pd.DataFrame
    """By their line in trips.txt, with `line`, `kind` (the route type) and `is_bus`."""
    calls: pd.DataFrame
    """stop_times.txt, with `order`, `arrives`, `leaves` and `along`, NaN if they are no numbers."""
    repeats: pd.DataFrame
    """frequencies.txt, with `begins`, `ends` and `every`, likewise."""

    def runs(self, window: Window | None) -> pd.Series:
        """Each trip's departures. A headway counts in fractions, unless its times are exact."""
        (opens, closes), repeats = window or (0, np.inf), self.repeats
        since, until = (
            (limit.clip(opens, closes) - repeats.begins) / repeats.every
            for limit in (repeats.begins, repeats.ends)
        )
        whole = (repeats.exact_times == "1") | (window is None)
        counts = np.ceil(until).clip(lower=0) - np.ceil(since)
        often = counts.where(whole, until - since).clip(lower=0)
        often = often.where(np.isfinite(often), 1).groupby(repeats.trip_id).sum()
        timed = self.calls[self.calls.leaves.notna()].sort_values("order").groupby("trip_id")
        leaves = self.trips.trip_id.map(timed.leaves.first()).astype(float)
        outside = (leaves < opens) | (leaves >= closes)
        once = self.trips.trip_id.isin(self.calls.trip_id) & ~outside
        return self.trips.trip_id.map(often).astype(float).fillna(once.astype(float))

    def calls_on(self, day: date) -> float:
        services = pd.Index(self.trips.service_id.unique())
        running = services[self.calendar.running(services, np.array([day.toordinal()]))[:, 0]]
        calls = self.trips.trip_id.map(self.calls.trip_id.value_counts()).astype(float)
        return float((calls * self.runs(None))[self.trips.service_id.isin(running)].sum())


def _line_names(routes: pd.DataFrame) -> pd.Series:
    """What passengers call each route. One agency's routes of one name and type are one line."""
    names = routes.route_short_name.where(routes.route_short_name != "", routes.route_long_name)
    names = names.where(names != "", routes.route_id)
    owners = routes.agency_id + " " + routes.route_type
    shared = owners.groupby(names).transform("nunique") > 1
    first_id = routes.route_id.groupby([names, owners]).transform("first")
    return names.mask(shared, names + " [" + first_id + "]")


def _lines(tables: FeedTables) -> pd.DataFrame:
    routes = tables["routes"].assign(kind=tables.numbers("routes", "route_type"))
    in_use = routes.route_id.isin(tables["trips"].route_id)
    bad = tables.damage("routes", routes[EXTRA] != "", EXTRA, "", in_use)
    bad |= tables.damage("routes", routes.kind.isna() & ~bad, "route_type", "is no number", in_use)
    routes = routes[~bad]
    clash = in_use[~bad] & ~routes.duplicated(["route_id", "kind"])
    twice = routes.route_id.duplicated()
    routes = routes[~tables.damage("routes", twice, "route_id", "is given twice", clash)]
    return routes.assign(line=_line_names(routes)).set_index("route_id")[["line", "kind"]]


def read_services(tables: FeedTables, types: Sequence[int], notes: list[str]) -> Feed:
    trips = tables["trips"].join(_lines(tables), on="route_id")
    private = trips.kind.isin(NO_PUBLIC_SERVICE) & ~trips.kind.isin(types)
    if idle := sorted(set(trips.line[private])):
        notes.append(f"Dropped the lines of aircraft and taxis: {some(idle, 99)}")
    known, calls, repeats = trips.trip_id, tables["stop_times"], tables["frequencies"]
    # A trip whose route is unknown may be a bus, and so is refused if it runs on the day.
    trips = trips.assign(is_bus=trips.kind.isin(types) | trips.kind.isna())[~trips.line.isin(idle)]
    calendar = read_calendar(tables, trips.service_id[trips.is_bus])
    if strays := sorted(set(trips.service_id) - calendar.services):
        notes.append(f"Dropped the trips of services that no calendar has: {some(strays, 99)}")
    arrives = tables.seconds("stop_times", "arrival_time")
    leaves = tables.seconds("stop_times", "departure_time")
    calls = calls.assign(
        order=tables.numbers("stop_times", "stop_sequence"),
        arrives=arrives.fillna(leaves),
        leaves=leaves.fillna(arrives),
        along=tables.numbers("stop_times", "shape_dist_traveled"),
        bad_arrival=arrives.isna() & (calls.arrival_time != ""),
        bad_departure=leaves.isna() & (calls.departure_time != ""),
    )
    repeats = repeats.assign(
        begins=tables.seconds("frequencies", "start_time"),
        ends=tables.seconds("frequencies", "end_time"),
        every=tables.numbers("frequencies", "headway_secs"),
    )
    calls, repeats = (
        rows[~tables.damage(name, ~rows.trip_id.isin(known), "trip_id", "is not in trips.txt")]
        for name, rows in (("stop_times", calls), ("frequencies", repeats))
    )
    # Demand-responsive trips call at zones, and leave stop_id empty.
    return Feed(tables, calendar, trips, calls[calls.stop_id != ""], repeats)
