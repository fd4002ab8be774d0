"""A plan of two-way routes and headways as a timetable, on today's own kerbs."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

import numpy as np

from ndp_jax.city.city import flatten
from ndp_jax.city.network.network import RouteList
from ndp_jax.city.network.service import RouteService, Service
from ndp_jax.dates import format_clock
from ndp_jax.phrases import hours_of
from ndp_jax.timetable.legs import headings
from ndp_jax.timetable.timetable import Timetable, check_calls
from ndp_jax.timetable.trip import Trip

OPENS = 6 * 3600
RUN_UP = 3600
"""Seconds of service before and after the window, so that its journeys all find buses."""
NEW_LEG = 1.0
"""What a leg that no bus drives weighs, beside 1 for a kerb that faces the wrong way."""


@dataclass(frozen=True, kw_only=True)
class Sketch:
    """How a plan of two-way routes is put on a feed's own stops."""

    stops: list[tuple[str, str, float, float]]
    """Id, name, longitude and latitude."""
    calls: list[list[list[int]]]
    """For each route and direction, positions in `stops`."""
    hours: tuple[int, int]
    """Seconds since midnight between which its trips set out."""
    timezone: str
    legs: int
    new_legs: int
    """Those that no bus drives today."""
    ends: int
    new_ends: int

    def __str__(self) -> str:
        return (
            f"This plan is a sketch, not a timetable to run: no bus drives {self.new_legs} of its "
            f"{self.legs} legs today, or turns at {self.new_ends} of its {self.ends} ends. It is "
            f"scored as it is exported, at even headways {hours_of(self.hours)}."
        )


class StopSideChooser:
    def __init__(self, today: Timetable) -> None:
        self.today, self.facing = today, headings(today)
        self.flat = flatten(today.stops.degrees, True)
        self.kerbs = defaultdict[int, list[int]](list)
        for i in sorted(range(len(today.stops)), key=lambda i: i not in self.facing):
            kerbs = self.kerbs[today.stops[i].place]
            kerbs += [i] * (i in self.facing or not kerbs)

    def choose(self, places: Sequence[int]) -> list[int]:
        """A kerb of each place, such that buses drive as many legs as can be and face ahead."""
        centres = np.array([self.flat[self.kerbs[place]].mean(0) for place in places])
        ahead = np.gradient(centres, axis=0)
        ahead /= np.maximum(np.linalg.norm(ahead, axis=1, keepdims=True), 1e-12)
        best: list[tuple[float, list[int]]] = [(0, [])]
        for place, way in zip(places, ahead, strict=True):
            best = [
                min(
                    (
                        cost + askew + NEW_LEG * ((*stops[-1:], kerb) not in self.today.driven),
                        [*stops, kerb],
                    )
                    for cost, stops in best
                )
                for kerb in self.kerbs[place]
                for askew in [min((1 - x @ way for x in self.facing.get(kerb, ())), default=1) / 2]
            ]
        return min(best)[1]


def sketch_times(route: RouteService) -> tuple[list[list[int]], int]:
    """For each direction the seconds from the start to each call, and the seconds between buses."""
    legs = [round(60 * minutes) for minutes in route.link_times]
    times = [list(accumulate(legs[::way], initial=0)) for way in (1, -1)]
    return times, max(1, round(60 * route.headway))


def sketch_timetable(
    today: Timetable, place_ids: Sequence[str], routes: RouteList, service: Service
) -> tuple[Timetable, Sketch]:
    """Rail runs as it does today. The trips are those of the exported feed."""
    sides, (opens, closes) = StopSideChooser(today), today.settings.window
    first = OPENS if OPENS <= opens - RUN_UP < 12 * 3600 else max(opens - RUN_UP, 0)
    hours = first, max(first + round(3600 * min(service.settings["period"], 24)), closes + RUN_UP)
    calls = [[sides.choose(route[::way]) for way in (1, -1)] for route in routes]
    offsets, steps = zip(*map(sketch_times, service.routes), strict=True)
    sizes = (
        2 * len(route) * (hours[1] - hours[0]) / step
        for route, step in zip(routes, steps, strict=True)
    )
    check_calls("the plan", sum(sizes))
    trips = [trip for trip in today.trips if not trip.is_bus]
    for number, (ways, seconds, step) in enumerate(zip(calls, offsets, steps, strict=True), 1):
        for way, stops in enumerate(ways):
            times, serves = np.array(seconds[way]), np.ones(len(stops), bool)
            trip = Trip("", f"sketch {number}", way, np.array(stops), times, times, serves, serves)
            trips += [
                replace(trip.shifted(x), id=f"{number}-{way}@{format_clock(x)}")
                for x in range(*hours, step)
            ]
    overnight = today.overnight and [trip for trip in today.overnight if not trip.is_bus]
    called, named = {x for ways in calls for way in ways for x in way}, set(place_ids)
    # Every place's own stop is listed, so that the city's demand fits the exported feed.
    listed = (i for i, stop in enumerate(today.stops) if i in called or stop.id in named)
    used = {stop: i for i, stop in enumerate(listed)}
    legs_driven = {leg for ways in calls for way in ways for leg in pairwise(way)}
    turning = {today.stops[trip.pattern[i]].place for trip in today.buses for i in (0, -1)}
    ends = [route[i] for route in routes for i in (0, -1)]
    sketch = Sketch(
        stops=[(x.id, x.name or x.id, x.lon, x.lat) for x in (today.stops[i] for i in used)],
        calls=[[[used[stop] for stop in way] for way in ways] for ways in calls],
        hours=hours,
        timezone=today.settings.timezone,
        legs=len(legs_driven),
        new_legs=len(legs_driven - today.driven),
        ends=len(ends),
        new_ends=sum(end not in turning for end in ends),
    )
    every_day = replace(today.settings, days_a_year=365, other_bus_hours=0)
    return replace(today, trips=trips, overnight=overnight, settings=every_day), sketch
