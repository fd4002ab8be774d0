"""The construction process: a route starts as a shortest path and grows by more of them."""

from functools import reduce

import jax.numpy as jnp
from flax import struct
from jax import lax
from jaxtyping import Array, Bool, Int

from ndp_jax.route_design.objectives.problem import Problem
from ndp_jax.routing.arrays import Count, Route
from ndp_jax.routing.routes import ends, join, lengths, reverse


class Extensions(struct.PyTreeNode):
    """Action `[end, k, j]` adds the shortest path from that end's k-th neighbour to stop j."""

    via: Int[Array, "2 degree"]
    paths: Int[Array, "2 degree n hops"]
    stops: Int[Array, "2 degree n"]
    legal: Bool[Array, "2 degree n"]


def legal_starts(problem: Problem) -> Bool[Array, "n n"]:
    """The pairs of stops whose shortest path may begin a route."""
    stops, terminal = problem.streets.path_stops, problem.city.is_terminal
    return (stops >= 2) & (stops <= problem.rules.max_stops) & terminal[:, None] & terminal


def start(problem: Problem, action: Count) -> Route:
    """The route that an index into the flattened `legal_starts` begins."""
    first, last = jnp.divmod(action, len(problem.city.is_stop))
    width = problem.rules.width
    return join(jnp.full(width, -1, jnp.int32), problem.streets.listed(first, last, width))


def extensions(problem: Problem, route: Route) -> Extensions:
    streets = problem.streets
    via = streets.neighbours[ends(route)]
    paths, stops = streets.paths[via], streets.path_stops[via]
    # Comparing with each stop of the route vectorises; looking each stop up does not.
    taken = jnp.where(route >= 0, route, -2).astype(paths.dtype)
    crosses = lax.optimization_barrier(reduce(jnp.logical_or, (paths == s for s in taken))).any(-1)
    fits = (stops >= 1) & (stops <= problem.rules.max_stops - lengths(route))
    legal = (via >= 0)[..., None] & fits & ~crosses & problem.city.is_terminal
    return Extensions(via, paths, stops, legal)


def extend(route: Route, options: Extensions, action: Count) -> Route:
    """Apply an index into the flattened `options.legal`. Routes have no direction."""
    end, k, last = jnp.unravel_index(action, options.legal.shape)
    return join(jnp.where(end == 0, reverse(route), route), options.paths[end, k, last])


def legal_halts(problem: Problem, route: Route, options: Extensions) -> Bool[Array, " 2"]:
    """Whether the route may continue, and whether it may halt (equation 3).

    A route with no legal extension halts, even below MIN.
    """
    can_grow = options.legal.any()
    return jnp.stack([can_grow, ~can_grow | (lengths(route) >= problem.rules.min_stops)])
