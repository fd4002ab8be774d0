"""The energy of a plan for a fleet."""

from typing import Any

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int, UInt32

from ndp_jax.route_design.anneal.energies import fleet_schedule
from ndp_jax.route_design.anneal.energies.energy import FAULT, Energy, Estimate, Pace
from ndp_jax.route_design.anneal.energies.fleet_estimate import Others, minutes_saved
from ndp_jax.route_design.anneal.energies.fleet_schedule import Weights, final_weights
from ndp_jax.route_design.objectives.fleet import FleetProblem, FleetTerms
from ndp_jax.route_design.objectives.problem import Plan, Score
from ndp_jax.routing.arrays import Count, Routes, Scalar
from ndp_jax.routing.headways.arrays import FAR
from ndp_jax.routing.headways.optimal import MOST_ROUNDS, Strategies
from ndp_jax.routing.routes import leg_times, lengths, route_faults

ROUGH_ROUNDS = 3


def _pack_bits(marked: Bool[Array, "*batch n"]) -> UInt32[Array, "*batch words"]:
    spare = [(0, 0)] * (marked.ndim - 1) + [(0, -marked.shape[-1] % 32)]
    bits = jnp.pad(marked, spare).reshape(*marked.shape[:-1], -1, 32).astype(jnp.uint32)
    return (bits << jnp.arange(32, dtype=jnp.uint32)).sum(-1)


class FleetEnergy(Energy):
    problem: FleetProblem

    def plan(self, routes: Routes) -> Plan:
        return self.problem.plan(routes)

    def trips(
        self, plan: Plan, near: Strategies | None = None, rough: Bool[Array, ""] | bool = False
    ) -> Strategies:
        return self.problem.strategies(plan, near, jnp.where(rough, ROUGH_ROUNDS, MOST_ROUNDS))

    def terms(self, plan: Plan, trips: Strategies) -> FleetTerms:
        return self.problem.terms(plan, trips)

    def score(self, terms: FleetTerms) -> Score:
        return self.problem.weigh(terms)

    def rise(self, old: FleetTerms, new: FleetTerms, weights: Weights | None = None) -> Scalar:
        """Taken term by term, so that rounding cannot swallow a small one."""
        weights = weights or final_weights(self.problem.usual_journey)
        before, after = (terms.missing_buses + terms.overload for terms in (old, new))
        return (
            weights.trip_time * (new.trip_time - old.trip_time)
            + weights.route_time * (new.route_time - old.route_time)
            + weights.price * (after - before)
            + weights.wall * (jnp.sign(after) - jnp.sign(before))
            + FAULT * (new.faults - old.faults)
        )

    def estimate(
        self, weights: Any, now: Any, trips: Strategies, plan: Plan, without: Strategies, own: Count
    ) -> Estimate:
        problem, targets, headways = self.problem, self.problem.targets, self.problem.headways
        weights = weights or final_weights(problem.usual_journey)
        buses, first = plan.buses[len(problem.rules.kept) + own], problem.journeys(without)
        others = Others(
            targets.both_ways,
            without.boarded,
            jnp.where(without.boarded < FAR, without.frequency, 0),
            first,
            without.later(targets.on_foot, problem.passengers),
            # Trips that only this route makes possible are compared with what they take now.
            jnp.where(first < problem.longest, first, problem.journeys(trips)),
            problem.passengers.wait_weight / 2,
        )
        rest, stranded = problem.with_kept(plan.routes.at[own].set(-1)), problem.stranded(trips)
        missed = problem.needed & (~problem.covered(rest.ravel()) | _pack_bits(stranded))

        def faults(variants: Routes) -> Int[Array, " variants"]:
            left = lax.population_count(missed & ~problem.covered(variants)).sum(1)
            apart = (stranded[variants] | (variants < 0)).all(1) * lengths(variants)
            return route_faults(problem, variants) + left.astype(jnp.int32) + apart

        def rises(variants: Routes) -> Float[Array, " variants"]:
            legs = leg_times(problem.city, variants)
            cycles, columns = headways.cycles(legs.sum(1)), targets.column[variants]
            calls = jnp.maximum(variants, 0), lengths(variants), legs
            frequencies = headways.frequencies(cycles, buses)
            saved = minutes_saved(others, *calls, frequencies, wide=problem.wide)
            # A pair with both stops on the route has been counted from each of them.
            on_route = (variants >= 0) & (columns >= 0)
            twice = jnp.take_along_axis(saved, columns, 1, mode="clip") * on_route
            energy = (
                weights.trip_time * (twice.sum(1) / 2 - saved.sum(1))
                + weights.route_time * legs.sum(1)
                + weights.price * headways.missing_buses(cycles, buses)
            )
            return energy - energy[0]

        return Estimate(faults, rises)

    def cool(
        self, progress: Scalar, now: FleetTerms, log_price: Scalar
    ) -> tuple[Weights, Scalar, Scalar]:
        return fleet_schedule.cool(self.problem, progress / self.quench_from, now, log_price)

    @property
    def pace(self) -> Pace:
        problem, rules = self.problem, self.problem.rules
        n, columns = problem.targets.demand.shape
        calls = min(2 * rules.all_routes * rules.width, 25 * n) + len(problem.walks.minutes)
        seconds = 2e-4 + 8e-9 * calls * (columns + 30) * (3 if problem.limits_loads else 1)
        return Pace(seconds, rounds=5, swaps=1, variants=16)
