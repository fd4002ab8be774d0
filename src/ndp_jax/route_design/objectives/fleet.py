"""The planner's objective: the mean journey time that a fleet of buses gives."""

from functools import partial

import jax
import jax.numpy as jnp
from flax import struct
from jax import lax
from jaxtyping import Array, Bool, Float, Int, UInt32

from ndp_jax.route_design.objectives.buses import HeadwayRules, run_both_ways, share_buses
from ndp_jax.route_design.objectives.problem import Plan, Problem, Score, Terms
from ndp_jax.routing.arrays import Count, Routes, Scalar
from ndp_jax.routing.headways.arrays import FAR, LineArrays, Matrix, Passengers, WalkArrays, total
from ndp_jax.routing.headways.loads import load_lines
from ndp_jax.routing.headways.optimal import MOST_ROUNDS, Strategies, find_strategies
from ndp_jax.routing.routes import leg_times, lengths, route_faults, stack_routes

TOLERANCE = 8e-7
"""Of a usual journey, for each stop: the change at which the rounds of a search's score end."""


class Targets(struct.PyTreeNode):
    """The destinations that a search scores: all stops, or on a large city a sample by demand."""

    column: Int[Array, " n"]
    """Each stop's column, or -1."""
    demand: Matrix
    """Shares of all trips. In a sample some are negative, but they add up to 1."""
    both_ways: Matrix
    on_foot: Matrix
    needed: Bool[Array, "n destinations"]
    """The columns that each stop must reach, for its trips to have a way."""
    home: Int[Array, " n"]
    """The column of the busiest stop of its group, or -1 if it has no trips."""


class FleetTerms(Terms):
    """`trip_time` is the mean journey."""

    missing_buses: Scalar
    """Buses missing for the longest headway."""
    overload: Scalar
    """The shares by which lines are too full, added up."""


class FleetProblem(Problem, kw_only=True):
    """The mean journey for a fleet. `score` shares the buses out by a quick rule."""

    fleet: Count
    headways: HeadwayRules
    passengers: Passengers
    walks: WalkArrays
    rail: LineArrays
    targets: Targets
    covers: UInt32[Array, "n words"]
    """A bit for each stop that needs a route, and has one if a route comes to this stop."""
    needed: UInt32[Array, " words"]
    usual_journey: Scalar
    limits_loads: bool = struct.field(pytree_node=False)

    needs_every_route = False

    def share_of(self, minutes: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
        return self.headways.least_buses(self.headways.cycles(minutes)) / self.fleet

    def with_kept(self, routes: Routes) -> Routes:
        return stack_routes(self.rules.kept, routes)

    def plan(self, routes: Routes) -> Plan:
        """With the buses of the kept lines, and then those of the routes."""
        kept = len(self.rules.kept)
        buses = share_buses(self.headways, self.city, self.with_kept(routes), kept, self.fleet)
        return Plan(jnp.where(buses[kept:, None] > 0, routes, -1), buses=buses)

    def score(self, routes: Routes) -> Score:
        plan = self.plan(routes)
        return self.weigh(self.terms(plan, self.strategies(plan)))

    def _cycles(self, routes: Routes) -> Float[Array, " routes"]:
        return self.headways.cycles(leg_times(self.city, routes).sum(1))

    def _lines(self, plan: Plan) -> LineArrays:
        routes = self.with_kept(plan.routes)
        return self.running(routes, self.headways.frequencies(self._cycles(routes), plan.buses))

    def running(self, routes: Routes, frequencies: Float[Array, " routes"]) -> LineArrays:
        """The routes forwards, then backwards, and then the rail."""
        lines = run_both_ways(self.city, routes, frequencies)
        return jax.tree.map(partial(stack_routes, fill=0), lines, self.rail)

    def strategies(
        self, plan: Plan, near: Strategies | None = None, rounds: Count | int = MOST_ROUNDS
    ) -> Strategies:
        network = self._lines(plan), self.walks, self.passengers, self.targets.on_foot
        tolerance = TOLERANCE * min(len(self.city.is_stop), 128) * self.usual_journey
        return find_strategies(*network, tolerance, near, rounds, wide=self.wide)

    def journeys(self, trips: Strategies) -> Matrix:
        """A trip without a way counts as a very long one."""
        return jnp.minimum(trips.first(self.targets.on_foot), self.longest)

    @property
    def longest(self) -> Scalar:
        waits = self.passengers.wait_weight * self.headways.longest_headway
        return 20 * self.usual_journey + 4 * (self.streets.diameter + waits)

    def covered(self, stops: Int[Array, "*batch stops"]) -> UInt32[Array, "*batch words"]:
        if stops.ndim == 1 and len(stops) > 2 * len(self.covers):
            served = jnp.zeros(len(self.covers), bool).at[stops].max(stops >= 0)
            bits = jnp.where(served[:, None], self.covers, 0)
        else:
            bits = jnp.where(stops[..., None] >= 0, self.covers[stops], 0)
        return lax.reduce(bits, jnp.uint32(0), lax.bitwise_or, (stops.ndim - 1,))

    def stranded(self, trips: Strategies) -> Bool[Array, " n"]:
        """One stop that is cut off leaves all others with a trip that has no way.

        So, if any are cut off from their home, only they are named. A search can mend that.
        """
        apart, home = trips.first(self.targets.on_foot) >= FAR, self.targets.home
        without_a_way = (self.targets.needed & apart).any(1)
        cut_off = (home >= 0) & apart[jnp.arange(len(home)), home] & without_a_way.any()
        return jnp.where(cut_off.any(), cut_off, without_a_way)

    def _overload(self, plan: Plan, trips: Strategies) -> Scalar:
        lines, targets, count = self._lines(plan), self.targets, 2 * len(plan.buses)
        found = targets.on_foot, trips, targets.demand, 1e-6
        peaks = load_lines(lines, self.walks, self.passengers, *found).on_board[:count].max(1)
        places = self.headways.places * jnp.maximum(lines.frequency[:count, 0], 1e-9)
        # A margin, because the search's strategies have not quite converged.
        return jnp.maximum(peaks / places - 0.9999, 0).sum()

    def terms(self, plan: Plan, trips: Strategies) -> FleetTerms:
        routes, kept = self.with_kept(plan.routes), len(self.rules.kept)
        cycles, running = self._cycles(routes), lengths(plan.routes) > 0
        uncovered = lax.population_count(self.needed & ~self.covered(routes.ravel())).sum()
        faults = (route_faults(self, plan.routes) * running).sum() + (plan.buses[:kept] < 1).sum()
        return FleetTerms(
            plan.routes,
            total(self.targets.demand * self.journeys(trips)),
            leg_times(self.city, routes).sum(),
            faults + uncovered.astype(jnp.int32) + self.stranded(trips).sum(),
            self.headways.missing_buses(cycles, plan.buses).sum(),
            self._overload(plan, trips) if self.limits_loads else jnp.zeros(()),
            buses=plan.buses,
        )

    def weigh(self, terms: FleetTerms) -> Score:
        broken = terms.faults + terms.missing_buses + terms.overload
        violation = jnp.where(broken > 0, 1 + broken, 0)
        cost = terms.trip_time + self.usual_journey * violation
        return Score(cost, terms.trip_time, terms.route_time, violation, terms.buses)
