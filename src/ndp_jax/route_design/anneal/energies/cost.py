"""The energy of the paper's cost: ties are broken, and broken rules are counted one by one."""

from typing import Any, TypeAlias

import chex
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, Num

from ndp_jax.route_design.anneal.energies import cost_schedule
from ndp_jax.route_design.anneal.energies.cost_estimate import OtherRoutes, minutes_saved
from ndp_jax.route_design.anneal.energies.cost_weights import (
    TimeWeights,
    operator_change,
    plain_weights,
)
from ndp_jax.route_design.anneal.energies.energy import FAULT, Energy, Estimate, Pace
from ndp_jax.route_design.objectives.cost import CostProblem, pair_shares, route_time, total, weigh
from ndp_jax.route_design.objectives.problem import Plan, Problem, Score, Terms
from ndp_jax.routing.arrays import Count, Routes, Scalar
from ndp_jax.routing.routes import leg_times, lengths, repeats, route_faults
from ndp_jax.routing.rows import branch
from ndp_jax.routing.shortest.riding import trips_by_riding
from ndp_jax.routing.shortest.trips import add_route, connected, quickest_trips, to_ticks

Ticks: TypeAlias = Num[Array, "n n"]
COSTLY_PASSES_ABOVE = 256
"""Stops beyond which the all-pairs pass outweighs the rest of a redesign."""
CUBIC_UP_TO = 512
"""Stops up to which Floyd-Warshall is the quicker pass."""


def redesign_seconds(stops: int) -> float:
    return 1e-6 * (150 + 2.5 * stops + 1e-4 * min(stops, CUBIC_UP_TO) * stops**2)


def _pieces(problem: Problem, trips: Num[Array, "n n"]) -> tuple[Int[Array, " n"], Count]:
    """Label each stop by the lowest stop that it can reach, and count the labels."""
    stops = jnp.arange(len(trips), dtype=jnp.int16)
    labels = jnp.where(connected(problem, trips), stops, len(trips)).min(1)
    return labels, ((labels == stops) & problem.city.is_stop).sum()


class CostEnergy(Energy):
    problem: CostProblem

    def trips(
        self, plan: Plan, near: object = None, rough: Bool[Array, ""] | bool = False
    ) -> Ticks:
        problem = self.problem
        chex.assert_equal(problem.dtype, "int16", custom_message="Use make_problem(rounded=True)")
        riding = problem.wide or len(problem.city.is_stop) > CUBIC_UP_TO
        return (trips_by_riding if riding else quickest_trips)(problem, plan.routes)

    def add_route(self, without: Ticks, plan: Plan, own: Count, near: Ticks) -> Ticks:
        return add_route(self.problem, without, plan.routes[own])

    def terms(self, plan: Plan, trips: Ticks) -> Terms:
        """Unconnected demand counts as a very long trip."""
        problem, routes = self.problem, plan.routes
        ticks = total(problem.city.demand * trips) / total(problem.city.demand)
        minutes = (ticks - to_ticks(problem, problem.transfer_penalty)) * problem.tick
        faults = _pieces(problem, trips)[1] - 1 + route_faults(problem, routes).sum()
        return Terms(routes, minutes, route_time(problem, routes), faults)

    def score(self, terms: Terms) -> Score:
        broken = terms.faults / (self.problem.rules.all_routes * self.problem.rules.max_stops)
        return weigh(self.problem, terms.trip_time, terms.route_time, broken)

    def rise(self, old: Terms, new: Terms, weights: TimeWeights | None = None) -> Scalar:
        """Taken term by term, so that rounding cannot swallow a tie-break."""
        weights = weights or plain_weights(self.problem)
        longer = operator_change(self.problem, weights, old.route_time, new.route_time)
        slower = weights.trip_time * (new.trip_time - old.trip_time)
        return slower + longer + FAULT * (new.faults - old.faults)

    def estimate(
        self, weights: Any, now: Terms, trips: Ticks, plan: Plan, without: Ticks, own: Count
    ) -> Estimate:
        problem, city = self.problem, self.problem.city
        weights = weights or plain_weights(problem).replace(passengers_matter=problem.alpha > 0)
        # Trips that only this route makes possible are compared with what they take now.
        reference = jnp.where(connected(problem, without), without, trips)
        demand = pair_shares(city.demand) if problem.both_ways is None else problem.both_ways
        others = OtherRoutes(demand, without, reference)
        labels, count = _pieces(problem, without)
        old_time = leg_times(city, now.routes[own]).sum()

        def faults(variants: Routes) -> Int[Array, " variants"]:
            met = jnp.where(variants >= 0, labels[variants], -1)
            touched = lengths(variants) - repeats(met, wide=problem.wide)
            return count - touched + route_faults(problem, variants)

        def rises(variants: Routes) -> Float[Array, " variants"]:
            saved = branch(
                problem.wide or weights.passengers_matter,
                lambda: minutes_saved(problem, others, variants),
                lambda: jnp.zeros(len(variants)),
            )
            totals = now.route_time + (leg_times(city, variants).sum(1) - old_time)
            longer = operator_change(problem, weights, totals[0], totals)
            return weights.trip_time * (saved[0] - saved) + longer

        return Estimate(faults, rises)

    def cool(
        self, progress: Scalar, now: Terms, log_price: Scalar
    ) -> tuple[TimeWeights, Scalar, Scalar]:
        log_price = cost_schedule.steer_price(self.problem, now, log_price)
        return *cost_schedule.cool(self.problem, progress, now, log_price), log_price

    @property
    def pace(self) -> Pace:
        n = len(self.problem.city.is_stop)
        # A tail swap takes a pass of its own, and a round of variants takes none.
        larger = max(1, n / COSTLY_PASSES_ABOVE)
        rounds, swaps = min(24, int(6 * larger**1.2)), int(4 / larger**2)
        return Pace(redesign_seconds(n), rounds, swaps, variants=32)

    @property
    def quench_from(self) -> Scalar:
        return cost_schedule.quench_from(self.problem)
