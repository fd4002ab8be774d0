"""Journey times by optimal strategies (Spiess and Florian 1989), with walks.

At a stop, passengers take the first bus of the lines that are quicker than their expected time
from there. That time falls as the set narrows and the stops ahead improve, so rounds over all
lines converge from above, and nothing has to be sorted.
"""

import jax.numpy as jnp
from flax import struct
from jax import lax
from jaxtyping import Array, Bool

from ndp_jax.problem.fleet.lines import (
    FAR,
    Lines,
    Matrix,
    Passengers,
    Row,
    Walks,
    along_lines,
    at,
    count_up,
    put,
)
from ndp_jax.problem.types import Count, Scalar


class Strategies(struct.PyTreeNode):
    """Expected weighted minutes to each destination, without a penalty on the first boarding."""

    boarded: Matrix
    """For one who waits for a bus at this stop."""
    by_bus: Matrix
    """For one who may first walk to another stop."""
    frequency: Matrix
    """Of the attractive lines together."""

    @classmethod
    def unknown(cls, like: Matrix) -> "Strategies":
        return cls(jnp.full_like(like, FAR), jnp.full_like(like, FAR), jnp.zeros_like(like))

    def first(self, on_foot: Matrix) -> Matrix:
        """From the start of a journey. `on_foot` is the weighted time of walking all the way."""
        return jnp.minimum(on_foot, self.by_bus)

    def later(self, on_foot: Matrix, passengers: Passengers) -> Matrix:
        """For one who has just got off a bus."""
        return jnp.minimum(on_foot, self.by_bus + passengers.transfer_penalty)


def ride(lines: Lines, line: Count, call: Count, ahead: Row, later: Matrix) -> tuple[Row, Row]:
    """From on board at a call: the time for staying past the next call, and for getting off."""
    getting_off = at(later, at(lines.stops, line, call + 1)) + at(lines.alight, line, call)
    return ahead + at(lines.stay, line, call), getting_off


def _board(
    lines: Lines, known: Strategies, later: Matrix, half_wait: Scalar
) -> tuple[Matrix, Matrix]:
    def visit(
        line: Count, call: Count, ahead: Row, sums: tuple[Matrix, Matrix]
    ) -> tuple[Row, tuple[Matrix, Matrix]]:
        stop, (frequency, minutes) = at(lines.stops, line, call), sums
        aboard = jnp.minimum(*ride(lines, line, call, ahead, later))
        buses = jnp.where(aboard < at(known.boarded, stop), at(lines.frequency, line, call), 0)
        frequency = put(frequency, at(frequency, stop) + buses, stop)
        return aboard, (frequency, put(minutes, at(minutes, stop) + buses * aboard, stop))

    empty = jnp.zeros_like(later), jnp.full_like(later, half_wait)
    frequency, minutes = along_lines(
        lines, visit, jnp.full_like(later[0], FAR), empty, backwards=True
    )
    boarded = minutes / jnp.maximum(frequency, half_wait / FAR / 2)
    return jnp.minimum(boarded, known.boarded), frequency


def _walk(walks: Walks, times: Matrix, weight: Scalar) -> Matrix:
    def relax(walk: Count, times: Matrix) -> Matrix:
        # The barrier keeps the row that is read apart from the one that is written in place.
        onward = lax.optimization_barrier(at(times, at(walks.targets, walk)))
        stop, minutes = at(walks.origins, walk), weight * at(walks.minutes, walk)
        return put(times, jnp.minimum(at(times, stop), onward + minutes), stop)

    return count_up(len(walks.minutes), relax, times) if len(walks.minutes) else times


def find_strategies(
    lines: Lines,
    walks: Walks,
    passengers: Passengers,
    on_foot: Matrix,
    tolerance: Scalar | float,
    known: Strategies | None = None,
) -> Strategies:
    """Go on until a round takes no more than `tolerance` minutes off the mean entry.

    `on_foot` is 0 at each destination. `known` may come from a network that is no better.
    """

    def one_round(carry: tuple[Strategies, Bool[Array, ""]]) -> tuple[Strategies, Bool[Array, ""]]:
        old = carry[0]
        later = old.later(on_foot, passengers)
        boarded, frequency = _board(lines, old, later, passengers.wait_weight / 2)
        by_bus, fall = boarded, old.boarded - boarded
        if len(walks.minutes):
            by_bus = _walk(walks, jnp.minimum(old.by_bus, boarded), passengers.walk_weight)
            fall = jnp.maximum(fall, old.by_bus - by_bus)
        return Strategies(boarded, by_bus, frequency), fall.sum(0).sum() > tolerance * fall.size

    begun = known or Strategies.unknown(on_foot), jnp.array(True)
    return lax.while_loop(lambda carry: carry[1], one_round, begun)[0]
