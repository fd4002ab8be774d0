"""A quick estimate of what a route is worth to passengers, given all the other routes."""

import jax.numpy as jnp
from flax import struct
from jax import lax
from jaxtyping import Array, Bool, Float, Int, Num

from ndp_jax.route_design.objectives.problem import Problem
from ndp_jax.routing.closure import never
from ndp_jax.routing.routes import ends
from ndp_jax.routing.shortest.riding import by_one_ride
from ndp_jax.routing.shortest.trips import clock, to_ticks


class OtherRoutes(struct.PyTreeNode):
    """What a route's variants are judged against."""

    both_ways: Float[Array, "n n"]
    """Each pair's share of the demand, in either direction."""
    without: Num[Array, "n n"]
    """The trips over the other routes."""
    reference: Num[Array, "n n"]
    """The trips from which savings are measured."""


def minutes_saved(
    problem: Problem, others: OtherRoutes, variants: Int[Array, "v width"]
) -> Float[Array, " v"]:
    """The fall in mean trip time from adding each variant, in O(stops x n) instead of O(n^3).

    Only trips that start or end with a ride on the variant count.
    """
    n = others.without.shape[1]
    # Padding waits at the last stop, where it opens no new way.
    stops = jnp.where(variants >= 0, variants, jnp.maximum(ends(variants)[:, 1:], 0))
    calls = stops, clock(problem, variants)[..., None], (variants >= 0)[..., None]
    saved = (_all_at_once if problem.wide else _stop_by_stop)(problem, others, *calls)
    # A pair with both stops on the route has been counted from each of them.
    twice = jnp.where(variants >= 0, jnp.take_along_axis(saved, variants, 1, mode="clip"), 0)
    return problem.tick * (jnp.dot(saved, jnp.ones(n), precision="highest") - twice.sum(1) / 2)


def _all_at_once(
    problem: Problem,
    others: OtherRoutes,
    stops: Int[Array, "v width"],
    at: Num[Array, "v width 1"],
    real: Bool[Array, "v width 1"],
) -> Float[Array, "v n"]:
    onward, penalty = others.without[stops], to_ticks(problem, problem.transfer_penalty)
    best = jnp.minimum(onward, penalty + by_one_ride(onward, at))
    return (real * others.both_ways[stops] * (others.reference[stops] - best)).sum(1)


def _stop_by_stop(
    problem: Problem,
    others: OtherRoutes,
    stops: Int[Array, "v width"],
    at: Num[Array, "v width 1"],
    real: Bool[Array, "v width 1"],
) -> Float[Array, "v n"]:
    penalty = to_ticks(problem, problem.transfer_penalty)
    stops, at, real = (x.swapaxes(0, 1) for x in (stops, at, real.astype(jnp.float32)))

    def rows(matrix: Num[Array, "n n"], stop: Int[Array, " v"]) -> Num[Array, "v n"]:
        return matrix.at[stop].get(mode="promise_in_bounds", wrap_negative_indices=False)

    def forwards(behind: Array, here: tuple[Array, Array]) -> tuple[Array, Array]:
        stop, time = here
        behind = jnp.minimum(behind, rows(others.without, stop) - time)
        return behind, behind

    def backwards(
        carry: tuple[Array, Array], here: tuple[Array, Array, Array, Array]
    ) -> tuple[tuple[Array, Array], None]:
        (ahead, saved), (stop, time, counts, behind) = carry, here
        onward = rows(others.without, stop)
        best = jnp.minimum(onward, penalty + jnp.minimum(behind + time, ahead - time))
        saved += counts * rows(others.both_ways, stop) * (rows(others.reference, stop) - best)
        return (jnp.minimum(ahead, onward + time), saved), None

    nowhere = jnp.full((stops.shape[1], len(others.without)), never(problem.dtype))
    _, behind = lax.scan(forwards, nowhere, (stops, at))
    start = nowhere + at[-1], jnp.zeros(nowhere.shape)
    return lax.scan(backwards, start, (stops, at, real, behind), reverse=True)[0][1]
