"""A quick estimate of what a route with its buses is worth, given all the other routes."""

from collections.abc import Callable

import jax.numpy as jnp
from flax import struct
from jaxtyping import Array, Float, Int

from ndp_jax.routing.arrays import Count, Scalar
from ndp_jax.routing.headways.arrays import FAR, Matrix, Row
from ndp_jax.routing.headways.wide import least_ahead
from ndp_jax.routing.rows import at, count_up, put


class Others(struct.PyTreeNode):
    """What a route's variants are judged against: the journeys over the other routes."""

    both_ways: Matrix
    """Each pair's share of the demand, in either direction."""
    boarded: Matrix
    frequency: Matrix
    first: Matrix
    later: Matrix
    reference: Matrix
    """The journeys from which savings are measured."""
    half_wait: Scalar


def _saved_at(
    others: Others, here: Callable[[Matrix], Array], aboard: Array, frequency: Array
) -> Array:
    """By those who set out from the rows that `here` picks, if one more line takes so long."""
    rivals = here(others.frequency)
    shared = (rivals * here(others.boarded) + frequency * aboard) / (rivals + frequency)
    alone = aboard + others.half_wait / frequency
    best = jnp.minimum(jnp.where(rivals > 0, jnp.minimum(shared, alone), alone), here(others.first))
    return here(others.both_ways) * (here(others.reference) - best)


def minutes_saved(
    others: Others,
    stops: Int[Array, "v width"],
    calls: Int[Array, " v"],
    legs: Float[Array, "v width"],
    frequencies: Float[Array, " v"],
    *,
    wide: bool = False,
) -> Float[Array, "v destinations"]:
    """The fall in the mean journey from adding each variant, in O(calls x destinations).

    Only journeys that start with a ride on the variant are worked out. Those the other way,
    which end with one, are taken to gain as much.
    """
    if wide:
        real = (jnp.arange(stops.shape[1]) < calls[:, None])[..., None]
        later, times = jnp.where(real, others.later[stops], FAR), jnp.cumsum(legs, 1)[..., None]
        behind = least_ahead((later - times)[:, ::-1])[:, ::-1] + times
        aboard = jnp.minimum(least_ahead(later + times) - times, behind)
        saved = _saved_at(others, lambda matrix: matrix[stops], aboard, frequencies[:, None, None])
        return saved.sum(1, where=real)
    nowhere = jnp.full_like(others.later[0], FAR)

    def one(variant: Count, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        (savings, onward), count, frequency = carry, at(calls, variant), at(frequencies, variant)

        def outward(turn: Count, state: tuple[Row, Array]) -> tuple[Row, Array]:
            (ahead, onward), call = state, count - 1 - turn
            there = at(others.later, at(stops, variant, call))
            arriving = jnp.minimum(ahead, there) + at(legs, variant, call)
            return arriving, put(onward, ahead, call)

        def inward(call: Count, state: tuple[Row, Row]) -> tuple[Row, Row]:
            (behind, saved), stop = state, at(stops, variant, call)
            behind += at(legs, variant, call)
            aboard = jnp.minimum(behind, at(onward, call))
            saved += _saved_at(others, lambda matrix: at(matrix, stop), aboard, frequency)
            return jnp.minimum(behind, at(others.later, stop)), saved

        _, onward = count_up(count, outward, (nowhere, onward))
        _, saved = count_up(count, inward, (nowhere, jnp.zeros_like(nowhere)))
        return put(savings, saved, variant), onward

    savings, onward = (jnp.zeros((rows, len(nowhere))) for rows in stops.shape)
    return count_up(len(stops), one, (savings, onward))[0]
