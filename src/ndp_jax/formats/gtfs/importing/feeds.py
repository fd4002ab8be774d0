"""One day's trips and stops, from one feed or several."""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
from jaxtyping import Float

from ndp_jax.city.reading import Reading
from ndp_jax.city.settings import DAYTIME, WHOLE_DAY, Source
from ndp_jax.errors import InputError
from ndp_jax.formats.gtfs.feed import TRANSFER_KEYS, FeedTables, read_feed
from ndp_jax.formats.gtfs.importing.days import busier_days, service_by_day, usual_day
from ndp_jax.formats.gtfs.importing.repeats import overlapping_bands, without_copies
from ndp_jax.formats.gtfs.importing.services import Feed, read_services
from ndp_jax.formats.gtfs.importing.shapes import read_shapes
from ndp_jax.formats.gtfs.importing.stops import mend_places, read_places, scattered_stations
from ndp_jax.formats.gtfs.importing.trips import FeedTrip, time_trips, trips_on
from ndp_jax.formats.gtfs.importing.year import year_of
from ndp_jax.hours import DAY, Window
from ndp_jax.phrases import counted, hours_of, some
from ndp_jax.timetable.timetable import check_calls


@dataclass(frozen=True)
class Day:
    day: date
    window: Window
    trips: list[FeedTrip]
    places: pd.DataFrame
    """By stop id: name, lon, lat, station, and whether it is `placed` where the feed says."""
    shapes: dict[str, Float[np.ndarray, "k 2"]]
    hours: dict[str, float]
    """Bus-hours in the window: in all, and those that passengers cannot use."""
    overnight: list[FeedTrip]
    """Yesterday's trips that run past 24:00."""
    transfers: pd.DataFrame
    sources: list[Source]
    timezone: str
    year: tuple[float, float] = 365, 0
    """The days like this one, and the bus-hours of the others."""
    feeds: Sequence[Feed] = ()


def _choose_day(
    feeds: Sequence[Feed], window: Window, asked: date | None, *, buses: bool = True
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


def _day_like(feeds: Sequence[Feed], window: Window, like: date) -> date | None:
    """That very day if it has full service. Else the usual weekday, Saturday or Sunday."""
    trips = [(f.calendar, f.trips.assign(runs=f.runs(window))[f.trips.is_bus]) for f in feeds]
    days = np.unique(np.concatenate([[like.toordinal()], *(f.calendar.days() for f in feeds)]))
    days = days[np.maximum((days - 1) % 7, 4) == max(like.weekday(), 4)]
    counts = service_by_day(trips, days)
    if not (usual := usual_day(days, counts)):
        return None
    own, most = counts[1, np.searchsorted(days, [like.toordinal(), usual.toordinal()])]
    return like if own >= most / 2 else usual


def _settle_day(
    feeds: Sequence[Feed], window: Window | None, asked: date | None, notes: list[str]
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


def sound_trips(
    feed: Feed, ids: Collection[str], day: date, window: Window, places: pd.DataFrame
) -> tuple[list[FeedTrip], dict[str, float]]:
    """Those of these trips that run on another day than the chosen one, and their bus-hours.

    Damage is left out here. It is named when its own day is imported.
    """
    quiet = replace(feed, trips=feed.trips[feed.trips.trip_id.isin(ids)].assign(is_bus=False))
    trips, calls = trips_on(quiet, day, window)
    unknown = calls.trip_id[~calls.stop_id.isin(places.dropna().index)]
    trips, calls = trips[~trips.trip_id.isin(unknown)], calls[~calls.trip_id.isin(unknown)]
    trips = trips.assign(is_bus=feed.trips.is_bus[trips.index])
    found, hours = time_trips(feed, trips, calls, places, [])
    return without_copies(found, places, set(), hours, []), hours


def _overnight(
    feed: Feed, day: date, window: Window, places: pd.DataFrame
) -> tuple[list[FeedTrip], dict[str, float]]:
    late = {*feed.calls.trip_id[feed.calls.arrives > DAY], *feed.repeats.trip_id}
    if not late or day == date.min:
        return [], {}
    return sound_trips(feed, late, day - timedelta(1), (window[0] + DAY, window[1] + DAY), places)


def _transfers(tables: FeedTables) -> pd.DataFrame:
    """With numbers for the type and the time, which are 0 where none is given."""
    rows, keys = tables["transfers"], ("transfer_type", "min_transfer_time")
    numbers = {key: tables.numbers("transfers", key) for key in keys}
    bad = [
        tables.damage("transfers", x.isna() & (rows[key] != ""), key, "is no number")
        for key, x in numbers.items()
    ]
    # A least time that is not given is the usual one, and not none at all.
    untimed = (numbers["transfer_type"] == 2) & numbers["min_transfer_time"].isna()
    numbers["transfer_type"] = numbers["transfer_type"].mask(untimed, 0)
    return rows.assign(**{key: x.fillna(0) for key, x in numbers.items()})[~(bad[0] | bad[1])]


def _one_feed(
    feed: Feed, day: date, window: Window, elsewhere: set[Hashable], notes: list[str]
) -> Day:
    path = feed.tables.path
    if not _choose_day([feed], WHOLE_DAY, day, buses=False)[0]:
        if not (own := _choose_day([feed], WHOLE_DAY, None, buses=False)[0]):
            raise InputError(f"{path}: no trip runs on any day")
        notes.append(f"Nothing in {path.name} runs on {day}, so its timetable of {own} is used")
        day = own
    trips, calls = trips_on(feed, day, window)
    places = read_places(feed.tables, calls.stop_id).assign(placed=True)
    places = mend_places(places, trips, calls, notes, path) if len(calls) else places
    found, hours = time_trips(feed, trips, calls, places, notes)
    if idle := sorted(set(feed.trips.line.dropna()) - {trip.line for trip in found}):
        lines = counted(len(idle), "line")
        notes.append(f"Dropped {lines} with no trip on {day}: {some(idle, 99)}")
    found = without_copies(found, places, elsewhere, hours, notes)
    overnight, late = _overnight(feed, day, window, places)
    hours = {why: x + late.get(why, 0) for why, x in hours.items()}
    transfers = _transfers(feed.tables)
    notes += [
        *overlapping_bands(feed, trips.trip_id),
        *scattered_stations(places, calls.stop_id),
        *feed.tables.notices(),
    ]
    zone = next(iter(feed.tables["agency"].agency_timezone), "")
    more = overnight, transfers, [Source(path.name, day)], zone
    return Day(day, window, found, places.assign(source=0), read_shapes(feed.tables), hours, *more)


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

    def marked(trip: FeedTrip) -> FeedTrip:
        every_stop = np.array([ids.get(stop, stop) for stop in trip.all_calls[0]], object)
        return replace(
            trip,
            line=names.get(trip.line, trip.line),
            route_id=f"{mark}:{trip.route_id}",
            shape=f"{mark}:{trip.shape}",
            stops=[ids.get(stop, stop) for stop in trip.stops],
            id=f"{mark}:{trip.id}",
            all_calls=(every_stop, *trip.all_calls[1:]),
            source=len(earlier),
        )

    transfers = part.transfers.copy()
    for key in TRANSFER_KEYS:
        own = transfers[key].replace(ids) if "stop" in key else f"{mark}:" + transfers[key]
        transfers[key] = own.where(transfers[key] != "", "")
    stations = [ids.get(station, station) for station in part.places.station]
    places = part.places.rename(index=ids).assign(station=stations, source=len(earlier))
    shapes = {f"{mark}:{name}": shape for name, shape in part.shapes.items()}
    trips, overnight = ([*map(marked, some)] for some in (part.trips, part.overnight))
    more = overnight, transfers, [replace(part.sources[0], mark=f"{mark}:")], part.timezone
    return Day(part.day, part.window, trips, places, shapes, part.hours, *more)


def _short_of_window(trips: Sequence[FeedTrip], window: Window) -> list[str]:
    """Over hours in which it does not run, today's service would look thinner than it is."""
    first, last = (int(f(trip.leaves[0] for trip in trips)) for f in (min, max))
    listed = len(trips) >= 50 and all(trip.runs == 1 for trip in trips)
    if not listed or last - first > (window[1] - window[0]) * 0.6:
        return []
    hours = hours_of((first // 3600 * 3600, (last // 3600 + 1) * 3600))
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
    like: date | None = None,
) -> Day:
    """With no day `asked`, it is one `like` that of another timetable, or a usual weekday."""
    feeds = [read_services(read_feed(path, reading, notes), types, notes) for path in paths]
    asked = asked or (like and _day_like(feeds, hours or DAYTIME, like))
    day, window = _settle_day(feeds, hours, asked, notes)
    check_calls(", ".join(map(str, paths)), sum(feed.calls_on(day) for feed in feeds))
    stems, parts = [path.resolve().stem for path in paths], list[Day]()
    running = set[Hashable]()
    for number, feed in enumerate(feeds):
        part = _one_feed(feed, day, window, running, notes)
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
    overnight = [trip for part in parts for trip in part.overnight]
    transfers = pd.concat([part.transfers for part in parts], ignore_index=True)
    more = overnight, transfers, [part.sources[0] for part in parts], parts[0].timezone
    return Day(
        day,
        window,
        trips,
        places[~places.index.duplicated()],
        shapes,
        totals,
        *more,
        year_of(feeds, day),
        feeds,
    )
