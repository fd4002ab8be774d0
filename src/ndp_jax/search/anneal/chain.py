"""One chain: propose, score exactly, accept or reject."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import optax
from flax import struct
from jaxtyping import Array, Bool, PRNGKeyArray

from ndp_jax.problem.rows import branch, split_loops
from ndp_jax.problem.types import Count, Estimate, Plan, Problem, Route, Routes, Scalar, Terms
from ndp_jax.search.anneal.moves import any_move, before_redesign, draws_for

ONE_FUNCTION_UP_TO = 1e-3
"""Seconds of a redesign. A longer one hardly feels the calls between separate kernels."""


class Chain(struct.PyTreeNode):
    now: Terms
    best: Terms
    log_price: Scalar
    """The problem's memory between steps: what it charges to hold the chain near a budget."""


def move(
    key: PRNGKeyArray,
    problem: Problem,
    weights: Any,
    temperature: Scalar,
    chain: Chain,
    trips: Any,
    redesigning: Bool[Array, ""] | bool,
    own: Count,
    redesign: Callable[[PRNGKeyArray, Estimate, Routes, Count], tuple[Route, Scalar]],
) -> tuple[Chain, Any, Terms]:
    """Redesign route `own`, or else try another move. `trips` go with `chain.now`.

    Also gives the plan that was proposed.
    """
    move_key, accept_key = jax.random.split(key)
    now = chain.now
    as_it_is = Plan(now.routes, buses=now.buses)
    draws = jax.random.uniform(move_key, draws_for(problem))
    plan, own = before_redesign(draws[-1], as_it_is, own)
    # Either needs the trips over a new plan. Sharing that between them leaves less to compile.
    base = branch(
        redesigning,
        lambda: plan.replace(routes=plan.routes.at[own].set(-1)),
        lambda: any_move(draws, problem, as_it_is),
    )

    def attempt() -> tuple[Chain, Any, Terms]:
        over_base = problem.trips(base, trips, rough=redesigning)

        def put_back() -> tuple[Plan, Any, Scalar]:
            estimate = problem.estimate(weights, now, trips, plan, over_base, own)
            route, rise = redesign(move_key, estimate, plan.routes, own)
            if not problem.wide and problem.pace.seconds > ONE_FUNCTION_UP_TO:
                rise = split_loops(rise)
            whole = plan.replace(routes=plan.routes.at[own].set(route))
            return whole, problem.add_route(over_base, whole, own, trips), rise

        moved = base, over_base, jnp.zeros(())
        proposed, new_trips, foreseen = branch(redesigning, put_back, lambda: moved)
        new = problem.assess(proposed, new_trips)
        # A rise that the estimate foresaw has already passed a draw at this temperature.
        surprise = problem.rise(now, new, weights) - jnp.maximum(foreseen, 0)
        accepted = surprise < temperature * jax.random.exponential(accept_key)
        after, after_trips = optax.tree.where(accepted, (new, new_trips), (now, trips))
        best = optax.tree.where(problem.rise(chain.best, new) < 0, new, chain.best)
        return chain.replace(now=after, best=best), after_trips, new

    differs = jax.tree.leaves(jax.tree.map(lambda a, b: (a != b).any(), base, as_it_is))
    return branch(
        problem.wide or redesigning | jnp.stack(differs).any(), attempt, lambda: (chain, trips, now)
    )
