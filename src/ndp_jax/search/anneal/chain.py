"""One chain: propose, score exactly, accept or reject."""

import jax
import jax.numpy as jnp
import optax
from flax import struct
from jax import lax
from jaxtyping import Array, Num, PRNGKeyArray

from ndp_jax.problem.trips import add_route, quickest_trips
from ndp_jax.problem.types import Count, Problem, Route, Routes, Scalar
from ndp_jax.search.anneal.energy import Standing, assess, change, improves
from ndp_jax.search.anneal.moves import Climate, redesign, swap_tails


class Chain(struct.PyTreeNode):
    now: Standing
    best: Standing
    log_price: Scalar
    """The logarithm of the odds for route time that hold the chain near the budget."""


def move(
    key: PRNGKeyArray,
    problem: Problem,
    climate: Climate,
    chain: Chain,
    trips: Num[Array, "n n"],
    own: Count,
    first: Route,
    *,
    variants: int,
) -> tuple[Chain, Num[Array, "n n"], Standing]:
    """Redesign route `own`, or swap two tails if it is negative. `trips` go with `chain.now`.

    Also gives the network that was proposed.
    """
    move_key, accept_key = jax.random.split(key)
    now, swapping = chain.now, own < 0
    # Both moves need one all-pairs pass. Sharing it between them leaves less to compile.
    base = lax.cond(
        swapping,
        lambda: swap_tails(move_key, problem, now.routes),
        lambda: now.routes.at[own].set(-1),
    )

    def attempt() -> tuple[Chain, Num[Array, "n n"], Standing]:
        over_base = quickest_trips(problem, base)

        def put_back() -> tuple[Routes, Num[Array, "n n"], Scalar]:
            route, rise = redesign(
                move_key, problem, climate, now, trips, over_base, own, first, variants=variants
            )
            return base.at[own].set(route), add_route(problem, over_base, route), rise

        swapped = base, over_base, jnp.zeros(())
        routes, new_trips, foreseen = lax.cond(swapping, lambda: swapped, put_back)
        new = assess(problem, routes, new_trips)
        # A rise that the estimate foresaw has already passed a draw at this temperature.
        surprise = change(problem, climate.weights, now, new) - jnp.maximum(foreseen, 0)
        accepted = surprise < climate.temperature * jax.random.exponential(accept_key)
        after, after_trips = optax.tree.where(accepted, (new, new_trips), (now, trips))
        best = optax.tree.where(improves(problem, chain.best, new), new, chain.best)
        return chain.replace(now=after, best=best), after_trips, new

    return lax.cond((base != now.routes).any(), attempt, lambda: (chain, trips, now))
