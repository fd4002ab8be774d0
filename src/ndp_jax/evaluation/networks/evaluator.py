"""The one way to a network's exact figures."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from ndp_jax.city.city import City
from ndp_jax.city.estimates import other_estimates
from ndp_jax.city.line import Line
from ndp_jax.city.network.coverage import plan_violations, uncovered_stops
from ndp_jax.city.network.headways import (
    both_ways,
    buses_for,
    buses_in_service,
    cycle_time,
    headway_of,
)
from ndp_jax.city.network.network import Network
from ndp_jax.city.network.rules import BUDGET_SLACK, Rules
from ndp_jax.city.network.violations import find_violations
from ndp_jax.city.pieces import without_impossible_trips
from ndp_jax.evaluation.networks.buses import first_buses, improve_buses, reschedule
from ndp_jax.evaluation.networks.comparison import SLOWER_BY, Comparison, Figures
from ndp_jax.evaluation.networks.evaluation import Evaluation
from ndp_jax.evaluation.networks.journeys import JourneyRouter, Journeys, Times
from ndp_jax.evaluation.networks.loads import journey_metrics, loaded_service, passenger_violations
from ndp_jax.evaluation.networks.metrics import LineMetrics, Metrics, PlanMetrics
from ndp_jax.evaluation.networks.trips import TripRouter

FREQUENCY_ROUNDING = 0.005
"""Published frequencies have two decimals, so 12.001 buses are 12."""


class Evaluator:
    """Built once for a city and its rules. It then scores and compares any networks."""

    def __init__(self, city: City, rules: Rules) -> None:
        self.city, self.rules = city, rules
        self.trips = TripRouter(city, rules.transfer_penalty)
        self.router = JourneyRouter(city, rules)

    @cached_property
    def _possible(self) -> City:
        return without_impossible_trips(self.city, tell=False)

    def for_fleet(self, fleet: int) -> Self:
        """With another number of buses as the rule. It shares all that has been worked out."""
        other = copy(self)
        other.rules = self.rules.for_fleet(fleet)
        return other

    def evaluate(self, network: Network, alpha: float = 0.5) -> Evaluation:
        """By journey time if the network has buses or lines, and else by the paper's cost."""
        if network.lines or network.buses:
            return self._by_journeys(network, alpha)
        found = self._by_cost(network, replace(self.rules, fleet_rules=None), alpha)
        if not (network.frequencies and self.rules.fleet_rules):
            return found
        # Frequencies add figures. The rules that it must keep are still the paper's.
        running = self._by_journeys(self.with_buses(network), alpha)
        running.rules.pop("fleet")
        metrics = replace(running.metrics, **vars(found.metrics))
        return replace(running, metrics=metrics, violations=found.violations)

    def with_buses(self, network: Network, fleet: int | None = None, seconds: float = 5) -> Network:
        """With the best share of a `fleet` that we can find, or else the buses that it needs."""
        routes, router = network.routes, self.router
        if fleet and network.lines:
            return replace(network, lines=reschedule(router, network.lines, fleet))
        if fleet:
            own = network.buses
            own = own if sum(own) == fleet else first_buses(router, routes, fleet)
            buses = improve_buses(router, routes, own, fleet, seconds)
            return replace(network, buses=buses, frequencies=())
        if network.lines or network.buses:
            return network
        longest = (60 / max(f - FREQUENCY_ROUNDING, f / 2) for f in network.frequencies)
        return replace(network, buses=[*map(buses_for, self._cycles(network), longest)])

    def journeys(self, network: Network) -> Journeys:
        return self.router.journeys(self._running(network)[0])

    def compare(
        self, name: str, before: Network, after: Network, rescheduled: Network | None = None
    ) -> Comparison:
        """On the trips that have a way both `before`, which has this `name`, and `after`."""
        old, new = self.journeys(before).times, self.journeys(after).times
        router, change = self.router, new - old

        def figures(network: Network) -> Figures:
            means = (router.mean(times, change) for times in self.journeys(network)[:2])
            return Figures(*means, buses=sum(self._running(network)[1]))  # type: ignore[misc]

        def gain(trips: Times) -> float:
            whole = np.nansum(trips * (old + 0 * change)) or 1
            return float(-100 * np.nansum(trips * change) / whole)

        estimates = other_estimates(self.city) if self.city.demand_estimated else ()
        compared = router.percent(np.isfinite(change)) or 1
        return Comparison(
            name=name,
            before=figures(before),
            rescheduled=figures(rescheduled) if rescheduled else None,
            after=figures(after),
            left_out=router.percent(np.isnan(change)),
            slower=100 * router.percent(change > SLOWER_BY) / compared,
            gains={estimate: gain(trips) for estimate, trips in estimates},
            stops_before=router.means_by_stop(old + 0 * change),
            stops_after=router.means_by_stop(new + 0 * change),
        )

    def _cycles(self, network: Network) -> list[float]:
        return [cycle_time(self.city, route, self.rules.fleet) for route in network.routes]

    def _running(self, network: Network) -> tuple[Sequence[Line], Sequence[float]]:
        """Its one-way lines, and the buses of each of its routes."""
        if network.lines:
            return network.lines, buses_in_service(network.lines, self.rules.fleet)
        headways = [60 / frequency for frequency in network.frequencies] or [
            headway_of(cycle, buses, self.rules.fleet)
            for cycle, buses in zip(self._cycles(network), network.buses, strict=True)
        ]
        return both_ways(self.city, network.routes, headways), network.buses

    def _evaluation(
        self, network: Network, rules: Rules, alpha: float, metrics: Metrics, broken: list[str]
    ) -> Evaluation:
        return Evaluation(
            city=self.city.name,
            alpha=float(alpha),
            rules=rules.describe(self.city),
            routes=self.city.named(network.routes),
            violations=broken,
            metrics=metrics,
            title=network.title,
            demand_estimated=self.city.demand_estimated,
            demand_fitted=self.city.demand_fitted,
        )

    def _by_cost(self, network: Network, rules: Rules, alpha: float) -> Evaluation:
        violations = find_violations(self.city, rules, network.routes)
        faults = sum(violation.faults for violation in violations)
        metrics, no_way = self.trips.measure(network.routes, rules, alpha, faults)
        broken, minutes = [violation.words for violation in violations], metrics.route_time
        if (budget := rules.max_route_time) and minutes / budget > 1 + BUDGET_SLACK:
            broken.append(f"the route time of {minutes:g} is above the budget of {budget:g}")
        return replace(self._evaluation(network, rules, alpha, metrics, broken), no_way=no_way)

    def _by_journeys(self, network: Network, alpha: float) -> Evaluation:
        city, rules, routes = self._possible, self.rules, network.routes
        lines, buses = self._running(network)
        journeys, service = self.router.journeys(lines), loaded_service(self.router, lines, buses)
        figures = journey_metrics(self.router, journeys, service)
        if network.lines:  # Today is what it is: the limits on routes and headways do not apply.
            metrics, broken, alpha = LineMetrics.of(figures), [*uncovered_stops(city, routes)], 0.5
        else:
            paper = self._by_cost(network, replace(rules, routes=len(routes)), alpha).metrics
            metrics = PlanMetrics(**vars(paper), **vars(figures))
            headways = [line.headway for line in lines[::2]]
            broken = [*plan_violations(city, rules, routes, headways, sum(network.buses))]
        broken += passenger_violations(self.router, city, routes, journeys.times, service)
        return replace(self._evaluation(network, rules, alpha, metrics, broken), service=service)
