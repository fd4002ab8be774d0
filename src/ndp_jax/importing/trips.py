"""The trips of one day, with a time at every stop."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import gtfs_kit
import numpy as np
import pandas as pd
from gtfs_kit.constants import WEEKDAYS
from jaxtyping import Float

from ndp_jax.errors import InputError
from ndp_jax.importing.stops import in_metres
from ndp_jax.io.gtfs.feed import Tables
from ndp_jax.phrases import counted, some

BUS_TYPES = (3, 11, *range(700, 717), 800)
"""Bus and trolleybus, in the reference's route types and in the extended ones."""
DAYS_COMPARED = 366


@dataclass(frozen=True)
class Trip:
    line: str
    runs: float
    """Departures in the day: more than one if frequencies.txt repeats the trip."""
    stops: list[str]
    seconds: Float[np.ndarray, " stops"]


def _line_names(routes: pd.DataFrame) -> pd.Series:
    """What passengers call each route, with its id where that alone does not tell two apart."""
    names = routes.route_short_name.where(routes.route_short_name != "", routes.route_long_name)
    unclear = names.duplicated(keep=False) | (names == "")
    return names.mask(unclear, (names + " [" + routes.route_id + "]").str.strip())


def _runs(tables: Tables) -> pd.Series:
    """Each trip's departures in a day, by its line in trips.txt."""
    span = tables.seconds("frequencies", "end_time") - tables.seconds("frequencies", "start_time")
    headway = tables.numbers("frequencies", "headway_secs")
    tables.refuse("frequencies", headway <= 0, "headway_secs", "must be above 0")
    tables.refuse("frequencies", span < 0, "end_time", "is before start_time")
    repeats = np.ceil(span / headway).clip(lower=1).groupby(tables["frequencies"].trip_id).sum()
    return tables["trips"].trip_id.map(repeats).astype(float).fillna(1)


def _calendar(tables: Tables) -> gtfs_kit.Feed:
    parts = {}
    for name, dates, numbers in (
        ("calendar", ("start_date", "end_date"), WEEKDAYS),
        ("calendar_dates", ("date",), ("exception_type",)),
    ):
        frame = tables[name].assign(**{column: tables.numbers(name, column) for column in numbers})
        for column in dates:
            frame[column] = frame[column].str.replace("-", "")
            known = {day: _is_date(day) for day in frame[column].unique()}
            tables.refuse(name, ~frame[column].map(known).astype(bool), column, "is not YYYYMMDD")
        parts[name] = None if frame.empty else frame
    if all(part is None for part in parts.values()):
        raise InputError(f"{tables.path}: a GTFS feed needs calendar.txt or calendar_dates.txt")
    return gtfs_kit.Feed(dist_units="km", **parts)


def _is_date(text: str) -> bool:
    try:
        return len(text) == 8 and bool(date.fromisoformat(text))
    except ValueError:
        return False


def _choose_day(tables: Tables, trips: pd.DataFrame, asked: date | None) -> tuple[date, list[str]]:
    """The day, and its services. By default it is the first with the weekdays' usual service."""
    feed, runs = _calendar(tables), trips.groupby("service_id").runs.sum()
    used = [
        tables[name][tables[name].service_id.isin(runs.index)]
        for name in ("calendar", "calendar_dates")
    ]
    edges = sorted(pd.concat([used[0].start_date, used[0].end_date, used[1].date]))
    if not edges:
        raise InputError(f"{tables.path}: the calendar has none of the trips' service_id")
    first, last = (date.fromisoformat(edge.replace("-", "")) for edge in (edges[0], edges[-1]))
    days = [first + timedelta(i) for i in range(min(DAYS_COMPARED, (last - first).days + 1))]
    services = {d: feed.get_active_services(f"{d:%Y%m%d}") for d in ([asked] if asked else days)}
    counts = {day: total for day in services if (total := runs.reindex(services[day]).sum())}
    if not counts:
        when = f"on {asked}. Choose a --date from {first} to {last}" if asked else "on any day"
        raise InputError(f"{tables.path}: no trip runs {when}")
    counts = {day: total for day, total in counts.items() if day.weekday() < 5} or counts
    usual = pd.Series(counts).mode().max()
    day = next(day for day, total in counts.items() if total == usual)
    return day, services[day]


def _calls(tables: Tables, places: pd.DataFrame) -> pd.DataFrame:
    arrives, leaves = (
        tables.seconds("stop_times", f"{column}_time", blank=True)
        for column in ("arrival", "departure")
    )
    calls = tables["stop_times"].assign(
        order=tables.numbers("stop_times", "stop_sequence"),
        arrives=arrives.fillna(leaves),
        leaves=leaves.fillna(arrives),
        along=tables.numbers("stop_times", "shape_dist_traveled", blank=True),
    )
    twice = calls.duplicated(["trip_id", "order"])
    tables.refuse("stop_times", twice, "stop_sequence", "is given twice for this trip")
    # A bus passes a stop at which nobody may get on or off, such as a depot, but does not serve it.
    served = (calls.stop_id != "") & ((calls.pickup_type != "1") | (calls.drop_off_type != "1"))
    calls = calls.assign(served=served)[calls.stop_id != ""].join(places, on="stop_id")
    return calls.sort_values(["trip_id", "order"])


def _fill_times(
    times: Float[np.ndarray, " k"], along: Float[np.ndarray, " k"]
) -> Float[np.ndarray, " k"] | None:
    """Spread the time between known ones by distance. None if the trip's times make no sense."""
    known = ~np.isnan(times)
    if not (known[0] and known[-1]):
        return None
    # Some feeds start again from 00:00 at midnight.
    times = times.copy()
    times[known] += 86400 * np.cumsum(np.diff(times[known], prepend=0) < -43200)
    if (np.diff(times[known]) < 0).any():
        return None
    if (times[known] % 60 == 0).all():
        # Rounded to minutes, neighbouring stops share a time although the bus takes a moment.
        repeated = np.append(False, times[1:] == times[:-1]) | (times == times[-1])
        known[1:-1] &= ~repeated[1:-1]
    along = along + 1e-6 * np.arange(len(along))
    return np.interp(along, along[known], times[known])


def day_of_trips(
    tables: Tables, places: pd.DataFrame, asked: date | None, types: Sequence[int], notes: list[str]
) -> tuple[date, list[Trip]]:
    """`places` has each stop's lat and lon. What is left out is added to the `notes`."""
    routes = tables["routes"].assign(line=_line_names(tables["routes"]))
    kinds = tables.numbers("routes", "route_type")
    if not (wanted := kinds.isin(types)).any():
        present = " ".join(f"{kind:g}" for kind in sorted(kinds.unique()))
        raise InputError(f"{tables.path}: no route of these types. Try --route-types {present}")
    if others := list(routes.line[~wanted]):
        notes.append(
            f"Dropped {counted(len(others), 'line')} of other route types: {some(others, 99)}"
        )
    lines = routes[wanted].set_index("route_id").line
    trips = tables["trips"].assign(runs=_runs(tables), line=tables["trips"].route_id.map(lines))
    trips = trips[trips.line.notna()].set_index("trip_id")
    known = pd.concat([tables["calendar"].service_id, tables["calendar_dates"].service_id])
    if strays := sorted(set(trips.service_id) - set(known)):
        notes.append(f"Dropped the trips of services that no calendar has: {some(strays, 99)}")
    day, services = _choose_day(tables, trips, asked)
    trips = trips[trips.service_id.isin(services)]

    calls, found, broken = _calls(tables, places), [], []
    columns = {
        name: calls[name].to_numpy() for name in ("stop_id", "served", "arrives", "leaves", "along")
    }
    metres, rows_of = in_metres(calls), calls.groupby("trip_id").indices
    for trip_id, line, runs in zip(trips.index, trips.line, trips.runs, strict=True):
        rows, times = rows_of.get(trip_id, np.zeros(0, int)), None
        stops, served, arrives, leaves, along = (column[rows] for column in columns.values())
        if served.sum() >= 2:
            if not (np.diff(along) >= 0).all():
                along = np.append(0, np.linalg.norm(np.diff(metres[rows], axis=0), axis=1).cumsum())
            times = _fill_times(np.append(leaves[:-1], arrives[-1]), along)
        if times is None:
            broken.append(trip_id)
        else:
            found.append(Trip(line, runs, list(stops[served]), times[served]))
    if broken:
        notes.append(
            f"Dropped {counted(len(broken), 'trip')} with under two stops, no first or last time, "
            f"or times that run backwards: {some(broken, 99)}"
        )
    if idle := sorted(set(lines) - {trip.line for trip in found}):
        notes.append(
            f"Dropped {counted(len(idle), 'line')} with no trip on {day}: {some(idle, 99)}"
        )
    if not found:
        raise InputError(f"{tables.path}: no trip on {day} has two stops with times")
    return day, found
