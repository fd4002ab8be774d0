"""From a network so far to the logits of starting, extending and halting a route."""

import jax.numpy as jnp
from flax import struct
from jax import lax
from jaxtyping import Array, Float, Int

from ndp_jax.route_design.objectives.problem import Problem
from ndp_jax.route_design.policy.backbone import to_graph
from ndp_jax.route_design.policy.features import observe, route_features
from ndp_jax.route_design.policy.mdp import Extensions
from ndp_jax.route_design.policy.nets import (
    BACKBONE,
    EXTENSION_HEAD,
    HALT_HEAD,
    PAIR_SCORER,
    Policy,
    apply,
)
from ndp_jax.routing.arrays import Route, Routes, Scalar
from ndp_jax.routing.routes import ends, leg_times, lengths
from ndp_jax.routing.streets import sum_over_pairs, sum_over_stops

SPARSE_ABOVE = 256
"""Cities with more stops than this run the backbone on a sparse graph."""
SPARSE_DEGREE = 64


class Context(struct.PyTreeNode):
    """What is computed once for each route, before its first stop is chosen."""

    embeddings: Float[Array, "n width"]
    overall: Float[Array, " features"]
    trip_times: Float[Array, "n n"]
    pair_weights: Float[Array, "3 n n"]
    """What a direct ride is worth: in itself, per time saved, and per time of detour."""
    path_scores: Float[Array, "n n"]
    """The worth of all the rides within each shortest path."""


def _attended(problem: Problem) -> Int[Array, "n sparse_degree"]:
    """For each stop, the nearest stops and those it has most demand with."""
    city = problem.city
    closeness = jnp.where(city.is_stop, -problem.streets.drive_times, -jnp.inf)
    _, nearest = lax.top_k(closeness, SPARSE_DEGREE // 2)
    wanted = jnp.where(city.is_stop, city.demand + city.demand.T, -jnp.inf)
    wanted = wanted.at[jnp.arange(len(wanted))[:, None], nearest].set(-jnp.inf)
    return jnp.concatenate([nearest, lax.top_k(wanted, SPARSE_DEGREE // 2)[1]], 1)


def _worth(
    weights: Float[Array, "3 ..."], trip: Array, drive: Array, ride: Array
) -> Float[Array, "..."]:
    """Score pairs of stops by a ride between them. All times are in diameters."""
    return weights[0] + 4 * weights[1] * jnp.maximum(trip - ride, 0) + weights[2] * (ride - drive)


def read_network(policy: Policy, problem: Problem, routes: Routes) -> Context:
    seen, streets = observe(problem, routes), problem.streets
    stops, pairs = policy.normalise("stops", seen.stops), policy.normalise("pairs", seen.pairs)
    overall = policy.normalise("overall", seen.overall)
    if len(stops) > SPARSE_ABOVE:
        graph = to_graph(stops, pairs, _attended(problem))
        embeddings = apply(BACKBONE, policy.params["backbone"], graph, method="sparse")
    else:
        embeddings = apply(BACKBONE, policy.params["backbone"], stops, pairs, problem.city.is_stop)
    weights = apply(PAIR_SCORER, policy.params["pairs"], embeddings, pairs, overall)
    drive = streets.drive_times / streets.diameter
    worth = jnp.where(problem.city.pairs, _worth(weights, seen.trip_times, drive, drive), 0)
    return Context(embeddings, overall, seen.trip_times, weights, sum_over_pairs(streets, worth))


def _path_logits(
    policy: Policy,
    problem: Problem,
    context: Context,
    so_far: tuple[Array | int, Scalar | float],
    scores: Float[Array, "*shape"],
    stops: Int[Array, "*shape"],
    minutes: Float[Array, "*shape"],
) -> Float[Array, "*shape"]:
    added = route_features(problem, stops, minutes)
    after = route_features(problem, so_far[0] + stops, so_far[1] + minutes)
    # Scores grow with the square of a route's length; arcsinh keeps long routes in range.
    squashed = lax.optimization_barrier(jnp.arcsinh(scores))[..., None]
    inputs = [squashed, *(policy.normalise("route", f) for f in (added, after))]
    head = policy.params["extension"]
    return 4 * apply(EXTENSION_HEAD, head, jnp.concatenate(inputs, -1), context.overall)


def start_logits(policy: Policy, problem: Problem, context: Context) -> Float[Array, "n n"]:
    streets = problem.streets
    paths = context.path_scores, streets.path_stops, streets.drive_times
    return _path_logits(policy, problem, context, (0, 0.0), *paths)


def extension_scores(
    problem: Problem, context: Context, route: Route, options: Extensions
) -> tuple[Float[Array, "2 degree n"], Float[Array, "2 degree n"]]:
    """The worth of the rides that each extension adds, and the minutes that it adds."""
    streets, via = problem.streets, options.via
    at = jnp.cumsum(leg_times(problem.city, route))
    link = jnp.where(via >= 0, problem.city.link_times[ends(route)[:, None], via], 0)
    minutes = link[..., None] + streets.drive_times[via]
    to_end = jnp.stack([at, at[-1] - at])
    ride = (to_end[:, None, :, None] + minutes[:, :, None]) / streets.diameter
    drive = streets.drive_times[route] / streets.diameter
    worth = _worth(context.pair_weights[:, route], context.trip_times[route], drive, ride)
    with_route = jnp.where((route >= 0)[:, None], worth, 0).sum(-2)
    return context.path_scores[via] + sum_over_stops(with_route, options.paths), minutes


def step_logits(
    policy: Policy, problem: Problem, context: Context, route: Route, options: Extensions
) -> tuple[Float[Array, " 2"], Float[Array, "2 degree n"]]:
    """Logits of continuing and halting, and of each extension."""
    so_far = lengths(route), leg_times(problem.city, route).sum()
    scores, minutes = extension_scores(problem, context, route, options)
    extend = _path_logits(policy, problem, context, so_far, scores, options.stops, minutes)
    best = jnp.arcsinh(jnp.where(options.legal, scores / jnp.maximum(options.stops, 1), -10).max())
    described = jnp.append(policy.normalise("route", route_features(problem, *so_far)), best)
    at_ends = context.embeddings[ends(route)].mean(0)
    halt = apply(HALT_HEAD, policy.params["halt"], at_ends, described, context.overall)
    return jnp.stack([0, halt]), extend
