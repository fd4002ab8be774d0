"""Mending a network that leaves stops unserved."""

import jax
import jax.numpy as jnp
import optax
from jax import lax
from jaxtyping import PRNGKeyArray

from ndp_jax.route_design.anneal.energies.energy import Estimate
from ndp_jax.route_design.anneal.redesign import Redesign
from ndp_jax.route_design.objectives.problem import Problem
from ndp_jax.route_design.solutions import Solution
from ndp_jax.routing.arrays import Count
from ndp_jax.routing.routes import lengths, route_faults, visits

TRIES = 40
"""For each route, before giving up."""


def repair(key: PRNGKeyArray, problem: Problem, network: Solution) -> Solution:
    """Change the routes in turn, towards unserved stops, until no rule is broken."""
    n, count = len(problem.city.is_stop), problem.rules.n_routes

    def mend(carry: tuple[Count, Solution]) -> tuple[Count, Solution]:
        (turn, old), own = carry, carry[0] % count
        others = jnp.append(old.routes.at[own].set(-1), problem.rules.kept)
        missed = ~visits(others, n)
        estimate = Estimate(
            faults=lambda made: route_faults(problem, made) - (missed[made] & (made >= 0)).sum(1),
            rises=lambda made: 0.0 * lengths(made),
        )
        redesign = Redesign.of(problem, estimate, old.routes, own)
        route, _ = redesign.anneal(jax.random.fold_in(key, turn), jnp.ones(()), 1, old.routes[own])
        routes = old.routes.at[own].set(route)
        new = Solution(routes, problem.score(routes))
        return turn + 1, optax.tree.where(new.score.violation <= old.score.violation, new, old)

    return lax.while_loop(
        lambda carry: (carry[0] < TRIES * count) & ~carry[1].score.feasible,
        mend,
        (jnp.int32(0), network),
    )[1]
