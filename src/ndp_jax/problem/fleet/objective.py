"""The mean journey time for a fleet, as a problem for any search."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from flax import struct
from jax import lax
from jaxtyping import Array, Bool, Float, Int, UInt32

from ndp_jax.problem.fleet import cooling
from ndp_jax.problem.fleet.buses import Operator, run_both_ways, share_buses
from ndp_jax.problem.fleet.cooling import FleetTerms, Weights
from ndp_jax.problem.fleet.estimate import Others, minutes_saved
from ndp_jax.problem.fleet.lines import FAR, Lines, Matrix, Passengers, Walks, total
from ndp_jax.problem.fleet.loads import load_lines
from ndp_jax.problem.fleet.strategies import MOST_ROUNDS, Strategies, find_strategies
from ndp_jax.problem.routes import leg_times, lengths, route_faults, stack_routes
from ndp_jax.problem.types import Count, Estimate, Pace, Plan, Problem, Routes, Scalar, Score

TOLERANCE = 8e-7
"""Of a usual journey, for each stop: the change at which the rounds of a search's score end."""
ROUGH_ROUNDS = 3


class Targets(struct.PyTreeNode):
    """The destinations that a search scores: all stops, or on a large city a sample by demand."""

    column: Int[Array, " n"]
    """Each stop's column, or -1."""
    demand: Matrix
    """Shares of all trips. In a sample some are negative, but they add up to 1."""
    both_ways: Matrix
    on_foot: Matrix
    home: Int[Array, " n"]
    """A column that the stop must reach for its trips to have a way, or -1 if it has no trips."""


class FleetProblem(Problem, kw_only=True):
    """A plan's `buses` are those of the kept lines, and then those of its routes."""

    fleet: Count
    operator: Operator
    passengers: Passengers
    walks: Walks
    rail: Lines
    targets: Targets
    covers: UInt32[Array, "n words"]
    """A bit for each stop that needs a route, and has one if a route comes to this stop."""
    needed: UInt32[Array, " words"]
    usual_journey: Scalar
    limits_loads: bool = struct.field(pytree_node=False)

    needs_every_route = False

    def share_of(self, minutes: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
        buses = jnp.ceil(self.operator.overtime(self.operator.cycles(minutes), jnp.zeros(())))
        return jnp.maximum(buses, 1) / self.fleet

    def with_kept(self, routes: Routes) -> Routes:
        return stack_routes(self.rules.kept, routes)

    def plan(self, routes: Routes) -> Plan:
        kept = len(self.rules.kept)
        buses = share_buses(self.operator, self.city, self.with_kept(routes), kept, self.fleet)
        return Plan(jnp.where(buses[kept:, None] > 0, routes, -1), buses=buses)

    def score(self, routes: Routes) -> Score:
        plan = self.plan(routes)
        return self.weigh(self.assess(plan, self.trips(plan)))

    def _cycles(self, routes: Routes) -> Float[Array, " routes"]:
        return self.operator.cycles(leg_times(self.city, routes).sum(1))

    def _lines(self, plan: Plan) -> Lines:
        routes = self.with_kept(plan.routes)
        return self.running(routes, self.operator.frequencies(self._cycles(routes), plan.buses))

    def running(self, routes: Routes, frequencies: Float[Array, " routes"]) -> Lines:
        """The routes forwards, then backwards, and then the rail."""
        return jax.tree.map(
            partial(stack_routes, fill=0), run_both_ways(self.city, routes, frequencies), self.rail
        )

    def trips(self, plan: Plan, near: Strategies | None = None, rough: Any = False) -> Strategies:
        network = self._lines(plan), self.walks, self.passengers, self.targets.on_foot
        tolerance = TOLERANCE * min(len(self.city.is_stop), 128) * self.usual_journey
        return find_strategies(
            *network, tolerance, near, jnp.where(rough, ROUGH_ROUNDS, MOST_ROUNDS), wide=self.wide
        )

    def add_route(
        self, without: Strategies, plan: Plan, own: Count, near: Strategies
    ) -> Strategies:
        return self.trips(plan, near)

    def _journeys(self, trips: Strategies) -> Matrix:
        """A trip without a way counts as a very long one."""
        return jnp.minimum(trips.first(self.targets.on_foot), self._longest)

    @property
    def _longest(self) -> Scalar:
        waits = self.passengers.wait_weight * self.operator.longest_headway
        return 20 * self.usual_journey + 4 * (self.streets.diameter + waits)

    def _covered(self, stops: Int[Array, "*batch stops"]) -> UInt32[Array, "*batch words"]:
        if stops.ndim == 1 and len(stops) > 2 * len(self.covers):
            served = jnp.zeros(len(self.covers), bool).at[stops].max(stops >= 0)
            bits = jnp.where(served[:, None], self.covers, 0)
        else:
            bits = jnp.where(stops[..., None] >= 0, self.covers[stops], 0)
        return lax.reduce(bits, jnp.uint32(0), lax.bitwise_or, (stops.ndim - 1,))

    def _stranded(self, trips: Strategies) -> Bool[Array, " n"]:
        home, stops = self.targets.home, jnp.arange(len(self.targets.home))
        return (home >= 0) & (trips.first(self.targets.on_foot)[stops, home] >= FAR)

    def _overload(self, plan: Plan, trips: Strategies) -> Scalar:
        lines, targets, count = self._lines(plan), self.targets, 2 * len(plan.buses)
        found = targets.on_foot, trips, targets.demand, 1e-6
        peaks = load_lines(lines, self.walks, self.passengers, *found).on_board[:count].max(1)
        places = self.operator.places * jnp.maximum(lines.frequency[:count, 0], 1e-9)
        # A margin, because the search's strategies have not quite converged.
        return jnp.maximum(peaks / places - 0.9999, 0).sum()

    def assess(self, plan: Plan, trips: Strategies) -> FleetTerms:
        routes, kept = self.with_kept(plan.routes), len(self.rules.kept)
        cycles, running = self._cycles(routes), lengths(plan.routes) > 0
        uncovered = lax.population_count(self.needed & ~self._covered(routes.ravel())).sum()
        faults = (route_faults(self, plan.routes) * running).sum() + (plan.buses[:kept] < 1).sum()
        return FleetTerms(
            plan.routes,
            total(self.targets.demand * self._journeys(trips)),
            leg_times(self.city, routes).sum(),
            faults + uncovered.astype(jnp.int32) + self._stranded(trips).sum(),
            self.operator.overtime(cycles, plan.buses).sum(),
            self._overload(plan, trips) if self.limits_loads else jnp.zeros(()),
            buses=plan.buses,
        )

    def weigh(self, terms: FleetTerms) -> Score:
        broken = terms.faults + terms.overtime + terms.overload
        violation = jnp.where(broken > 0, 1 + broken, 0)
        cost = terms.trip_time + self.usual_journey * violation
        return Score(cost, terms.trip_time, terms.route_time, violation, terms.buses)

    def rise(self, old: FleetTerms, new: FleetTerms, weights: Weights | None = None) -> Scalar:
        return cooling.rise(old, new, weights or cooling.final_weights(self.usual_journey))

    def cool(
        self, progress: Scalar, now: FleetTerms, log_price: Scalar
    ) -> tuple[Weights, Scalar, Scalar]:
        link = self.streets.mean_link
        in_buses = self.operator.cycles(link) / self.operator.longest_headway
        done = progress / self.quench_from
        return cooling.cool(done, now, log_price, self.fleet, self.usual_journey, link, in_buses)

    def estimate(
        self,
        weights: Any,
        now: FleetTerms,
        trips: Strategies,
        plan: Plan,
        without: Strategies,
        own: Count,
    ) -> Estimate:
        weights = weights or cooling.final_weights(self.usual_journey)
        targets, buses = self.targets, plan.buses[len(self.rules.kept) + own]
        first = self._journeys(without)
        others = Others(
            targets.both_ways,
            without.boarded,
            jnp.where(without.boarded < FAR, without.frequency, 0),
            first,
            without.later(targets.on_foot, self.passengers),
            # Trips that only this route makes possible are compared with what they take now.
            jnp.where(first < self._longest, first, self._journeys(trips)),
            self.passengers.wait_weight / 2,
        )
        rest = self.with_kept(plan.routes.at[own].set(-1))
        stranded = self._stranded(trips)
        missed = self.needed & (~self._covered(rest.ravel()) | pack_bits(stranded))

        def faults(variants: Routes) -> Int[Array, " variants"]:
            left = lax.population_count(missed & ~self._covered(variants)).sum(1).astype(jnp.int32)
            apart = (stranded[variants] | (variants < 0)).all(1)
            return route_faults(self, variants) + left + apart * lengths(variants)

        def rises(variants: Routes) -> Float[Array, " variants"]:
            legs = leg_times(self.city, variants)
            cycles, columns = self.operator.cycles(legs.sum(1)), targets.column[variants]
            calls = jnp.maximum(variants, 0), lengths(variants), legs
            saved = minutes_saved(
                others, *calls, self.operator.frequencies(cycles, buses), wide=self.wide
            )
            # A pair with both stops on the route has been counted from each of them.
            twice = jnp.take_along_axis(saved, columns, 1, mode="clip") * (
                (variants >= 0) & (columns >= 0)
            )
            energy = (
                weights.trip_time * (twice.sum(1) / 2 - saved.sum(1))
                + weights.route_time * legs.sum(1)
                + weights.price * self.operator.overtime(cycles, buses)
            )
            return energy - energy[0]

        return Estimate(faults, rises)

    def lane_bytes(self, *, redesigning: bool) -> int:
        (n, columns), width = self.targets.demand.shape, self.rules.width
        calls = 2 * self.rules.all_routes * width + self.rail.stops.size
        rows = max(18 * calls, 24 * self.pace.variants * width * redesigning)
        return columns * (rows + (44 if redesigning else 12) * n + 4 * len(self.walks.minutes))

    @property
    def pace(self) -> Pace:
        n, columns = self.targets.demand.shape
        calls = min(2 * self.rules.all_routes * self.rules.width, 25 * n) + len(self.walks.minutes)
        seconds = 2e-4 + 8e-9 * calls * (columns + 30) * (3 if self.limits_loads else 1)
        return Pace(seconds, rounds=5, swaps=1, variants=16)


def pack_bits(marked: Bool[Array, "*batch n"]) -> UInt32[Array, "*batch words"]:
    spare = [(0, 0)] * (marked.ndim - 1) + [(0, -marked.shape[-1] % 32)]
    bits = jnp.pad(marked, spare).reshape(*marked.shape[:-1], -1, 32).astype(jnp.uint32)
    return (bits << jnp.arange(32, dtype=jnp.uint32)).sum(-1)
