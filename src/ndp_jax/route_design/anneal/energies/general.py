"""An energy for any score. It scores each variant in full, and so is many times slower."""

from functools import partial

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float

from ndp_jax.route_design.anneal.energies.energy import FAULT, Energy, Estimate, Pace
from ndp_jax.route_design.objectives.problem import Plan, Score, Terms
from ndp_jax.routing.arrays import Count, Route, Routes, Scalar
from ndp_jax.routing.routes import route_faults
from ndp_jax.runtime.searches import pick

HEAT, HEAT_POWER = 0.3, 1.35
"""The first temperature as a share of the cost, and how it falls with the number of routes."""
COOLING = 300.0
QUENCH_DEPTH = 1e-3


class ScoredTerms(Terms):
    score: Score


class GeneralEnergy(Energy):
    """A change counts as a share of the cost, so that the cost may have any unit."""

    def trips(self, plan: Plan, near: object = None, rough: Bool[Array, ""] | bool = False) -> None:
        return None

    def terms(self, plan: Plan, trips: None) -> ScoredTerms:
        score = self.problem.score(plan.routes)
        faults = jnp.int32(~score.feasible)
        return ScoredTerms(plan.routes, score.mean_trip_time, score.route_time, faults, score)

    def score(self, terms: ScoredTerms) -> Score:
        return terms.score

    def rise(self, old: ScoredTerms, new: ScoredTerms, weights: None = None) -> Scalar:
        before, after = old.score, new.score
        size = jnp.maximum((abs(before.cost) + abs(after.cost)) / 2, 1e-30)
        broken = (after.violation - before.violation) + (new.faults - old.faults)
        return (after.cost - before.cost) / size + FAULT * broken

    def estimate(
        self, weights: None, now: ScoredTerms, trips: None, plan: Plan, without: None, own: Count
    ) -> Estimate:
        def terms(variant: Route) -> ScoredTerms:
            return self.terms(Plan(plan.routes.at[own].set(variant)), None)

        def rises(variants: Routes) -> Float[Array, " variants"]:
            each = lax.map(terms, variants, batch_size=len(variants) if self.problem.wide else None)
            return self.rise(pick(each, 0), each)

        return Estimate(partial(route_faults, self.problem), rises)

    def cool(
        self, progress: Scalar, now: ScoredTerms, log_price: Scalar
    ) -> tuple[None, Scalar, Scalar]:
        quenched = jnp.maximum(progress - self.quench_from, 0) / (1 - self.quench_from)
        first = HEAT / max(self.problem.rules.all_routes, 2) ** HEAT_POWER
        return None, first * COOLING**-progress * QUENCH_DEPTH**quenched, log_price

    @property
    def pace(self) -> Pace:
        return Pace(1e-3 * len(self.problem.city.is_stop), rounds=6, swaps=4, variants=32)
