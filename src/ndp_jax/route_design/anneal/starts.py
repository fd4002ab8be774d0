"""First networks for the annealer, made of shortest paths."""

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Int, PRNGKeyArray

from ndp_jax.route_design.objectives.problem import Problem
from ndp_jax.route_design.policy import mdp
from ndp_jax.routing.arrays import Count, Routes, Scalar
from ndp_jax.routing.routes import visits

COVER_ABOVE = 256
"""In a city with more stops, moves are too slow to be spent on reaching every stop."""
TARGETS = 8
THRIFT = 0.3
"""The last stops are the dearest to reach, so a stop may take only this much of its even share."""
Covering = tuple[Count, Routes, Bool[Array, " n"], Scalar]
"""The next slot, the routes so far, the stops that they miss, and the share of resources left."""


def random_paths(key: PRNGKeyArray, problem: Problem) -> Routes:
    legal = mdp.legal_starts(problem).ravel()
    ranks = jax.random.uniform(key, (problem.rules.n_routes,)) * legal.sum()
    actions = jnp.searchsorted(jnp.cumsum(legal), ranks.astype(int), side="right")
    return jax.vmap(mdp.start, (None, 0))(problem, actions)


def _along(
    toward: Int[Array, "targets n"], values: Bool[Array, " n"], width: int
) -> Int[Array, "targets n"]:
    """Count the marked stops on each path to a target. Each pass looks twice as far ahead."""

    def double(_: Count, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        sums, ahead = carry
        more, further = (jnp.take_along_axis(x, ahead, 1, mode="clip") for x in carry)
        return sums + more * (ahead >= 0), jnp.where(ahead >= 0, further, -1)

    begun = jnp.broadcast_to(values, toward.shape).astype(jnp.int32), toward.astype(jnp.int32)
    return lax.fori_loop(0, width.bit_length(), double, begun)[0]


def _covering_paths(key: PRNGKeyArray, problem: Problem) -> Routes:
    """Each path leads to an unserved stop, meets the routes so far, and serves most new stops.

    Where that would use up the routes, buses or budget too soon, it serves most for its share.
    """
    legal, streets, n = mdp.legal_starts(problem), problem.streets, len(problem.city.is_stop)
    usable, rules = legal.any(0), problem.rules

    def unfinished(carry: Covering) -> Bool[Array, ""]:
        return (carry[0] < rules.n_routes) & (carry[2].any() | problem.needs_every_route)

    def add(carry: Covering) -> Covering:
        slot, routes, missed, left = carry
        first_key, last_key = jax.random.split(jax.random.fold_in(key, slot))
        wanted = jax.random.uniform(last_key, (n,)) + missed + 2 * usable
        lasts: Int[Array, " targets"] = lax.top_k(wanted, TARGETS)[1]
        toward = streets.listed(jnp.arange(n), lasts[:, None], 2)[..., 1]
        new, stops = _along(toward, missed, rules.width), streets.path_stops[lasts]
        share = jnp.maximum(problem.share_of(streets.drive_times[lasts]), 1 / rules.n_routes)
        affordable = share * missed.sum() <= THRIFT * left * new
        # Below 1, and a little higher for the longer of two paths that are as thrifty.
        thrift = new**1.2 / (share * rules.n_routes * rules.width**1.2)
        sound = 1 * (new < stops) + (stops >= rules.min_stops)
        luck = jax.random.uniform(first_key, new.shape)
        worth = jnp.log(jnp.where(affordable, new + luck, thrift * (1 + 0.01 * luck)) + 1e-9)
        worth = jnp.where(legal[lasts] & (toward >= 0), worth + 50 * sound, -jnp.inf)
        which, first = jnp.divmod(jnp.argmax(worth), n)
        route = mdp.start(problem, first * n + lasts[which])
        missed &= ~visits(route, n)
        return slot + 1, routes.at[slot].set(route), missed, left - share[which, first]

    missed = problem.city.is_stop & ~visits(rules.kept.ravel(), n)
    empty = jnp.full((rules.n_routes, rules.width), -1)
    return lax.while_loop(unfinished, add, (jnp.int32(0), empty, missed, jnp.ones(())))[1]


def first_network(key: PRNGKeyArray, problem: Problem) -> Routes:
    large = len(problem.city.is_stop) > COVER_ABOVE
    return _covering_paths(key, problem) if large else random_paths(key, problem)
