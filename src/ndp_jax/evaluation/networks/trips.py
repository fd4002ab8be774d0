"""The paper's passengers, who take a quickest trip and never wait."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from jaxtyping import Float, Int

from ndp_jax.city.city import City
from ndp_jax.city.network.network import RouteList
from ndp_jax.city.network.options import ServiceOptions
from ndp_jax.city.network.rules import Rules
from ndp_jax.city.network.service import Service, plan_routes
from ndp_jax.evaluation.networks.metrics import Metrics
from ndp_jax.route_design.objectives.cost import CostProblem, weigh
from ndp_jax.route_design.objectives.cost_padding import build_problem
from ndp_jax.routing.closure import BLOCK
from ndp_jax.routing.padding import pad_routes, round_size, tiles
from ndp_jax.routing.shortest.assignment import assign
from ndp_jax.routing.shortest.measure import measure
from ndp_jax.routing.shortest.transfers import tolerance
from ndp_jax.runtime.devices import map_exactly

DESTINATIONS_AT_ONCE = 64


def _padded(city: City, routes: RouteList, multiple: int) -> tuple[Any, Any]:
    """The routes, and the minutes to each slot. Where a route leaps, by the quickest way."""
    # Round sizes let the sets of a file, and the points of a front, share one compilation.
    spare_routes, longest = -len(routes) % multiple, max(map(len, routes))
    padded = pad_routes([*routes, *[()] * spare_routes], longest + -longest % multiple)
    ends = np.roll(padded, 1, 1), padded
    legs = np.where(np.isinf(city.link_times[ends]), city.drive_times[ends], city.link_times[ends])
    return padded, np.where((padded >= 0) & (np.arange(padded.shape[1]) > 0), legs, 0)


@dataclass(frozen=True)
class TripRouter:
    """A city's demand, ready to be put on any routes."""

    city: City
    transfer_penalty: float

    @cached_property
    def _tiles(self) -> list[tuple[Float[np.ndarray, "n d"], Int[np.ndarray, " d"]]]:
        size = round_size(len(self.city.ids), BLOCK)
        width = min(size, DESTINATIONS_AT_ONCE)
        demand = tiles(self.city.demand * 1.0, width, size)
        return [(tile, i * width + np.arange(width)) for i, tile in enumerate(demand)]

    def _problem(self) -> CostProblem:
        """With the least rules, as their sizes would be part of a program that needs none."""
        least = Rules(1, 2, 2, self.transfer_penalty)
        return build_problem(self.city, least, 1, precision="double")

    @cached_property
    def _weights(self) -> CostProblem:
        return self._problem().replace(city=None)

    def measure(
        self, routes: RouteList, rules: Rules, alpha: float, faults: int
    ) -> tuple[Metrics, float]:
        """The paper's figures, and the percent of trips that have no way."""
        (padded, legs), n = _padded(self.city, routes, 128), len(self.city.ids)
        penalty = np.float64(self.transfer_penalty)
        slack = tolerance(penalty + self.city.diameter)
        shared = padded, np.pad(legs, ((0, 0), (0, 1))), penalty, slack
        minutes, joined, *trips, no_way = np.sum(map_exactly(measure, shared, self._tiles), 0)
        shares = 100 * np.array([*trips[:3], trips[3] + no_way, no_way]) / self.city.demand.sum()
        broken = 1 - joined / (n * (n - 1)) + faults / rules.routes / rules.max_stops
        budget, weights = rules.max_route_time or np.inf, self._weights
        limits = weights.rules.replace(n_routes=rules.routes, max_route_time=budget)
        weights = weights.replace(alpha=alpha, rules=limits)
        score = weigh(weights, minutes / (sum(trips) or 1), legs.sum(), broken, np)
        figures = score.cost, score.mean_trip_time, score.route_time, *shares[:4]
        return Metrics(*map(float, figures)), float(shares[4])

    def service(self, routes: RouteList, options: ServiceOptions) -> Service:
        """Put the demand on the routes, and give each the buses that its load needs."""
        (padded, legs), problem = _padded(self.city, routes, 16), self._problem()
        driven, n = (padded >= 0) & (np.arange(padded.shape[1]) > 0), len(self.city.ids)
        links = np.roll(padded, 1, 1)[driven], padded[driven]
        np.asarray(problem.city.link_times)[links] = legs[driven]
        loads = map_exactly(assign, (problem, padded), [()], small_steps=False)[0]
        boardings, at_stops = loads.boardings.sum(0)[: len(routes)], np.zeros(n)
        for route, counts in zip(routes, boardings, strict=True):
            np.add.at(at_stops, list(route), counts[: len(route)])
        planned = plan_routes(routes, legs[:, 1:], boardings.sum(1), loads.on_board, options)
        from_stops = zip(loads.minutes[:n].tolist(), loads.trips[:n].tolist(), strict=True)
        return Service(
            settings=options.settings,
            fleet=sum(route.buses for route in planned),
            routes=planned,
            stop_boardings=at_stops.round(6).tolist(),
            stop_trip_times=[
                round(sum_ / trips, 6) if trips else None for sum_, trips in from_stops
            ],
        )

    def seconds(self, rules: Rules) -> float:
        """About what it takes to measure one network."""
        n = len(self.city.ids)
        return 0.002 + 4e-8 * rules.routes * min(rules.max_stops, n) * (n + -n % 16)
