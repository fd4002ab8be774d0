"""timetable.json, and the feeds that an imported city keeps beside it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import date
from itertools import starmap
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ndp_jax.city.city import City
from ndp_jax.city.geometry import pack, unpack
from ndp_jax.city.settings import DAYTIME, WHOLE_DAY, ImportSettings, Source
from ndp_jax.city.stops import Station, Stop, Stops
from ndp_jax.errors import InputError
from ndp_jax.formats.documents import CONVERTER, format_document, read_document, unless_damaged
from ndp_jax.hours import Window
from ndp_jax.timetable.timetable import Timetable
from ndp_jax.timetable.trip import Transfer, Trip

TIMETABLE_FILE, TIMETABLE_VERSION = "timetable.json", 1
AGAIN = "Import the feed again, with ndp-jax import-gtfs."


def source_file(number: int) -> str:
    return f"source{number + 1}.zip"


def feed_names(today: Timetable, sources: Iterable[int]) -> dict[int, str]:
    """The names of these sources' changed feeds, and of the main one, which is always written."""
    main = today.main_source
    return {x: "feed.zip" if x == main else f"feed{x + 1}.zip" for x in sorted({main, *sources})}


TripRow: TypeAlias = tuple[int, int, str, str, int, str, bool, int, str, str]
"""Its start, the position of its calls in `runs`, and then the fields of `_ABOUT`."""
_ABOUT = "id", "line", "direction", "block", "is_bus", "source", "origin", "route_id"


@dataclass(frozen=True, kw_only=True)
class _Document:
    """The file's keys. A record is a list of its fields, and a place is named by its id."""

    day: date
    window: Window
    hours_given: bool | None = None
    timezone: str
    merge_radius: float
    max_walk: float
    bus_types: list[int]
    days_a_year: float
    other_bus_hours: float
    sources: list[tuple[str, date, str]]
    profile: dict[str, float] | None
    copies: dict[str, list[str]] = field(default_factory=dict)
    stops: list[tuple[str, str, str, float, float, str | None, int]]
    stations: list[tuple[str, str, str, tuple[int, ...]]] = field(default_factory=list)
    trips: list[TripRow]
    overnight: list[TripRow] | None
    runs: list[Any]
    """The calls of trips that differ only in their start, with any `spread` last."""
    transfers: list[tuple[int, int, tuple[int, ...], tuple[int, ...], str, str, str, str]]
    end_walks: list[tuple[str, str, float]] = field(default_factory=list)
    paths: list[tuple[int, int, Any]]
    street_legs: list[tuple[int, int, int]]


class TripRows:
    """Trips as a file has them."""

    def __init__(self) -> None:
        self._runs = dict[bytes, tuple[int, Any]]()

    def row(self, trip: Trip) -> list[object]:
        spread = [] if trip.spread is None else [trip.spread]
        calls = np.stack([*trip.shifted(-trip.start).calls, *spread])
        if (key := calls.tobytes()) not in self._runs:
            self._runs[key] = len(self._runs), calls.tolist()
        return [trip.start, self._runs[key][0], *(getattr(trip, name) for name in _ABOUT)]

    @property
    def runs(self) -> list[Any]:
        return [calls for _, calls in self._runs.values()]


def trip_reader(given: Sequence[Any], stops: int) -> Callable[[TripRow], Trip]:
    """For a file with these `runs`, and so many stops."""
    runs = [np.array(calls, int).reshape(len(calls), -1) for calls in given]
    if any(x.shape[1] < 2 or not 0 <= x[0].min() <= x[0].max() < stops for x in runs):
        raise ValueError("a trip without two known stops")

    def trip(row: TripRow) -> Trip:
        start, (stops, arrives, leaves, boards, alights, *spread) = row[0], runs[row[1]]
        calls = {"stops": stops, "arrives": arrives + start, "leaves": leaves + start}
        calls |= {"boards": boards > 0, "alights": alights > 0}
        about = dict[str, Any](zip(_ABOUT, row[2:], strict=True))
        return Trip(**about, **calls, spread=spread[0] if spread else None)

    return trip


def format_timetable(city: City, timetable: Timetable) -> str:
    rows, stops, settings = TripRows(), timetable.stops, timetable.settings
    ids = [*city.ids, None]
    content = vars(settings) | {
        "day": str(timetable.day),
        "sources": [[source.name, str(source.day), source.mark] for source in settings.sources],
        "stops": [[*(vars(stop) | {"place": ids[stop.place]}).values()] for stop in stops],
        "stations": [list(vars(station).values()) for station in stops.stations],
        "trips": list(map(rows.row, timetable.trips)),
        "overnight": None
        if timetable.overnight is None
        else list(map(rows.row, timetable.overnight)),
        "runs": rows.runs,
        "transfers": [list(vars(rule).values()) for rule in timetable.transfers],
        "end_walks": [[ids[a], ids[b], x] for (a, b), x in settings.end_walks.items()],
        "paths": [[*leg, pack(path)] for leg, path in stops.paths.items()],
        "street_legs": [[*leg, seconds] for leg, seconds in stops.street_legs.items()],
    }
    return format_document(TIMETABLE_VERSION, content)


def _settings(city: City, file: _Document) -> ImportSettings:
    ends = ((city.index[a], city.index[b], minutes) for a, b, minutes in file.end_walks)
    plain = ImportSettings(**{key.name: getattr(file, key.name) for key in fields(ImportSettings)})
    chosen = file.window not in (DAYTIME, WHOLE_DAY)
    return replace(
        plain,
        hours_given=chosen if file.hours_given is None else file.hours_given,
        sources=list(starmap(Source, file.sources)),
        profile={int(hour): x for hour, x in file.profile.items()} if file.profile else None,
        end_walks={(min(a, b), max(a, b)): minutes for a, b, minutes in ends},
    )


def _stops(path: Path, city: City, file: _Document) -> Stops:
    for place in sorted({row[5] for row in file.stops if row[5]} - city.index.keys()):
        raise InputError(f"{path}: the stop {place!r} is no longer in nodes.csv. {AGAIN}")
    return Stops(
        [Stop(*row[:5], city.index.get(row[5] or "", -1), row[6]) for row in file.stops],
        list(starmap(Station, file.stations)),
        {(a, b): unpack(steps) for a, b, steps in file.paths},
        {(a, b): seconds for a, b, seconds in file.street_legs},
    )


def _timetable(path: Path, city: City, file: _Document) -> Timetable:
    trip = trip_reader(file.runs, len(file.stops))
    return Timetable(
        day=file.day,
        trips=list(map(trip, file.trips)),
        overnight=None if file.overnight is None else list(map(trip, file.overnight)),
        transfers=list(starmap(Transfer, file.transfers)),
        stops=_stops(path, city, file),
        settings=_settings(city, file),
    )


def has_timetable(city: City) -> bool:
    return bool(city.folder and (city.folder / TIMETABLE_FILE).exists())


def read_timetable(city: City) -> Timetable:
    if not (city.folder and has_timetable(city)):
        earlier = city.folder and (city.folder / "import.txt").exists()
        why = (
            "It was imported by an earlier release"
            if earlier
            else "Only a city from a feed has one"
        )
        raise InputError(f"{city.folder or city.name} has no timetable. {why}. {AGAIN}")
    content = read_document(path := city.folder / TIMETABLE_FILE, TIMETABLE_VERSION)
    with unless_damaged(path, f". {AGAIN}"):
        return _timetable(path, city, CONVERTER.structure(content, _Document))
