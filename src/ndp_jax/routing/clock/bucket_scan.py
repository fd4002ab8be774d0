"""Scoring the events in the buckets, a stage of the day at a time. It follows `perceived.py`."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Int

from ndp_jax.routing.arrays import Count, Scalar
from ndp_jax.routing.clock.buckets import A_MINUTE, RING, SLICE, EventBuckets, Riders, cost_of
from ndp_jax.routing.rows import after_update, at, count_up, put


class PlaceCosts(NamedTuple):
    """As in `perceived.Tables`."""

    on_time: Int[Array, "m destinations"]
    delayed: Int[Array, "m destinations"]
    since: Int[Array, " m"]
    planned: Int[Array, "m destinations"]

    def after_a_delay(
        self, riders: Riders, place: Array, tick: Array, cap: Array
    ) -> tuple[Array, Array]:
        """The cost of going on for a rider who is on time, and what a delay adds to it."""
        elapsed = jnp.maximum(tick, at(self.since, place)) - at(self.since, place)
        older, on_time = at(riders.decay, elapsed), jnp.minimum(at(self.on_time, place), cap)
        more = (at(self.delayed, place) - on_time).astype(jnp.int32) * older.astype(jnp.int32)
        return on_time, jnp.minimum((more + 2**14 >> 15).astype(jnp.int16), cap - on_time)


class CostTables(NamedTuple):
    places: PlaceCosts
    trips: Int[Array, "trips destinations"]
    calls: Int[Array, "rows destinations"]


def first_tables(riders: Riders) -> CostTables:
    (_, m, width), room = riders.walks.shape, riders.room
    places, trips, calls = (
        jnp.full((rows, width), riders.unreached, jnp.int16)
        for rows in (m, room.trips + 1, RING * room.calls)
    )
    return CostTables(PlaceCosts(places, places, jnp.zeros(m, jnp.uint32), places), trips, calls)


def _each_event(
    events: Array, counts: Array, s: Count, body: Callable[..., Any], state: Any
) -> Any:
    """Of one slice. Unsigned indices into a flat table spare XLA most of its clamping."""
    room, slices, fields = events.shape
    flat, count = events.reshape(-1, fields), jnp.minimum(at(counts, s), room)

    def turn(carry: tuple[Array, Any]) -> tuple[Array, Any]:
        event = [at(flat, carry[0], jnp.uint32(x)).astype(jnp.uint32) for x in range(fields)]
        return carry[0] + slices, body(*event, carry[1])

    begin, end = (x.astype(jnp.uint32) for x in (s, count * slices))
    return lax.while_loop(lambda x: x[0] < end, turn, (begin, state))[1]


def scan_stage(
    riders: Riders,
    buckets: EventBuckets,
    sources: Int[Array, "2*trips"],
    tile: Count,
    stage: Count,
    tables: CostTables,
) -> tuple[CostTables, Scalar]:
    """What the riders who set out in this part of the day add to the score.

    A call goes on as the trip does that `sources` names: its own or, at its end, one on which
    passengers stay aboard. -1 is a trip that does not run.
    """
    (_, m, width), stride, first = riders.walks.shape, riders.stride, at(riders.stages, stage)
    least, walks = riders.least.astype(jnp.int16), at(riders.walks, tile)
    # A negative number turns into one so large that it is clamped to the last, unreached row.
    sources = sources.astype(jnp.uint32)

    def one_slice(turn: Count, state: tuple[CostTables, Scalar]) -> tuple[CostTables, Scalar]:
        (places, trips, calls), s = state[0], first + turn
        seconds = riders.latest - riders.middle - SLICE * s
        now = cost_of(riders.rates.wait, seconds).astype(jnp.int16)
        cap = (riders.most + cost_of(riders.rates.wait, seconds - riders.change)).astype(jnp.int16)

        def board(
            place: Array, row: Array, cost: Array, planned: Array, tick: Array, old: PlaceCosts
        ) -> PlaceCosts:
            delayed = put(old.delayed, jnp.add(*old.after_a_delay(riders, place, tick, cap)), place)
            place = after_update(delayed, place)

            def lowered(table: Array, cost: Array) -> Array:
                return put(
                    table,
                    jnp.minimum(at(table, place), at(calls, row) + cost.astype(jnp.int16)),
                    place,
                )

            since = put(old.since, jnp.maximum(tick, at(old.since, place)), place)
            return PlaceCosts(
                lowered(old.on_time, cost), delayed, since, lowered(old.planned, planned)
            )

        places = _each_event(buckets.boardings, buckets.boarding_counts, s, board, places)

        def call(
            key: Array, place: Array, ending: Array, changing: Array, tick: Array, state: Any
        ) -> Any:
            trips, calls, row = state
            calls = put(calls, at(trips, at(sources, key)), row)
            on_time, more = places.after_a_delay(riders, place, tick, cap)
            off = jnp.minimum(
                at(walks, place) + ending.astype(jnp.int16),
                on_time + (more >> 1) + changing.astype(jnp.int16),
            )
            return put(trips, jnp.minimum(at(calls, row), off), key >> 1), calls, row + 1

        begun = trips, calls, (riders.room.calls * (s & RING - 1)).astype(jnp.uint32)
        trips, calls, _ = _each_event(buckets.calls, buckets.call_counts, s, call, begun)

        def set_out(zero: Count, total: Scalar) -> Scalar:
            # With the loop's index in it, XLA cannot move this out to where it always runs.
            minute = s // A_MINUTE + zero
            turn, planning = (
                lax.rem(minute, stride),
                cost_of(riders.rates.first_wait, seconds) - riders.planning,
            )
            on_time, planned, on_foot = (
                at(x.reshape(stride, -1), turn) for x in (places.on_time, places.planned, walks)
            )
            by_bus = jnp.minimum(on_time - now, planned - planning.astype(jnp.int16))
            costs = (jnp.maximum(jnp.minimum(by_bus, on_foot), least) - least) * at(
                riders.travel, tile, minute
            )
            weights = at(riders.weights.reshape(-1, stride, m // stride * width), tile, turn)
            return total + at(riders.shares, s) * (weights * costs.astype(jnp.float32)).sum()

        return CostTables(places, trips, calls), count_up(
            at(riders.shares, s) > 0, set_out, state[1]
        )

    return count_up(at(riders.stages, stage + 1) - first, one_slice, (tables, jnp.float32(0)))
