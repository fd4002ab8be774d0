"""From a day of a feed to a timetable, whose stops belong to the city's places."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from itertools import compress, pairwise
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from ndp_jax.city.city import City
from ndp_jax.city.reading import Reading
from ndp_jax.city.settings import ImportSettings
from ndp_jax.city.stops import Points, Station, Stop, Stops
from ndp_jax.city.walks import in_metres
from ndp_jax.dates import format_clock
from ndp_jax.errors import InputError
from ndp_jax.formats.gtfs.feed import TRANSFER_KEYS
from ndp_jax.formats.gtfs.importing.city import Imported
from ndp_jax.formats.gtfs.importing.directions import with_directions
from ndp_jax.formats.gtfs.importing.feeds import Day, read_day
from ndp_jax.formats.gtfs.importing.options import ImportOptions
from ndp_jax.formats.gtfs.importing.services import BUS_TYPES
from ndp_jax.formats.gtfs.importing.shapes import cut_shapes
from ndp_jax.formats.gtfs.importing.transfers import Walks
from ndp_jax.formats.gtfs.importing.trips import FeedTrip
from ndp_jax.hours import DAY
from ndp_jax.phrases import some
from ndp_jax.timetable.timetable import Timetable, from_yesterday
from ndp_jax.timetable.trip import Transfer, Trip

SAME_STOP = 250
"""Metres that a stop may have moved in another feed, and keep its place by its id."""
LEAST_NEAR, NEAR = 0.05, 1000
"""The share of another feed's stops that must be within so many metres of the city's."""


def _stops(day: Day, city: City, known: Mapping[str, int], radius: float) -> list[Stop]:
    """One that is not `known` joins the nearest place, if it is within the `radius`."""
    called = {stop for trip in (*day.trips, *day.overnight) for stop in trip.all_calls[0]}
    rows = day.places[(day.places.is_kerb & day.places.lon.notna()) | day.places.index.isin(called)]
    tree = KDTree(in_metres(np.asarray(city.positions)))
    metres, nearest = tree.query(in_metres(rows[["lon", "lat"]].to_numpy()))
    return [
        Stop(
            str(row.Index),
            row.name,
            row.code,
            row.lon,
            row.lat,
            known.get(row.Index, place),
            row.source,
        )
        for row, place in zip(
            rows.itertuples(), np.where(metres <= radius, nearest, -1).tolist(), strict=True
        )
    ]


def departures_of(trips: Iterable[FeedTrip], index: Mapping[str, int]) -> Iterator[Trip]:
    for listed in trips:
        names, arrives, leaves, boards, alights = listed.all_calls
        times = np.round([arrives, leaves]).astype(int)
        times[0, 0], times[1, -1] = times[1, 0], times[0, -1]
        calls = np.array([index[stop] for stop in names]), times[0], times[1], boards, alights
        about = listed.block, bool(listed.is_bus), listed.source, listed.id, listed.route_id
        spread = None if listed.spread is None else np.round(listed.spread).astype(int)
        direction = {"0": 0, "1": 1}.get(listed.direction, -1)
        trip = Trip(listed.id, listed.line, direction, *calls, *about, spread=spread)
        if not listed.departures:
            yield trip
        for start in sorted({start for band in listed.departures for start in band}):
            yield replace(trip.shifted(start - trip.start), id=f"{trip.id}@{format_clock(start)}")


def _stations(day: Day, index: Mapping[str, int]) -> Iterator[Station]:
    places = day.places
    platforms = places[(places.index != places.station) & places.index.isin(index)]
    for station, stops in platforms.groupby("station").groups.items():
        name, code = (places[key].get(station, "") for key in ("name", "code"))
        yield Station(str(station), name, code, tuple(index[stop] for stop in stops))


def _transfers(day: Day, index: Mapping[str, int]) -> Iterator[Transfer]:
    """A station stands for its platforms. A row that names an unknown stop is left out."""
    stops = {stop: [i] for stop, i in index.items()}
    for station in _stations(day, index):
        stops.setdefault(station.id, []).extend(station.platforms)
    kinds, times = day.transfers.transfer_type, day.transfers.min_transfer_time
    rows = day.transfers[TRANSFER_KEYS].to_numpy().tolist()
    for kind, seconds, (a, b, *others) in zip(kinds, times.clip(0, DAY), rows, strict=True):
        if kind in (4, 5) or (kind in range(4) and a in stops and b in stops):
            ends = tuple(stops.get(a, ())), tuple(stops.get(b, ()))
            yield Transfer(int(kind), int(seconds), *ends, *others)


def make_timetable(
    day: Day,
    stops: Sequence[Stop],
    paths: Mapping[tuple[str, str], Points],
    settings: ImportSettings,
) -> Timetable:
    index = {stop.id: i for i, stop in enumerate(stops)}
    trips = list(departures_of(day.trips, index))
    overnight = from_yesterday(departures_of(day.overnight, index))
    same = {x.signature for x in overnight} == {x.signature for x in from_yesterday(trips)}
    shapes = {(index[a], index[b]): x.round(5) for (a, b), x in paths.items() if len(x) > 1}
    timetable = Timetable(
        day=day.day,
        trips=trips,
        overnight=None if same else overnight,
        transfers=list(_transfers(day, index)),
        stops=Stops(stops, list(_stations(day, index)), shapes),
        settings=replace(
            settings,
            copies={trip.id: trip.copies for trip in day.trips if trip.copies},
            sources=day.sources,
            timezone=day.timezone,
            days_a_year=day.year[0],
            other_bus_hours=day.year[1],
        ),
    )
    return with_directions(timetable)


def todays_timetable(
    day: Day,
    found: Imported,
    paths: Mapping[tuple[str, str], Points],
    options: ImportOptions,
    walks: Walks,
) -> Timetable:
    known = {stop: found.index[stop] for trip in day.trips for stop in trip.stops}
    settings = ImportSettings(
        window=day.window,
        hours_given=bool(options.hours),
        merge_radius=float(options.merge_radius),
        max_walk=float(options.max_walk),
        bus_types=list(options.route_types or BUS_TYPES),
        end_walks=walks.differing,
    )
    stops = _stops(day, found.city, known, options.merge_radius)
    return make_timetable(day, stops, paths, settings)


def _with_other_feeds(other: Timetable, today: Timetable, notes: list[str]) -> Timetable:
    """Where the city has several feeds, those that share no line with this one still run."""
    replaced = {trip.source for trip in today.trips if trip.line in other.lines}
    replaced = replaced or {trip.source for trip in today.buses}
    if not (kept := [trip for trip in today.trips if trip.source not in replaced]):
        return other
    names = sorted({today.settings.sources[trip.source].name for trip in kept})
    notes.append(f"The trips of {some(names)} run as they do today")
    shift = len(other.stops)
    trips = [replace(trip, stops=trip.stops + shift, source=trip.source + 1) for trip in kept]
    paths = {(a + shift, b + shift): path for (a, b), path in today.stops.paths.items()}
    stops = Stops([*other.stops, *today.stops], paths={**other.stops.paths, **paths})
    return replace(other, stops=stops, trips=[*other.trips, *trips])


def read_other_feed(
    path: Path, city: City, today: Timetable, reading: Reading, asked: date | None, notes: list[str]
) -> Timetable:
    """Its stops join the city's places by their ids, or else by where they are."""
    day = read_day(
        [path],
        reading,
        today.settings.bus_types,
        asked,
        today.settings.window,
        notes,
        like=today.day,
    )
    here = day.places[["lon", "lat"]].reindex([stop.id for stop in today.stops]).to_numpy()
    stayed = np.linalg.norm(in_metres(here) - today.stops.metres, axis=1) <= SAME_STOP
    known = {stop.id: stop.place for stop in compress(today.stops, stayed)}
    stops = _stops(day, city, known, today.settings.merge_radius)
    other = make_timetable(
        day, stops, cut_shapes(day.trips, day.shapes, day.places), today.settings
    )
    metres = KDTree(today.stops.metres[today.served]).query(other.stops.metres[other.served])[0]
    if (metres <= NEAR).mean() < LEAST_NEAR:
        raise InputError(
            f"{path}: is this a feed of another city? Half its stops are over "
            f"{np.median(metres) / 1000:,.0f} km from any of {city.name}'s."
        )
    # A leg that both have is equally long in both, whatever their shapes.
    index = {stop.id: i for i, stop in enumerate(stops) if stop.id in known}
    same = {i: index[stop.id] for i, stop in enumerate(today.stops) if stop.id in index}
    legs = {
        leg for x in {t.pattern for t in today.trips} for leg in pairwise(x)
    } | today.stops.paths.keys()
    paths = {
        (same[a], same[b]): today.stops.path((a, b)) for a, b in legs if a in same and b in same
    }
    shaped = replace(other.stops, paths={**other.stops.paths, **paths})
    return _with_other_feeds(replace(other, stops=shaped), today, notes)
