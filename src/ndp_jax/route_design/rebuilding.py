"""What the searches ask of a policy of either kind: one route anew, or a whole network."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, PRNGKeyArray

from ndp_jax.route_design.anneal.energies import energy_of
from ndp_jax.route_design.anneal.energies.energy import FAULT
from ndp_jax.route_design.anneal.redesign import Redesign
from ndp_jax.route_design.anneal.starts import first_network
from ndp_jax.route_design.objectives.problem import Problem
from ndp_jax.route_design.policy.nets import Policy
from ndp_jax.route_design.policy.rollout import plan_network, plan_route
from ndp_jax.route_design.policy.tuned import Round, TunedPolicy
from ndp_jax.routing.arrays import Count, Route, Routes, Scalar
from ndp_jax.routing.routes import reverse

AnyPolicy: TypeAlias = Policy | TunedPolicy

ROUNDS = 40
PASSES = 3
"""Over the routes, to make a whole network from shortest paths."""


class _Walk(NamedTuple):
    """Energies are above the old route's: that of the estimate, and that of the faults."""

    route: Route
    rise: Float[Array, " 2"]
    best: Route
    least: Scalar


def rebuilder(
    policy: TunedPolicy, problem: Problem, routes: Routes, own: Count
) -> Callable[[PRNGKeyArray], tuple[Route, Scalar]]:
    """Take route `own` out, and give a function that samples another, with its log-probability.

    The policy walks from variant to variant. The result is the best that it saw on the way, by
    the annealer's estimate, other than the old route.
    """
    energy, old = energy_of(problem), routes[own]
    now = energy.terms(plan := energy.plan(routes), trips := energy.trips(plan))
    without = energy.trips(plan.replace(routes=plan.routes.at[own].set(-1)), trips, rough=True)
    unit = energy.cool(jnp.zeros(()), now.replace(faults=0), jnp.zeros(()))[1]
    estimate = energy.estimate(None, now, trips, plan, without, own)
    summary = policy.read(problem, routes, own)
    redesign = Redesign.of(problem, estimate, routes, own)

    def one_round(walk: _Walk, drawn: tuple[PRNGKeyArray, Scalar]) -> tuple[_Walk, Scalar]:
        key, done = drawn
        made, found, faults, gumbel = redesign.draw(key, walk.route)
        parts = jnp.stack([estimate.rises(made), FAULT * faults], 1) / unit
        found &= jnp.isfinite(parts[:, 0])
        parts = jnp.where(found[:, None], parts, 0)
        totals, here = (walk.rise + parts).sum(1), walk.rise.sum()
        seen = Round(made, parts.sum(1), here, here - jnp.minimum(walk.least, 0), done)
        logits = jnp.where(found, policy.logits(problem, summary, seen), -1e9)
        log_probs = jax.nn.log_softmax(logits)
        chosen = jnp.argmax(lax.stop_gradient(log_probs) + gumbel)
        differs = found & (made != old).any(1) & (made != reverse(old)).any(1)
        top = jnp.argmin(totals := jnp.where(differs, totals, jnp.inf))
        best = jnp.where((totals[top] <= walk.least) & differs[top], made[top], walk.best)
        least = jnp.minimum(totals[top], walk.least)
        return _Walk(made[chosen], walk.rise + parts[chosen], best, least), log_probs[chosen]

    def sample(key: PRNGKeyArray) -> tuple[Route, Scalar]:
        drawn = jax.random.split(key, ROUNDS), jnp.arange(ROUNDS) / ROUNDS
        begun = _Walk(old, jnp.zeros(2), old, jnp.float32(jnp.inf))
        walk, log_probs = lax.scan(one_round, begun, drawn)
        # Nothing follows the last choice.
        return walk.best, log_probs[:-1].sum()

    return sample


def new_route(
    policy: AnyPolicy, key: PRNGKeyArray, problem: Problem, routes: Routes, own: Count
) -> Route:
    if isinstance(policy, TunedPolicy):
        return rebuilder(policy, problem, routes, own)(key)[0]
    return plan_route(policy, key, problem, routes.at[own].set(-1))[0]


def new_network(policy: AnyPolicy, key: PRNGKeyArray, problem: Problem) -> Routes:
    if not isinstance(policy, TunedPolicy):
        return plan_network(policy, key, problem)[0]

    def rebuild(turn: Count, routes: Routes) -> Any:
        own = turn % len(routes)
        route = new_route(policy, jax.random.fold_in(key, turn), problem, routes, own)
        return routes.at[own].set(route)

    return lax.fori_loop(0, PASSES * problem.rules.n_routes, rebuild, first_network(key, problem))
