"""From routes and buses to headways. `HeadwayRules` does the same under `jit`."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise

from ndp_jax.city.city import City
from ndp_jax.city.line import Line
from ndp_jax.city.network.network import RouteList
from ndp_jax.city.network.options import FleetRules

SLACK = 1e-5
"""The share by which a headway may pass a limit through rounding alone."""


def leg_minutes(city: City, route: Sequence[int]) -> list[float]:
    """Where a route leaps between stops, the bus is taken to drive the quickest way."""
    legs = ((city.link_times[leg], leg) for leg in pairwise(route))
    return [float(time if time < math.inf else city.drive_times[leg]) for time, leg in legs]


def cycle_time(city: City, route: Sequence[int], fleet: FleetRules) -> float:
    return 2 * math.fsum(leg_minutes(city, route)) * (1 + fleet.layover / 100)


def headway_of(cycle: float, buses: float, fleet: FleetRules) -> float:
    """One that is longer than every listed headway breaks a rule, and stays as it is."""
    headway = max(cycle / buses, fleet.min_headway)
    return next((h for h in fleet.listed if h * (1 + SLACK) >= headway), float(headway))


def buses_for(cycle: float, headway: float) -> int:
    return max(1, math.ceil(cycle / headway / (1 + SLACK)))


def both_ways(city: City, routes: RouteList, headways: Iterable[float]) -> list[Line]:
    """Each route forwards, and then backwards."""
    each = zip(routes, headways, strict=True)
    return [Line(r[::way], leg_minutes(city, r)[::way], h) for r, h in each for way in (1, -1)]


def buses_in_service(lines: Sequence[Line], fleet: FleetRules) -> list[float]:
    return [line.minutes * (1 + fleet.layover / 100) / line.headway for line in lines]
