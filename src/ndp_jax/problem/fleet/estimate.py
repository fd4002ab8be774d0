"""A quick estimate of what a route with its buses is worth, given all the other routes."""

import jax.numpy as jnp
from flax import struct
from jaxtyping import Array, Float, Int

from ndp_jax.problem.fleet.lines import FAR, Matrix, Row, at, count_up, put
from ndp_jax.problem.types import Count, Scalar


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


def minutes_saved(
    others: Others,
    stops: Int[Array, "v width"],
    calls: Int[Array, " v"],
    legs: Float[Array, "v width"],
    frequencies: Float[Array, " v"],
) -> Float[Array, "v destinations"]:
    """The fall in the mean journey from adding each variant, in O(calls x destinations).

    Only journeys that start with a ride on the variant are worked out. Those the other way,
    which end with one, are taken to gain as much.
    """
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
            aboard, rivals = jnp.minimum(behind, at(onward, call)), at(others.frequency, stop)
            shared = (rivals * at(others.boarded, stop) + frequency * aboard) / (rivals + frequency)
            alone = aboard + others.half_wait / frequency
            best = jnp.minimum(
                jnp.where(rivals > 0, jnp.minimum(shared, alone), alone), at(others.first, stop)
            )
            saved += at(others.both_ways, stop) * (at(others.reference, stop) - best)
            return jnp.minimum(behind, at(others.later, stop)), saved

        _, onward = count_up(count, outward, (nowhere, onward))
        _, saved = count_up(count, inward, (nowhere, jnp.zeros_like(nowhere)))
        return put(savings, saved, variant), onward

    savings, onward = (jnp.zeros((rows, len(nowhere))) for rows in stops.shape)
    return count_up(len(stops), one, (savings, onward))[0]
