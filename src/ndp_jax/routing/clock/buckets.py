"""The backward pass as a search needs it: trips come and go, and nothing is ever sorted.

Events are buckets by their half minute, rounded so that no change of bus is made that would be
missed. A place boards each trip only where it passes nearest. Costs are 16 bits wide.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
from flax import struct
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from ndp_jax.routing.arrays import Count, Scalar
from ndp_jax.routing.clock.scan import CHANGE
from ndp_jax.routing.rows import at, count_up, put

SLICE, A_MINUTE = 30, 2
"""Seconds, and slices."""
RING = 32
"""Slices for which a call's row is kept. A change and the longest walk take fewer."""
FRACTION = 14
"""Bits after the point, in the cost_weights."""
FAR = 2**15 - 1
"""The seconds of a walk that there is not."""


class Riders(struct.PyTreeNode):
    """Who demand to go where, and when. The last of the m places is none, and is near nothing."""

    on_foot: Int[Array, "m m"]
    near: Int[Array, "m most"]
    near_count: Int[Array, " m"]
    walks: Int[Array, "tiles m destinations"]
    """The cost of walking to each, or the longest journey's."""
    weights: Float[Array, "tiles m destinations"]
    shares: Float[Array, " slices"]
    """Of the desired at the start of each, latest first. Each place has one in `stride` of them."""
    stages: Int[Array, " stages+1"]
    """The slices at which the score so far is looked at."""
    latest: Count
    middle: Count
    """Seconds since midnight: of the first slice, and that from which costs count time."""
    cost_weights: Int[Array, " 4"]
    """The cost of a second's ride, wait and walk, and of a change."""
    bounds: Int[Array, " 3"]
    """The least and the most that a journey counts for, and the cost where there is no way."""
    stride: int = struct.field(pytree_node=False)
    room: tuple[int, int, int] = struct.field(pytree_node=False)
    """For the calls and the boardings of a slice, and for trips."""

    @property
    def parts(self) -> int:
        """Of a score: one for each tile and stage."""
        return len(self.walks) * (len(self.stages) - 1)


class EventBuckets(NamedTuple):
    """By position, and then by slice: what is in use lies close together. Costs wrap round."""

    calls: Int[Array, "room slices+1 4"]
    """Twice the trip's number, plus 1 if it is the last; the place; the costs to end and change."""
    boardings: Int[Array, "room slices+1 3"]
    """The place, the call's row and the cost."""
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
    events = (jnp.zeros(shape, kind) for shape in ((calls, slices, 4), (boardings, slices, 3)))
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


def _cost(weight: Count, seconds: Count | int) -> Count:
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
    (ride, wait, walk, penalty), beyond = riders.cost_weights, len(riders.shares)
    before = riders.latest - trip.arrives - CHANGE
    slices = jnp.where(before < 0, beyond, jnp.minimum(lax.div(before, SLICE), beyond))

    def call(turn: Count, state: tuple[Array, Array, Array]) -> Any:
        i = trip.size - 1 - turn
        place = jnp.where(at(trip.alights, i) & (i > 0), at(trip.places, i), len(riders.near) - 1)
        arrives = at(trip.arrives, i) - riders.middle
        event = (
            2 * number + (turn == 0),
            place,
            _cost(ride, arrives),
            _cost(ride - wait, arrives) + _cost(penalty, 1),
        )
        *added, position = _add(*state[:2], at(slices, i), jnp.stack(event))
        return *added, put(state[2], position + len(state[0]) * (at(slices, i) & RING - 1), i)

    *with_calls, rows = count_up(
        trip.size, call, (buckets.calls, buckets.call_counts, jnp.zeros_like(slices))
    )

    def board(k: Count, state: tuple[Array, Array]) -> tuple[Array, Array]:
        place, i, seconds = (at(access_walks.rows, k, x) for x in range(3))
        slice_ = lax.div(riders.latest - at(trip.leaves, i) + seconds + SLICE - 1, SLICE)
        slice_ = jnp.where(at(slices, i) == beyond, beyond, jnp.minimum(slice_, beyond))
        cost = _cost(wait - ride, at(trip.leaves, i) - riders.middle) + _cost(walk - wait, seconds)
        return _add(*state, slice_, jnp.stack([place, at(rows, i), cost]))[:2]

    boardings, counts = count_up(
        access_walks.size, board, (buckets.boardings, buckets.boarding_counts)
    )
    return EventBuckets(with_calls[0], boardings, with_calls[1], counts)


class CostTables(NamedTuple):
    places: Int[Array, "m destinations"]
    trips: Int[Array, "trips destinations"]
    calls: Int[Array, "rows destinations"]


def first_tables(riders: Riders) -> CostTables:
    (_, m, width), (calls, _, trips) = riders.walks.shape, riders.room
    unreached = riders.bounds[2].astype(jnp.int16)
    return CostTables(
        *(jnp.full((rows, width), unreached) for rows in (m, trips + 1, RING * calls))
    )


def scan_stage(
    riders: Riders,
    buckets: EventBuckets,
    sources: Int[Array, "2*trips"],
    tile: Count,
    stage: Count,
    tables: CostTables,
) -> tuple[CostTables, Scalar]:
    """What these hours' desired add to the score.

    A call goes on as the trip does that `sources` names: its own or, at its end, one on which
    passengers stay aboard. -1 is a trip that does not run.
    """
    (_, m, width), stride, first = riders.walks.shape, riders.stride, at(riders.stages, stage)
    least, walks = riders.bounds[0].astype(jnp.int16), at(riders.walks, tile)
    slices = len(riders.shares) + 1
    # A negative number turns into one so large that it is clamped to the last, unreached row.
    sources = sources.astype(jnp.uint32)

    def each(events: Array, counts: Array, s: Count, body: Callable[..., Any], state: Any) -> Any:
        """Of one slice. Unsigned indices into a flat table spare XLA most of its clamping."""
        flat, count = events.reshape(-1, events.shape[2]), jnp.minimum(at(counts, s), len(events))

        def turn(carry: tuple[Array, Any]) -> tuple[Array, Any]:
            event = [
                at(flat, carry[0], jnp.uint32(x)).astype(jnp.uint32) for x in range(flat.shape[1])
            ]
            return carry[0] + slices, body(*event, carry[1])

        begin, end = (x.astype(jnp.uint32) for x in (s, count * slices))
        return lax.while_loop(lambda x: x[0] < end, turn, (begin, state))[1]

    def one_slice(turn: Count, state: tuple[CostTables, Scalar]) -> tuple[CostTables, Scalar]:
        (places, trips, calls), s = state[0], first + turn

        def board(place: Array, row: Array, cost: Array, places: Array) -> Array:
            offered = at(calls, row) + cost.astype(jnp.int16)
            return put(places, jnp.minimum(at(places, place), offered), place)

        places = each(buckets.boardings, buckets.boarding_counts, s, board, places)

        def call(key: Array, place: Array, ending: Array, changing: Array, state: Any) -> Any:
            trips, calls, row = state
            calls = put(calls, at(trips, at(sources, key)), row)
            off = jnp.minimum(
                at(walks, place) + ending.astype(jnp.int16),
                at(places, place) + changing.astype(jnp.int16),
            )
            return put(trips, jnp.minimum(at(calls, row), off), key >> 1), calls, row + 1

        begun = trips, calls, (riders.room[0] * (s & RING - 1)).astype(jnp.uint32)
        trips, calls, _ = each(buckets.calls, buckets.call_counts, s, call, begun)

        def desired_time(zero: Count, total: Scalar) -> Scalar:
            # With the loop's index in it, XLA cannot move this out to where it always runs.
            turn = lax.rem(s // A_MINUTE, stride) + zero
            now = _cost(riders.cost_weights[1], riders.latest - riders.middle - SLICE * s)
            by_bus, on_foot = (at(x.reshape(stride, -1), turn) for x in (places, walks))
            weights = at(riders.weights.reshape(-1, stride, m // stride * width), tile, turn)
            costs = jnp.maximum(jnp.minimum(by_bus - now.astype(jnp.int16), on_foot), least) - least
            return total + at(riders.shares, s) * (weights * costs.astype(jnp.float32)).sum()

        return CostTables(places, trips, calls), count_up(
            at(riders.shares, s) > 0, desired_time, state[1]
        )

    return count_up(at(riders.stages, stage + 1) - first, one_slice, (tables, jnp.float32(0)))
