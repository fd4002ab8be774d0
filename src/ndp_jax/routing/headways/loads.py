"""Putting the demand on the lines, by the strategies that passengers follow."""

from typing import Any

import jax.numpy as jnp
from flax import struct
from jax import lax
from jaxtyping import Array, Float, Int

from ndp_jax.routing.arrays import Count, Scalar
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
from ndp_jax.routing.headways.optimal import Strategies, ride
from ndp_jax.routing.rows import at, count_up, put

BOARDS, ALIGHTS = 1, 2
MOST_ROUNDS = 500
"""Each round is one more ride. This only ends a loop that rounding would keep going."""


class Loads(struct.PyTreeNode):
    """Sums over the trips that have a way. Minutes are not weighted."""

    boardings: Float[Array, "lines width"]
    on_board: Float[Array, "lines width"]
    """From this call to the next."""
    worth: Float[Array, " lines"]
    """The weighted minutes that one more bus a minute would save, at the margin."""
    walking: Scalar
    waiting: Scalar
    riding: Scalar
    transfers: Scalar


def _choices(
    lines: LineArrays, found: Strategies, later: Matrix
) -> tuple[Int[Array, "lines width destinations"], Matrix]:
    """Who boards at each call and gets off at the next, and the frequency that they share."""
    # Where two ways are equally good, rounding must not choose: people wait for the quicker
    # lines only, and stay on board.
    tie = 1 - 64 * jnp.finfo(later.dtype).eps

    def visit(line: Count, call: Count, ahead: Row, carry: Any) -> tuple[Row, Any]:
        stop, (choices, frequency) = at(lines.stops, line, call), carry
        staying, leaving = ride(lines, line, call, ahead, later)
        aboard = jnp.minimum(staying, leaving)
        boards = aboard < tie * at(found.boarded, stop)
        choice = BOARDS * boards + ALIGHTS * (leaving < tie * staying)
        buses = at(frequency, stop) + boards * at(lines.frequency, line, call)
        return aboard, (put(choices, choice, line, call), put(frequency, buses, stop))

    empty = jnp.zeros((*lines.stops.shape, later.shape[1]), jnp.int8), jnp.zeros_like(later)
    return along_lines(lines, visit, jnp.full_like(later[0], FAR), empty, backwards=True)


def _first_walks(
    walks: WalkArrays, found: Strategies, weight: Scalar
) -> Int[Array, "n destinations"]:
    """The walk that leads from each stop towards the best one to board at, or -1."""

    def choose(walk: Count, chosen: Array) -> Array:
        stop = at(walks.origins, walk)
        here, there = at(found.by_bus, stop), at(found.by_bus, at(walks.targets, walk))
        rounding = 1 + 4 * jnp.finfo(here.dtype).eps
        quickest = there + weight * at(walks.minutes, walk) <= here * rounding
        goes = quickest & (there < here) & (here < at(found.boarded, stop))
        return put(chosen, jnp.where(goes, walk, at(chosen, stop)), stop)

    none = jnp.full(found.boarded.shape, -1, jnp.int32)
    return count_up(len(walks.minutes), choose, none) if len(walks.minutes) else none


def _walk_on(walks: WalkArrays, chosen: Int[Array, "n destinations"], people: Matrix) -> Matrix:
    """One sweep, against the walks' order. Those not yet at their stop go on in the next."""
    half = len(walks.minutes) // 2

    def one_way(turn: Count, people: Matrix) -> Matrix:
        last = (2 - turn) * half - 1

        def walk(step: Count, people: Matrix) -> Matrix:
            stop, target = at(walks.origins, last - step), at(walks.targets, last - step)
            moving = jnp.where(at(chosen, stop) == last - step, at(people, stop), 0)
            return put(people, at(people, target) + moving, target)

        # In each half, all walks into a stop come before those out of it, so all have left.
        return jnp.where((chosen <= last) & (chosen > last - half), 0, count_up(half, walk, people))

    return count_up(2, one_way, people) if half else people


def load_lines(
    lines: LineArrays,
    walks: WalkArrays,
    passengers: Passengers,
    on_foot: Matrix,
    found: Strategies,
    demand: Matrix,
    tolerance: Scalar | float,
) -> Loads:
    """Move everyone on a ride at a time, until only the share `tolerance` is still under way."""
    later, nobody = found.later(on_foot, passengers), jnp.zeros_like(demand)
    choices, frequency = _choices(lines, found, later)
    chosen = _first_walks(walks, found, passengers.walk_weight)
    wait = jnp.where(frequency > 0, 1 / jnp.where(frequency > 0, frequency, 1), 0)
    demand = jnp.where(found.first(on_foot) < FAR, demand, 0)

    def call_at(line: Count, call: Count, aboard: Row, per_bus: Matrix) -> tuple[Row, Row, Row]:
        """Those who get on here, all who ride on, and those who get off at the next call."""
        choice, stop = at(choices, line, call), at(lines.stops, line, call)
        on = jnp.where(choice & BOARDS, at(per_bus, stop) * at(lines.frequency, line, call), 0)
        return on, aboard + on, jnp.where(choice & ALIGHTS, aboard + on, 0)

    def one_ride(carry: tuple[Matrix, Matrix, Matrix, Count]) -> Any:
        going, waited, arrived, rounds = carry
        going = _walk_on(walks, chosen, going)
        waiting = jnp.where(chosen < 0, going, 0)
        per_bus = waiting * wait

        def visit(line: Count, call: Count, aboard: Row, landed: Matrix) -> tuple[Row, Matrix]:
            _, aboard, off = call_at(line, call, aboard, per_bus)
            stop = at(lines.stops, line, call + 1)
            return aboard - off, put(landed, at(landed, stop) + off, stop)

        landed = along_lines(lines, visit, nobody[0], nobody, backwards=False)
        going = going - waiting + jnp.where(later < on_foot, landed, 0)
        return going, waited + waiting, arrived + landed, rounds + 1

    setting_out, left = jnp.where(found.by_bus < on_foot, demand, 0), tolerance * total(demand)
    _, waited, landed, _ = lax.while_loop(
        lambda carry: (total(carry[0]) > left) & (carry[3] < MOST_ROUNDS),
        one_ride,
        (setting_out, nobody, nobody, jnp.int32(0)),
    )
    per_bus, per_call = waited * wait, jnp.zeros_like(lines.stay)

    def count(line: Count, call: Count, aboard: Row, counts: Any) -> tuple[Row, Any]:
        on, aboard, off = call_at(line, call, aboard, per_bus)
        sums = zip(counts, (on, aboard, off), strict=True)
        return aboard - off, tuple(put(old, row.sum(), line, call) for old, row in sums)

    def value(line: Count, call: Count, ahead: Row, worth: Array) -> tuple[Row, Array]:
        aboard = jnp.minimum(*ride(lines, line, call, ahead, later))
        stop = at(lines.stops, line, call)
        saved = (at(per_bus, stop) * jnp.maximum(at(found.boarded, stop) - aboard, 0)).sum()
        return aboard, put(worth, saved * (at(lines.frequency, line, call) > 0), line, call)

    on, aboard, off = along_lines(lines, count, nobody[0], (per_call,) * 3, backwards=False)
    changing = jnp.where(later < on_foot, landed, 0)
    to_the_end = (demand - setting_out + landed - changing) * on_foot
    to_buses = (setting_out + changing) * found.by_bus - waited * found.boarded
    walking = total(to_the_end + to_buses) / passengers.walk_weight
    worth = along_lines(lines, value, jnp.full_like(later[0], FAR), per_call, backwards=True)
    return Loads(
        boardings=on,
        on_board=aboard,
        worth=worth.sum(1),
        walking=jnp.maximum(walking, 0) if len(walks.minutes) else 0 * walking,
        waiting=total(per_bus) / 2,
        riding=(off * lines.alight + (aboard - off) * lines.stay).sum(),
        transfers=total(changing),
    )
