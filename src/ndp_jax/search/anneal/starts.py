"""First networks for the annealer, made of shortest paths."""

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Int, PRNGKeyArray

from ndp_jax.policy import mdp
from ndp_jax.problem.routes import visits
from ndp_jax.problem.types import Problem, Route, Routes

COVER_ABOVE = 256
"""In a city with more stops, moves are too slow to be spent on reaching every stop."""
TARGETS = 8


def _random_paths(key: PRNGKeyArray, problem: Problem) -> Routes:
    legal = mdp.legal_starts(problem).ravel()
    ranks = jax.random.uniform(key, (problem.rules.n_routes,)) * legal.sum()
    actions = jnp.searchsorted(jnp.cumsum(legal), ranks.astype(int), side="right")
    return jax.vmap(mdp.start, (None, 0))(problem, actions)


def _covering_paths(key: PRNGKeyArray, problem: Problem) -> Routes:
    """Each path leaves an unserved stop, meets the routes so far, and serves most new stops."""
    legal, streets, n = mdp.legal_starts(problem), problem.streets, len(problem.city.is_stop)
    usable = legal.any(1)

    def add(served: Bool[Array, " n"], key: PRNGKeyArray) -> tuple[Bool[Array, " n"], Route]:
        first_key, last_key = jax.random.split(key)
        wanted = jax.random.uniform(first_key, (n,)) + ~served + 2 * usable
        firsts: Int[Array, " targets"] = lax.top_k(wanted, TARGETS)[1]
        paths = streets.listed(firsts[:, None], jnp.arange(n), problem.rules.width)
        stops = streets.path_stops[firsts]
        new = ((paths >= 0) & ~served[paths]).sum(-1)
        sound = 1 * (new < stops) + (stops >= problem.rules.min_stops)
        worth = new + n * sound + jax.random.uniform(last_key, new.shape)
        which, last = jnp.divmod(jnp.argmax(jnp.where(legal[firsts], worth, -1)), n)
        route = mdp.start(problem, firsts[which] * n + last)
        return served | visits(route, n), route

    by_kept = visits(problem.rules.kept.ravel(), n)
    return lax.scan(add, by_kept, jax.random.split(key, problem.rules.n_routes))[1]


def first_network(key: PRNGKeyArray, problem: Problem) -> Routes:
    large = len(problem.city.is_stop) > COVER_ABOVE
    return _covering_paths(key, problem) if large else _random_paths(key, problem)
