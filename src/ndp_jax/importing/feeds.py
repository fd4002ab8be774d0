"""One day's trips and stops, from one feed or several."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
from jaxtyping import Float

from ndp_jax.city.reading import Reading
from ndp_jax.errors import InputError
from ndp_jax.importing.days import busier_days, service_by_day, usual_day
from ndp_jax.importing.shapes import read_shapes
from ndp_jax.importing.stops import mend_places, read_places
from ndp_jax.importing.timetable import Timetable, Window, read_timetable
from ndp_jax.importing.trips import Trip, time_trips, trips_on
from ndp_jax.io.gtfs.dates import format_clock
from ndp_jax.io.gtfs.feed import read_feed
from ndp_jax.phrases import counted, some

DAYTIME = 7 * 3600, 19 * 3600
WHOLE_DAY = 0, 30 * 3600


@dataclass(frozen=True)
class Day:
    day: date
    window: Window
    trips: list[Trip]
    places: pd.DataFrame
    """By stop id: name, lon, lat, station, and whether it is `placed` where the feed says."""
    shapes: dict[str, Float[np.ndarray, "k 2"]]
    hours: dict[str, float]
    """Bus-hours in the window: in all, and those that passengers cannot use."""


def _choose_day(
    feeds: Sequence[Timetable], window: Window, asked: date | None, *, buses: bool = True
) -> tuple[date | None, str]:
    """The day and any warning about it. None if nothing runs then, or ever."""
    counted_trips = [
        (f.calendar, f.trips.assign(runs=f.runs(window))[f.trips.is_bus | (not buses)])
        for f in feeds
    ]
    days = np.unique(np.concatenate([feed.calendar.days() for feed in feeds]))
    counts = service_by_day(counted_trips, days)
    if not (day := asked or usual_day(days, counts)):
        return None, ""
    own = service_by_day(counted_trips, np.array([day.toordinal()]))[:, 0]
    return (day, busier_days(days, counts, own)) if own[1] else (None, "")


def _settle_day(
    feeds: Sequence[Timetable], window: Window | None, asked: date | None, notes: list[str]
) -> tuple[date, Window]:
    names = ", ".join(str(feed.tables.path) for feed in feeds)
    if not any(feed.trips.is_bus.any() for feed in feeds):
        types = {k for feed in feeds for k in feed.tables.numbers("routes", "route_type").dropna()}
        kinds = " ".join(f"{kind:g}" for kind in sorted(types))
        raise InputError(f"{names}: no route of these types. Try --route-types {kinds}")
    for hours in [window] if window else [DAYTIME, WHOLE_DAY]:
        day, warning = _choose_day(feeds, hours, asked)
        if day:
            at_night = ["No bus leaves by day, so all hours count"] * (hours == WHOLE_DAY != window)
            notes[:0] = [warning] * bool(warning) + at_night
            return day, hours
    if window and _choose_day(feeds, WHOLE_DAY, asked)[0]:
        raise InputError(f"{names}: no bus leaves within --hours")
    calendars = [feed.calendar for feed in feeds]
    days = np.concatenate([np.append(c.days(), c.weeks.end_date.to_numpy(int)) for c in calendars])
    strays = sorted({s for f in feeds for s in set(f.trips.service_id) - f.calendar.services})
    when = "on any day" + f". No calendar has the service_id {some(strays, 5)}" * bool(strays)
    if asked and len(days):
        first, last = (date.fromordinal(int(day)) for day in (days.min(), days.max()))
        when = f"on {asked}. Choose a --date from {first} to {last}"
    raise InputError(f"{names}: no trip runs {when}")


def _one_feed(feed: Timetable, day: date, window: Window, notes: list[str]) -> Day:
    path = feed.tables.path
    if not _choose_day([feed], WHOLE_DAY, day, buses=False)[0]:
        if not (own := _choose_day([feed], WHOLE_DAY, None, buses=False)[0]):
            raise InputError(f"{path}: no trip runs on any day")
        notes.append(f"Nothing in {path.name} runs on {day}, so its timetable of {own} is used")
        day = own
    trips, calls = trips_on(feed, day, window)
    places = read_places(feed.tables, calls.stop_id).assign(placed=True)
    places = mend_places(places, trips, calls, notes, path) if len(calls) else places
    found, hours = time_trips(trips, calls, places, notes)
    if idle := sorted(set(feed.trips.line.dropna()) - {trip.line for trip in found}):
        lines = counted(len(idle), "line")
        notes.append(f"Dropped {lines} with no trip on {day}: {some(idle, 99)}")
    notes += feed.tables.notices()
    return Day(day, window, found, places, read_shapes(feed.tables), hours)


def _apart(part: Day, mark: str, earlier: Sequence[Day], notes: list[str]) -> Day:
    """Mark the ids and names that an earlier feed has too. A stop in the same place is the same."""
    others = pd.concat([one.places for one in earlier])
    others = others[~others.index.duplicated()].reindex(part.places.index)
    moved = ~((others[["lon", "lat"]] - part.places[["lon", "lat"]]).abs().max(axis=1) < 1e-4)
    ids = {stop: f"{mark}:{stop}" for stop in part.places.index[others.station.notna() & moved]}
    if ids:
        stops = counted(len(ids), "stop")
        notes.append(f"Put {mark}: before the ids of {stops} that another feed uses too")
    names = {trip.line: f"{trip.line} [{mark}]" for one in earlier for trip in one.trips}
    trips = [
        replace(
            trip,
            line=names.get(trip.line, trip.line),
            route_id=f"{mark}:{trip.route_id}",
            shape=f"{mark}:{trip.shape}",
            stops=[ids.get(stop, stop) for stop in trip.stops],
        )
        for trip in part.trips
    ]
    stations = [ids.get(station, station) for station in part.places.station]
    places = part.places.rename(index=ids).assign(station=stations)
    shapes = {f"{mark}:{name}": shape for name, shape in part.shapes.items()}
    return replace(part, trips=trips, places=places, shapes=shapes)


def _short_of_window(trips: Sequence[Trip], window: Window) -> list[str]:
    """Over hours in which it does not run, today's service would look thinner than it is."""
    first, last = (int(f(trip.leaves[0] for trip in trips)) for f in (min, max))
    listed = len(trips) >= 50 and all(trip.runs == 1 for trip in trips)
    if not listed or last - first > (window[1] - window[0]) * 0.6:
        return []
    hours = "-".join(format_clock(h * 3600)[:5] for h in (first // 3600, last // 3600 + 1))
    return [
        f"Warning: buses leave only within {hours}, so headways over the whole window are too "
        f"long. Try --hours {hours}"
    ]


def read_day(
    paths: Sequence[Path],
    reading: Reading,
    types: Sequence[int],
    asked: date | None,
    hours: Window | None,
    notes: list[str],
) -> Day:
    feeds = [read_timetable(read_feed(path, reading, notes), types, notes) for path in paths]
    day, window = _settle_day(feeds, hours, asked, notes)
    stems, parts = [path.resolve().stem for path in paths], list[Day]()
    for number, feed in enumerate(feeds):
        part = _one_feed(feed, day, window, notes)
        mark = stems[number] if stems.count(stems[number]) == 1 else f"feed{number + 1}"
        parts.append(_apart(part, mark, parts, notes) if parts else part)
    trips = [trip for part in parts for trip in part.trips]
    places = pd.concat([part.places for part in parts])
    if not (buses := [trip for trip in trips if trip.is_bus and trip.runs_in_window]):
        names = ", ".join(map(str, paths))
        raise InputError(f"{names}: no bus trip on {day} has two stops with times")
    notes += _short_of_window(buses, window)
    shapes = {name: shape for part in parts for name, shape in part.shapes.items()}
    totals = {name: sum(part.hours[name] for part in parts) for name in parts[0].hours}
    return Day(day, window, trips, places[~places.index.duplicated()], shapes, totals)
