"""Journey times by optimal strategies (Spiess and Florian 1989), with walks.

At a stop, passengers take the first bus of the lines that are quicker than their expected time
from there. That time falls as the set narrows and the stops ahead improve, so rounds over all
lines converge from above, and nothing has to be sorted.
"""

import jax.numpy as jnp
from flax import struct
from jax import lax
from jaxtyping import Array, Bool

from ndp_jax.routing.arrays import Count, Scalar
from ndp_jax.routing.headways import wide as all_at_once
from ndp_jax.routing.headways.arrays import (
    FAR,
    LineArrays,
    Matrix,
    Passengers,
    Row,
    WalkArrays,
    along_lines,
    total,
)
from ndp_jax.routing.rows import at, count_up, put

WARM_ROUNDS = 12
"""Times that began too low can chase each other upwards. After so many rounds, start afresh."""
MOST_ROUNDS = 2000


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


def ride(lines: LineArrays, line: Count, call: Count, ahead: Row, later: Matrix) -> tuple[Row, Row]:
    """From on board at a call: the time for staying past the next call, and for getting off."""
    getting_off = at(later, at(lines.stops, line, call + 1)) + at(lines.alight, line, call)
    return ahead + at(lines.stay, line, call), getting_off


def _board(
    lines: LineArrays,
    boarded: Matrix,
    afresh: Scalar | int,
    later: Matrix,
    half_wait: Scalar,
    wide: bool,
) -> tuple[Matrix, Matrix]:
    def visit(
        line: Count, call: Count, ahead: Row, sums: tuple[Matrix, Matrix]
    ) -> tuple[Row, tuple[Matrix, Matrix]]:
        stop, (frequency, minutes) = at(lines.stops, line, call), sums
        aboard = jnp.minimum(*ride(lines, line, call, ahead, later))
        attractive = aboard < jnp.minimum(at(boarded, stop) + afresh, FAR)
        buses = jnp.where(attractive, at(lines.frequency, line, call), 0)
        frequency = put(frequency, at(frequency, stop) + buses, stop)
        return aboard, (frequency, put(minutes, at(minutes, stop) + buses * aboard, stop))

    if wide:
        frequency, minutes = all_at_once.attractive(lines, boarded + afresh, later)
        minutes += half_wait
    else:
        empty = jnp.zeros_like(later), jnp.full_like(later, half_wait)
        nowhere = jnp.full_like(later[0], FAR)
        frequency, minutes = along_lines(lines, visit, nowhere, empty, backwards=True)
    boarded = minutes / jnp.maximum(frequency, half_wait / FAR / 2)
    return jnp.minimum(boarded, FAR), frequency


def _cap_waits(lines: LineArrays, boarded: Matrix, later: Matrix, longest: Scalar) -> Matrix:
    """One who never waits more than the `longest` may as well wait for the quickest line alone."""

    def visit(line: Count, call: Count, ahead: Row, least: Matrix) -> tuple[Row, Matrix]:
        stop = at(lines.stops, line, call)
        aboard = jnp.minimum(*ride(lines, line, call, ahead, later))
        waited = jnp.where(at(lines.frequency, line, call) > 0, aboard + longest, FAR)
        return aboard, put(least, jnp.minimum(at(least, stop), waited), stop)

    def capped() -> Matrix:
        return along_lines(lines, visit, jnp.full_like(later[0], FAR), boarded, backwards=True)

    return lax.cond(longest < FAR, capped, lambda: boarded)


def _walk(walks: WalkArrays, times: Matrix, weight: Scalar, sweeps: int) -> Matrix:
    def relax(walk: Count, times: Matrix) -> Matrix:
        onward = at(times, at(walks.targets, walk))
        stop, minutes = at(walks.origins, walk), weight * at(walks.minutes, walk)
        return put(times, jnp.minimum(at(times, stop), onward + minutes), stop)

    if not len(walks.minutes):
        return times
    return count_up(sweeps, lambda _, times: count_up(len(walks.minutes), relax, times), times)


def find_strategies(
    lines: LineArrays,
    walks: WalkArrays,
    passengers: Passengers,
    on_foot: Matrix,
    tolerance: Scalar | float,
    near: Strategies | None = None,
    rounds: Count | int = MOST_ROUNDS,
    *,
    wide: bool = False,
    longest_wait: Scalar | None = None,
) -> Strategies:
    """Go on until a round changes the mean entry by no more than `tolerance` minutes.

    `on_foot` is 0 at each destination. The strategies `near`, over a similar network, save half
    the rounds. With them, a chain of more than four walks may be missed. No wait at a stop counts
    for more than the `longest_wait`; strategies with a finite one cannot be loaded.
    """
    walk = all_at_once.walk if wide and len(walks.minutes) else _walk

    def one_round(
        carry: tuple[Strategies, Count, Bool[Array, ""]],
    ) -> tuple[Strategies, Count, Bool[Array, ""]]:
        old, done, _ = carry
        # Added, and not selected, to spare a pass over each matrix.
        afresh = 0 if near is None else jnp.where(done == WARM_ROUNDS, FAR, 0)
        later = jnp.minimum(on_foot, old.by_bus + (passengers.transfer_penalty + afresh))
        half_wait = passengers.wait_weight / 2
        boarded, frequency = _board(lines, old.boarded, afresh, later, half_wait, wide)
        if longest_wait is not None:
            boarded = _cap_waits(lines, boarded, later, passengers.wait_weight * longest_wait)
        if near is None:
            boarded = jnp.minimum(boarded, old.boarded)
            by_bus = walk(walks, jnp.minimum(old.by_bus, boarded), passengers.walk_weight, 1)
            change = jnp.maximum(old.boarded - boarded, old.by_bus - by_bus)
        else:
            by_bus = walk(walks, boarded, passengers.walk_weight, 2)
            change = abs(by_bus - old.by_bus)
        going = (total(change) > tolerance * change.size) & (done + 1 < rounds)
        return Strategies(boarded, by_bus, frequency), done + 1, going

    begun = near or Strategies.unknown(on_foot), jnp.int32(0), jnp.array(True)
    return lax.while_loop(lambda carry: carry[2], one_round, begun)[0]
