"""A quick estimate of what a route is worth to passengers, given all the other routes."""

import jax.numpy as jnp
from flax import struct
from jax import lax
from jaxtyping import Array, Float, Int, Num

from ndp_jax.problem.closure import never
from ndp_jax.problem.cost.riding import by_one_ride
from ndp_jax.problem.trips import clock, to_ticks
from ndp_jax.problem.types import Problem


class Others(struct.PyTreeNode):
    """What a route's variants are judged against. Padding points at a last row with nothing."""

    both_ways: Float[Array, "n+1 n"]
    """Each pair's share of the demand, in either direction."""
    without: Num[Array, "n+1 n"]
    """The trips over the other routes."""
    reference: Num[Array, "n+1 n"]
    """The trips from which savings are measured."""


def other_routes(
    problem: Problem, without: Num[Array, "n n"], reference: Num[Array, "n n"]
) -> Others:
    demand, row, far = problem.city.demand, ((0, 1), (0, 0)), never(problem.dtype)
    trips = (jnp.pad(x, row, constant_values=far) for x in (without, reference))
    return Others(jnp.pad((demand + demand.T) / demand.sum(), row), *trips)


def minutes_saved(
    problem: Problem, others: Others, variants: Int[Array, "v width"]
) -> Float[Array, " v"]:
    """The fall in mean trip time from adding each variant, in O(stops x n) instead of O(n^3).

    Only trips that start or end with a ride on the variant count.
    """
    n = others.without.shape[1]
    saved = (_all_at_once if problem.wide else _stop_by_stop)(problem, others, variants)
    # A pair with both stops on the route has been counted from each of them.
    twice = jnp.where(variants >= 0, jnp.take_along_axis(saved, variants, 1, mode="clip"), 0)
    return problem.tick * (jnp.dot(saved, jnp.ones(n), precision="highest") - twice.sum(1) / 2)


def _all_at_once(
    problem: Problem, others: Others, variants: Int[Array, "v width"]
) -> Float[Array, "v n"]:
    onward, penalty = others.without[variants], to_ticks(problem, problem.transfer_penalty)
    best = jnp.minimum(onward, penalty + by_one_ride(onward, clock(problem, variants)[..., None]))
    return (others.both_ways[variants] * (others.reference[variants] - best)).sum(1)


def _stop_by_stop(
    problem: Problem, others: Others, variants: Int[Array, "v width"]
) -> Float[Array, "v n"]:
    both_ways, without, reference = others.both_ways, others.without, others.reference
    n, far = without.shape[1], never(problem.dtype)
    penalty = to_ticks(problem, problem.transfer_penalty)
    stops = jnp.where(variants >= 0, variants, n).T
    at = clock(problem, variants).T[..., None]

    def rows(matrix: Num[Array, "m n"], stop: Int[Array, " v"]) -> Num[Array, "v n"]:
        return matrix.at[stop].get(mode="promise_in_bounds", wrap_negative_indices=False)

    def forwards(behind: Array, here: tuple[Array, Array]) -> tuple[Array, Array]:
        stop, time = here
        behind = jnp.minimum(behind, rows(without, stop) - time)
        return behind, behind

    def backwards(
        carry: tuple[Array, Array], here: tuple[Array, Array, Array]
    ) -> tuple[tuple[Array, Array], None]:
        (ahead, saved), (stop, time, behind) = carry, here
        onward = rows(without, stop)
        best = jnp.minimum(onward, penalty + jnp.minimum(behind + time, ahead - time))
        saved += rows(both_ways, stop) * (rows(reference, stop) - best)
        return (jnp.minimum(ahead, onward + time), saved), None

    nowhere = jnp.full((len(variants), n), far)
    _, behind = lax.scan(forwards, nowhere, (stops, at))
    start = nowhere + at[-1], jnp.zeros(nowhere.shape)
    return lax.scan(backwards, start, (stops, at, behind), reverse=True)[0][1]
