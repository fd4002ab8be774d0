"""From what a planner does on the map to a change. The page names stops by their place."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ndp_jax.formats.changes.reading import parse_change
from ndp_jax.timetable.changes.change import Change
from ndp_jax.timetable.changes.naming import ChangeError
from ndp_jax.timetable.patterns import usual_trips
from ndp_jax.timetable.timetable import Timetable
from ndp_jax.timetable.trip import Trip


def _kerb(today: Timetable, place: object, trips: Sequence[Trip] = ()) -> int:
    """One at which these trips call if there is any, else one at which a bus does."""
    kerbs = np.flatnonzero(today.stops.places == place).tolist() if type(place) is int else []
    if not kerbs:
        raise ChangeError("", "the feed has no such stop")
    own = {stop for trip in trips for stop in trip.pattern}
    return min(kerbs, key=lambda stop: (stop not in own, not today.served[stop]))  # type: ignore[no-any-return]


def _around(today: Timetable, trips: Sequence[Trip], stop: int) -> list[tuple[int, int]]:
    """Pairs of the line's stops on either side of where it passes nearest, ever further apart."""
    way = next(iter(usual_trips(trips).values())).pattern
    nearest, last = int(today.stops.apart(list(way), stop).argmin()), len(way) - 1
    steps = sorted({1, 2, 3, 5, 8, 13, 21, last})
    return list(
        dict.fromkeys((way[max(nearest - k, 0)], way[min(nearest + k, last)]) for k in steps)
    )


def read_gesture(gesture: Mapping[str, Any], timetable: Timetable) -> list[Change]:
    """The changes that it may mean. The caller takes the one that drives least."""

    def name(stop: int) -> str:
        return f"id:{timetable.stops[stop].id}"

    table = {key: value for key, value in gesture.items() if key != "places"}
    trips = timetable.lines.get(str(table.get("line")), [])
    stops = [_kerb(timetable, place, trips) for place in gesture.get("places", [])]
    if not stops:
        return [parse_change(table)]
    if table.get("kind") == "add":
        return [parse_change(table | {"stops": list(map(name, stops))})]
    if not trips:
        raise ChangeError("line", "choose a line first")
    if table.get("kind") == "reroute":
        pairs = _around(timetable, trips, stops[0])
        return [
            parse_change(table | {"between": list(map(name, x)), "via": name(stops[0])})
            for x in pairs
        ]
    if table.get("kind") == "end":
        table["kind"] = "cut" if any(stops[0] in trip.pattern for trip in trips) else "extend"
    key = {"extend": "to", "shift": "towards"}.get(str(table.get("kind")), "at")
    return [parse_change(table | {key: name(stops[0])})]
