"""The backward pass as a search needs it: trips come and go, and nothing is ever sorted.

Events lie in buckets of half a minute, rounded so that no change of bus is made that cannot be. A
place boards each trip only where it passes nearest. Costs are 16 bits wide.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
from flax import struct
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from ndp_jax.routing.arrays import Count
from ndp_jax.routing.clock.scan import Parts
from ndp_jax.routing.rows import at, count_up, put

SLICE, A_MINUTE = 30, 2
"""Seconds, and slices."""
RING = 32
"""Slices for which a call's row is kept. A change and the longest walk take fewer."""
FRACTION = 14
"""Bits after the point, in the rates."""
FAR = 2**15 - 1
"""The seconds of a walk that there is not."""
TICK = 2
"""Seconds. An event notes its own moment in these, so that the time to spare is nearly exact."""


class Room(NamedTuple):
    calls: int
    boardings: int
    """In one bucket."""
    trips: int


class Riders(struct.PyTreeNode):
    """Who wants to go where, and when. The last of the m places is none, and is near nothing."""

    on_foot: Int[Array, "m m"]
    near: Int[Array, "m most"]
    near_count: Int[Array, " m"]
    walks: Int[Array, "tiles m destinations"]
    """The cost of walking to each, or the longest journey's."""
    weights: Float[Array, "tiles m destinations"]
    shares: Float[Array, " slices"]
    """Of the riders who set out as each begins, latest first.

    A place has one minute in `stride`.
    """
    travel: Bool[Array, "tiles minutes m/stride*destinations"]
    """Whether anyone does, from the places whose minute it is."""
    stages: Int[Array, " stages+1"]
    """The slices at which the score so far is looked at."""
    latest: Count
    middle: Count
    """Seconds since midnight: of the first slice, and that from which costs count time."""
    change: Count
    """The seconds that it takes."""
    decay: Int[Array, " ticks"]
    """The chance that a delay is longer than so many ticks."""
    rates: Parts
    """The cost of a second of each, and of a change."""
    planning: Count
    least: Count
    most: Count
    """What a journey counts for."""
    unreached: Count
    stride: int = struct.field(pytree_node=False)
    room: Room = struct.field(pytree_node=False)

    @property
    def parts(self) -> int:
        """Of a score: one for each tile and stage."""
        return len(self.walks) * (len(self.stages) - 1)


class EventBuckets(NamedTuple):
    """By position, and then by slice: what is in use lies close together. Costs wrap round."""

    calls: Int[Array, "room slices+1 5"]
    """Twice the trip's number, plus 1 at its end; the place; the costs to end and change; the
    tick."""
    boardings: Int[Array, "room slices+1 5"]
    """The place, the call's row, the costs without and with planning, and the tick."""
    call_counts: Int[Array, " slices+1"]
    boarding_counts: Int[Array, " slices+1"]


class TripCalls(NamedTuple):
    size: Count
    places: Int[Array, " calls"]
    arrives: Int[Array, " calls"]
    leaves: Int[Array, " calls"]
    boards: Bool[Array, " calls"]
    alights: Bool[Array, " calls"]


class AccessWalks(NamedTuple):
    """For a pattern of calls: each place that walks to one, with that call and the seconds."""

    rows: Int[Array, "most 3"]
    size: Count


def empty_buckets(riders: Riders) -> EventBuckets:
    slices, (calls, boardings, trips) = len(riders.shares) + 1, riders.room
    kind = jnp.uint16 if max(RING * calls, 2 * trips, len(riders.near)) < 2**16 else jnp.uint32
    events = (jnp.zeros(shape, kind) for shape in ((calls, slices, 5), (boardings, slices, 5)))
    return EventBuckets(*events, *jnp.zeros((2, slices), jnp.int32))


def overflows(riders: Riders, buckets: EventBuckets) -> Bool[Array, ""]:
    calls, boardings, _ = riders.room
    return ((buckets.call_counts >= calls) | (buckets.boarding_counts >= boardings))[:-1].any()


def no_access_walks(riders: Riders, calls: int) -> AccessWalks:
    return AccessWalks(jnp.zeros((calls * riders.near.shape[1] + 1, 3), jnp.int32), jnp.int32(0))


def find_access_walks(
    riders: Riders, trip: TripCalls, old: AccessWalks, new: Bool[Array, ""]
) -> AccessWalks:
    """Unless the pattern is `new`, they are the `old` ones."""
    nowhere = len(riders.near) - 1
    boarding = trip.boards & (jnp.arange(len(trip.boards)) < trip.size - 1)
    places = jnp.pad(jnp.where(boarding, trip.places, nowhere), 1, constant_values=nowhere)

    def call(i: Count, found: AccessWalks) -> AccessWalks:
        def walk_from(k: Count, found: AccessWalks) -> AccessWalks:
            place = at(riders.near, at(places, i + 1), k)
            before, here, after = (at(riders.on_foot, at(places, i + x), place) for x in range(3))
            row = jnp.stack([place, i, here.astype(jnp.int32)])
            return AccessWalks(
                put(found.rows, row, found.size), found.size + ((here < before) & (here <= after))
            )

        return count_up(at(riders.near_count, at(places, i + 1)), walk_from, found)

    return count_up(trip.size * new, call, AccessWalks(old.rows, old.size * ~new))


def cost_of(weight: Count, seconds: Count | int) -> Count:
    return (weight * seconds + (1 << FRACTION - 1)) >> FRACTION


def _add(events: Array, counts: Array, slice_: Count, event: Array) -> tuple[Array, Array, Count]:
    """And its position. An event that finds no room takes the last one's."""
    # Reading the count back orders the two updates. Else XLA copies all counts for each.
    counts = put(counts, at(counts, slice_) + 1, slice_)
    position = jnp.minimum(at(counts, slice_), len(events)) - 1
    return put(events, event, position, slice_), counts, position


def add_trip(
    riders: Riders, buckets: EventBuckets, number: Count, trip: TripCalls, access_walks: AccessWalks
) -> EventBuckets:
    rates, beyond, nowhere = riders.rates, len(riders.shares), len(riders.near) - 1

    def add_call(state: Any, arrives: Count, place: Count | int, key: Count) -> Any:
        """And the row in which it leaves the cost of staying aboard, or -1 if it is out of the
        day."""
        before, since_middle = riders.latest - arrives - riders.change, arrives - riders.middle
        slice_ = jnp.where(before < 0, beyond, jnp.minimum(lax.div(before, SLICE), beyond))
        changing = cost_of(rates.ride - rates.wait, since_middle) + cost_of(rates.change, 1)
        event = key, place, cost_of(rates.ride, since_middle), changing, lax.div(before, TICK)
        *added, position = _add(state[0], state[1], slice_, jnp.stack(event))
        return *added, jnp.where(
            slice_ < beyond, position + len(state[0]) * (slice_ & RING - 1), -1
        )

    def call(turn: Count, state: tuple[Array, Array, Array]) -> Any:
        i = trip.size - 1 - turn
        arrives, leaves = at(trip.arrives, i), at(trip.leaves, i)
        place = jnp.where(at(trip.alights, i) & (i > 0), at(trip.places, i), nowhere)
        # The scan must pass a call before the boardings there. So a hold has an event at each end.
        held = (leaves - arrives > riders.change - SLICE) & (turn > 0)

        def end_of_call(k: Count, found: tuple[Array, Array, Count]) -> Any:
            leaving = held & (k == 0)
            moment, off = jnp.where(leaving, leaves, arrives), jnp.where(leaving, nowhere, place)
            *added, row = add_call(found, moment, off, 2 * number + (turn == 0))
            return *added, jnp.where(k == 0, row, found[2])

        *added, row = count_up(1 + held, end_of_call, (*state[:2], jnp.int32(0)))
        return *added, put(state[2], row, i)

    begun = buckets.calls, buckets.call_counts, jnp.zeros_like(trip.arrives)
    calls, call_counts, rows = count_up(trip.size, call, begun)

    def board(k: Count, state: tuple[Array, Array]) -> tuple[Array, Array]:
        place, i, seconds = (at(access_walks.rows, k, x) for x in range(3))
        before, leaves = (
            riders.latest - at(trip.leaves, i) + seconds,
            at(trip.leaves, i) - riders.middle,
        )
        slice_ = jnp.minimum(lax.div(before + SLICE - 1, SLICE), beyond)
        costs = (
            cost_of(wait - rates.ride, leaves) + cost_of(rates.walk - wait, seconds)
            for wait in (rates.wait, rates.first_wait)
        )
        event = jnp.stack([place, at(rows, i), *costs, lax.div(before, TICK)])
        return _add(*state, jnp.where(at(rows, i) < 0, beyond, slice_), event)[:2]

    boardings, counts = count_up(
        access_walks.size, board, (buckets.boardings, buckets.boarding_counts)
    )
    return EventBuckets(calls, boardings, call_counts, counts)
