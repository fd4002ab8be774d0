"""timetable.json, and the feeds that an imported city keeps beside it."""

from collections.abc import Iterable
from datetime import date
from itertools import starmap
from pathlib import Path
from typing import Any

import numpy as np

from ndp_jax.city.city import City
from ndp_jax.city.geometry import pack, unpack
from ndp_jax.errors import InputError
from ndp_jax.io.documents import format_document, read_document
from ndp_jax.network.timetable import Source, Station, Stop, Timetable, Transfer, Trip

TIMETABLE_FILE, TIMETABLE_VERSION = "timetable.json", 1
AGAIN = "Import the feed again, with ndp-jax import-gtfs."
_PLAIN = "timezone", "merge_radius", "max_walk", "bus_types", "days_a_year", "other_bus_hours"
_ABOUT = "id", "line", "direction", "block", "is_bus", "source", "origin", "route_id"


def source_file(number: int) -> str:
    return f"source{number + 1}.zip"


def feed_names(today: Timetable, sources: Iterable[int]) -> dict[int, str]:
    """The names of these sources' changed feeds, and of the main one, which is always written."""
    main = today.main_source
    return {x: "feed.zip" if x == main else f"feed{x + 1}.zip" for x in sorted({main, *sources})}


def format_timetable(city: City, timetable: Timetable) -> str:
    """Trips that differ only in their start share a row of `runs`, with any `spread` last."""
    runs: dict[bytes, tuple[int, list[list[int]]]] = {}

    def row(trip: Trip) -> list[object]:
        spread = [] if trip.spread is None else [trip.spread]
        calls = np.stack([*trip.shifted(-trip.start).calls, *spread])
        if (key := calls.tobytes()) not in runs:
            runs[key] = len(runs), calls.tolist()
        return [trip.start, runs[key][0], *(getattr(trip, name) for name in _ABOUT)]

    def named(stop: Stop) -> list[object]:
        return list(
            (vars(stop) | {"place": city.ids[stop.place] if stop.place >= 0 else None}).values()
        )

    content = {
        "day": str(timetable.day),
        "window": timetable.window,
        **{name: getattr(timetable, name) for name in _PLAIN},
        "sources": [[source.name, str(source.day), source.mark] for source in timetable.sources],
        "profile": timetable.profile,
        "copies": timetable.copies,
        "stops": list(map(named, timetable.stops)),
        "stations": [list(vars(station).values()) for station in timetable.stations],
        "trips": list(map(row, timetable.trips)),
        "overnight": None if timetable.overnight is None else list(map(row, timetable.overnight)),
        "runs": [calls for _, calls in runs.values()],
        "transfers": [list(vars(rule).values()) for rule in timetable.transfers],
        "end_walks": [[city.ids[a], city.ids[b], x] for (a, b), x in timetable.end_walks.items()],
        "paths": [[*leg, pack(path)] for leg, path in timetable.paths.items()],
        "street_legs": [[*leg, seconds] for leg, seconds in timetable.street_legs.items()],
    }
    return format_document(TIMETABLE_VERSION, content)


def _timetable(path: Path, city: City, content: Any) -> Timetable:
    runs = [np.array(calls, int).reshape(len(calls), -1) for calls in content["runs"]]
    if any(
        run.shape[1] < 2 or not 0 <= run[0].min() <= run[0].max() < len(content["stops"])
        for run in runs
    ):
        raise ValueError

    def trip(start: int, run: int, *about: Any) -> Trip:
        stops, arrives, leaves, boards, alights, *spread = runs[run]
        calls = stops, arrives + start, leaves + start, boards > 0, alights > 0
        return Trip(*about[:3], *calls, *about[3:], spread=spread[0] if spread else None)  # type: ignore

    def stop(
        id: str, name: str, code: str, lon: float, lat: float, place: Any, source: int
    ) -> Stop:
        if place is not None and place not in city.index:
            raise InputError(f"{path}: the stop {place!r} is no longer in nodes.csv. {AGAIN}")
        return Stop(id, name, code, float(lon), float(lat), city.index.get(place, -1), source)

    opens, closes = map(int, content["window"])
    return Timetable(
        day=date.fromisoformat(content["day"]),
        window=(opens, closes),
        **{name: content[name] for name in _PLAIN},
        sources=[
            Source(name, date.fromisoformat(day), mark) for name, day, mark in content["sources"]
        ],
        profile=content["profile"]
        and {int(hour): float(x) for hour, x in content["profile"].items()},
        copies=dict(content.get("copies", {})),
        stops=list(starmap(stop, content["stops"])),
        stations=[Station(a, b, c, tuple(x)) for a, b, c, x in content.get("stations", ())],
        trips=list(starmap(trip, content["trips"])),
        overnight=content["overnight"] and list(starmap(trip, content["overnight"])),
        transfers=[
            Transfer(k, s, tuple(a), tuple(b), *x) for k, s, a, b, *x in content["transfers"]
        ],
        end_walks={
            (min(pair), max(pair)): float(minutes)
            for *ends, minutes in content.get("end_walks", ())
            for pair in [[city.index[end] for end in ends]]
        },
        paths={(a, b): unpack(steps) for a, b, steps in content["paths"]},
        street_legs={(a, b): int(seconds) for a, b, seconds in content["street_legs"]},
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
    try:
        return _timetable(path, city, content)
    except InputError:
        raise
    except (LookupError, TypeError, ValueError):
        raise InputError(f"{path}: damaged. {AGAIN}") from None
