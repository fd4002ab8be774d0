"""What it takes to run a network: loads, headways and buses."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from ndp_jax.city.network.options import ServiceOptions

NEAR_EMPTY = 0.1
"""A route with less than this share of the mean route's boardings is flagged."""


@dataclass(frozen=True, kw_only=True)
class RouteService:
    """One route. Passengers are counted over the whole period."""

    link_times: list[float]
    """Minutes from each stop to the next."""
    load_forward: list[float]
    """Passengers from each stop to the next."""
    load_backward: list[float]
    """Passengers on the same stretches, the other way."""
    boardings: float
    headway: float
    """Minutes between buses."""
    buses: int
    flags: list[str]

    @property
    def route_time(self) -> float:
        return math.fsum(self.link_times)

    @property
    def peak_load(self) -> float:
        return max(self.load_forward + self.load_backward, default=0)


@dataclass(frozen=True, kw_only=True)
class LineService(RouteService):
    """A route of a plan for a fleet, or one of today's lines, which has no `load_backward`."""

    buses: float  # type: ignore[assignment]
    name: str
    fullest_bus: float


@dataclass(frozen=True, kw_only=True)
class Service:
    """A network's loads and buses. Lists by stop follow the order of the city's stops."""

    settings: dict[str, float]
    fleet: float
    routes: list[RouteService]
    stop_boardings: list[float]
    stop_trip_times: list[float | None]
    """The mean trip (with headways, the mean journey) from each stop. None if none starts there."""


def overlap(route: Sequence[int], number: int, routes: Sequence[Sequence[int]]) -> list[str]:
    """Name an earlier route that is the same, or else any that has all of this one in it."""
    stops, size = list(route), len(route)
    holders = [
        (len(other) > size, i)
        for i, other in enumerate(routes, 1)
        if stops[0] in other and (len(other) > size or i < number)
        for way in (list(other), list(other)[::-1])
        if way[way.index(stops[0]) :][:size] == stops
    ]
    if not holders:
        return []
    longer, other = min(holders)
    return [f"{'runs wholly within' if longer else 'duplicate of'} route {other}"]


def plan_routes(
    routes: Sequence[Sequence[int]],
    link_times: Float[np.ndarray, "routes stretches"],
    boardings: Float[np.ndarray, " routes"],
    on_board: Float[np.ndarray, "2 routes stretches"],
    options: ServiceOptions,
) -> list[RouteService]:
    """Give each route the longest headway, in whole minutes, that carries its peak load."""
    planned = []
    for i, route in enumerate(routes):
        legs, loads = link_times[i, : len(route) - 1], on_board[:, i, : len(route) - 1].round(6)
        places, peak = 60 * options.period * options.capacity, loads.max(initial=0)
        needed = places / peak if peak else math.inf
        headway = min(needed, options.max_headway)
        if 1 <= headway < options.max_headway:
            headway = math.floor(headway + 1e-9)
        headway = float(max(headway, options.min_headway))
        flags = overlap(route, i + 1, routes)
        if boardings[i] < NEAR_EMPTY * boardings.mean():
            flags.append("near-empty")
        if needed < options.min_headway * (1 - 1e-9):
            flags.append(f"overloaded ({options.min_headway / needed:.0%} of its places)")
        planned.append(
            RouteService(
                link_times=legs.tolist(),
                load_forward=loads[0].tolist(),
                load_backward=loads[1].tolist(),
                boardings=round(float(boardings[i]), 6),
                headway=headway,
                buses=max(1, math.ceil(2 * legs.sum() / headway - 1e-9)),
                flags=flags,
            )
        )
    return planned
