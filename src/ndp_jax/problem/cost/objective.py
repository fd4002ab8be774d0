"""The paper's cost, as a problem for any search."""

from typing import Any

import chex
import jax.numpy as jnp
from jaxtyping import Array, Float, Int, Num

from ndp_jax.problem.cost import cooling, energy, estimate, terms
from ndp_jax.problem.cost.energy import Weights
from ndp_jax.problem.cost.riding import trips_by_riding
from ndp_jax.problem.routes import leg_times, lengths, repeats, route_faults
from ndp_jax.problem.rows import branch
from ndp_jax.problem.trips import add_route, connected, quickest_trips, to_ticks
from ndp_jax.problem.types import (
    FAULT,
    Count,
    Estimate,
    Pace,
    Plan,
    Problem,
    Routes,
    Scalar,
    Score,
    Terms,
)

Trips = Num[Array, "n n"]
COSTLY_PASSES_ABOVE = 256
"""Stops beyond which the all-pairs pass outweighs the rest of a redesign."""
CUBIC_UP_TO = 512
"""Stops up to which Floyd-Warshall is the quicker pass."""


def redesign_seconds(stops: int) -> float:
    return 1e-6 * (150 + 2.5 * stops + 1e-4 * min(stops, CUBIC_UP_TO) * stops**2)


class CostProblem(Problem):
    both_ways: Float[Array, "n n"] | None = None
    """As the estimate needs the demand. Without it, each redesign works it out."""

    def score(self, routes: Routes) -> Score:
        trip_time, apart = terms.passenger_terms(self, quickest_trips(self, routes))
        broken = apart + terms.broken_limits(self, routes)
        return terms.weigh(self, trip_time, terms.route_time(self, routes), broken)

    def trips(self, plan: Plan, near: Any = None, rough: Any = False) -> Trips:
        chex.assert_equal(self.dtype, "int16", custom_message="Make the problem with rounded=True")
        riding = self.wide or len(self.city.is_stop) > CUBIC_UP_TO
        return (trips_by_riding if riding else quickest_trips)(self, plan.routes)

    def add_route(self, without: Trips, plan: Plan, own: Count, near: Trips) -> Trips:
        return add_route(self, without, plan.routes[own])

    def assess(self, plan: Plan, trips: Trips) -> Terms:
        """Unconnected demand counts as a very long trip."""
        demand, routes = self.city.demand, plan.routes
        ticks = terms.total(demand * trips) / terms.total(demand)
        minutes = (ticks - to_ticks(self, self.transfer_penalty)) * self.tick
        faults = energy.pieces(self, trips)[1] - 1 + route_faults(self, routes).sum()
        return Terms(routes, minutes, terms.route_time(self, routes), faults)

    def weigh(self, found: Terms) -> Score:
        broken = found.faults / (self.rules.all_routes * self.rules.max_stops)
        return terms.weigh(self, found.trip_time, found.route_time, broken)

    def rise(self, old: Terms, new: Terms, weights: Weights | None = None) -> Scalar:
        """Taken term by term, so that rounding cannot swallow a tie-break."""
        weights = weights or energy.plain_weights(self)
        longer = energy.operator_change(self, weights, old.route_time, new.route_time)
        slower = weights.trip_time * (new.trip_time - old.trip_time)
        return slower + longer + FAULT * (new.faults - old.faults)

    def estimate(
        self, weights: Any, now: Terms, trips: Trips, plan: Plan, without: Trips, own: Count
    ) -> Estimate:
        weights = weights or energy.plain_weights(self).replace(passengers_matter=self.alpha > 0)
        # Trips that only this route makes possible are compared with what they take now.
        reference = jnp.where(connected(self, without), without, trips)
        demand = estimate.both_ways(self.city.demand) if self.both_ways is None else self.both_ways
        others = estimate.Others(demand, without, reference)
        labels, count = energy.pieces(self, without)
        old_time = leg_times(self.city, now.routes[own]).sum()

        def faults(variants: Routes) -> Int[Array, " variants"]:
            met = jnp.where(variants >= 0, labels[variants], -1)
            touched = lengths(variants) - repeats(met, wide=self.wide)
            return count - touched + route_faults(self, variants)

        def rises(variants: Routes) -> Float[Array, " variants"]:
            saved = branch(
                self.wide or weights.passengers_matter,
                lambda: estimate.minutes_saved(self, others, variants),
                lambda: jnp.zeros(len(variants)),
            )
            totals = now.route_time + (leg_times(self.city, variants).sum(1) - old_time)
            longer = energy.operator_change(self, weights, totals[0], totals)
            return weights.trip_time * (saved[0] - saved) + longer

        return Estimate(faults, rises)

    def cool(
        self, progress: Scalar, now: Terms, log_price: Scalar
    ) -> tuple[Weights, Scalar, Scalar]:
        log_price = cooling.steer_price(self, now, log_price)
        return *cooling.cool(self, progress, now, log_price), log_price

    def lane_bytes(self, *, redesigning: bool) -> int:
        n, rules = len(self.city.is_stop), self.rules
        if redesigning:
            return n * (10 * n + rules.width * max(9 * rules.all_routes, 16 * self.pace.variants))
        return jnp.dtype(self.dtype).itemsize * n * (4 * n + rules.width * rules.all_routes)

    @property
    def pace(self) -> Pace:
        n = len(self.city.is_stop)
        # A tail swap takes a pass of its own, and a round of variants takes none.
        larger = max(1, n / COSTLY_PASSES_ABOVE)
        rounds, swaps = min(24, int(6 * larger**1.2)), int(4 / larger**2)
        return Pace(redesign_seconds(n), rounds, swaps, variants=32)

    @property
    def quench_from(self) -> Scalar:
        """At alpha 0 the ties are a whole search of their own."""
        return jnp.where(self.alpha > 0, 0.95, 0.8)
