"""Perceived time: the backward pass when buses are late, and riders plan for a rare one.

At a change, half the riders are ready on time, and half after an exponential delay. So beside each
place's row the pass keeps that row's mean after such a delay.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from ndp_jax.routing.arrays import Count, Scalar
from ndp_jax.routing.clock.scan import (
    BOARDS,
    CHANGES,
    NO_WALK,
    RIDES,
    UNITS,
    UNREACHED,
    CostWeights,
    DesiredDepartures,
    Events,
    Marks,
    Rows,
    bit,
    costs_without_a_bus,
    first_table,
    lower_row,
    no_bits,
    scan_back_to,
    scan_day,
    set_bit,
)
from ndp_jax.routing.rows import after_update, at, count_up, put

QUICK_CHANGE = 60
"""Seconds that a change takes besides its walk, if the bus is on time."""
LATEST_LEAVING = 3600
"""No one travels at a time from which today's best journey leaves over so many seconds later."""
MINUTE_OF_RIDING = 60 * UNITS
Costs = Float[Array, "m destinations"]


class Tables(NamedTuple):
    calls: Float[Array, "rows destinations"]
    held: Float[Array, "2 destinations"]
    on_time: Float[Array, "rows destinations"]
    """The cost of going on from a place, for a rider who is ready now."""
    delayed: Float[Array, "rows destinations"]
    stranded: Float[Array, "rows destinations"]
    """The chance that a delayed rider has no bus left, and so counts as the longest journey."""
    since: Int[Array, " rows"]
    """When each row of those two was last brought up to date."""
    planned: Float[Array, "m+1 destinations"]
    """As `on_time`, but the wait for the first bus counts as `first_wait`."""
    leaves: Int[Array, "m+1 destinations"] | None
    """When the `planned` journey leaves, if that is asked for."""


class LateScan(NamedTuple):
    """The pass over one timetable. `lateness` is the mean delay, in seconds."""

    events: Events
    desired: DesiredDepartures
    costs: CostWeights
    lateness: Scalar
    event_costs: Float[Array, " events"]
    without_bus: Costs

    @classmethod
    def begin(
        cls,
        events: Events,
        desired: DesiredDepartures,
        costs: CostWeights,
        lateness: Scalar,
        on_foot: Rows,
    ) -> tuple["LateScan", Tables]:
        calls, each = (x.astype(jnp.float32) for x in first_table(events, costs, on_foot))
        without_bus = costs_without_a_bus(costs, on_foot).astype(jnp.float32)
        never = jnp.full_like(calls[: events.boarding_rows], UNREACHED)
        since = jnp.full(len(never), events.time[0], jnp.int32)
        tables = Tables(
            calls,
            never[:2],
            never,
            never,
            jnp.zeros_like(never),
            since,
            never[: len(on_foot) + 1],
            None,
        )
        return cls(events, desired, costs, lateness, each, without_bus), tables

    def _going_on(self, tables: Tables, row: Count, now: Count) -> tuple[Array, Array, Array]:
        """From a place: the cost for a rider who is on time and for one who is delayed, and the
        chance that the second is stranded."""
        costs, elapsed = self.costs, (at(tables.since, row) - now).astype(jnp.float32)
        cap = (costs.longest + costs.weights.wait * (now - QUICK_CHANGE)).astype(jnp.float32)
        older = jnp.where(self.lateness > 0, jnp.exp(-elapsed / self.lateness), 0)
        on_time, stranded = jnp.minimum(at(tables.on_time, row), cap), at(tables.stranded, row)
        # The longest journey counts from now, so it ends sooner than it did at the last update.
        delayed = at(tables.delayed, row) - stranded * (costs.weights.wait * elapsed)
        delayed = jnp.minimum(on_time + older * (delayed - on_time), cap)
        return on_time, delayed, jnp.where(on_time < cap, older * stranded, 1)

    def _board(self, i: Count, tables: Tables) -> Tables:
        events, weights = self.events, self.costs.weights
        row, now, leaves = (at(x, i) for x in (events.target, events.time, events.parts.wait))
        aboard = at(tables.calls, at(events.offered, i)) + at(self.event_costs, i)
        may_leave = jnp.where(at(events.kind, i) == BOARDS, jnp.float32(UNREACHED), 0)
        delayed = put(
            tables.delayed,
            jnp.minimum(self._going_on(tables, row, now)[1], aboard + may_leave),
            row,
        )
        row = after_update(delayed, row)
        waits = at(delayed, row) == aboard + may_leave
        stranded = put(
            tables.stranded, jnp.where(waits, 0, self._going_on(tables, row, now)[2]), row
        )
        row = after_update(stranded, row)
        origin = jnp.minimum(row, len(tables.planned) - 1)
        planned = aboard + ((weights.first_wait - weights.wait) * leaves).astype(jnp.float32)
        if tables.leaves is not None:
            better = planned <= at(tables.planned, origin)
            leaving = put(
                tables.leaves, jnp.where(better, leaves, at(tables.leaves, origin)), origin
            )
            tables, origin = tables._replace(leaves=leaving), after_update(leaving, origin)
        return tables._replace(
            on_time=put(tables.on_time, jnp.minimum(at(tables.on_time, row), aboard), row),
            delayed=delayed,
            stranded=stranded,
            since=put(tables.since, now, row),
            planned=put(tables.planned, jnp.minimum(at(tables.planned, origin), planned), origin),
        )

    def event(self, i: Count, tables: Tables) -> Tables:
        events, kind = self.events, at(self.events.kind, i)

        # Each loop runs once or never. With its index in the work, XLA cannot move that out of it.
        def change(zero: Count, calls: Array) -> Array:
            row, place, now = (
                at(x, i + zero) for x in (events.target, events.offered, events.time)
            )
            onward = sum(self._going_on(tables, place, now)[:2]) / 2 + at(self.event_costs, i)
            return put(calls, jnp.minimum(at(calls, row), onward), row)

        def ride(zero: Count, state: tuple[Array, Array]) -> tuple[Array, Array]:
            return lower_row(events, self.event_costs, i + zero, *state)

        tables = count_up(kind >= BOARDS, lambda zero, x: self._board(i + zero, x), tables)
        calls = count_up(kind == CHANGES, change, tables.calls)
        calls, held = count_up(kind == RIDES, ride, (calls, tables.held))
        return tables._replace(calls=calls, held=held)

    def by_bus(self, tables: Tables, k: Count, m: int) -> tuple[Costs, Costs]:
        """For a rider who turns up at desired time k, and for one who plans for the bus."""
        weights, now = self.costs.weights, at(self.desired.time, k)
        return (
            tables.on_time[:m] - (weights.wait * now).astype(jnp.float32),
            tables.planned[:m]
            - (weights.first_wait * now - self.costs.planning).astype(jnp.float32),
        )

    def journeys(self, tables: Tables, k: Count, m: int) -> Costs:
        """The cost of the best one from each of the first m places."""
        return jnp.minimum(jnp.minimum(*self.by_bus(tables, k, m)), self.without_bus[:m])


def todays_riders(
    events: Events, desired: DesiredDepartures, costs: CostWeights, lateness: Scalar, on_foot: Rows
) -> tuple[Marks, Float[Array, "m destinations"], Costs]:
    """When anyone travels between two places, the sum of those times' shares, and
    `perceived_sums`."""
    scan, tables = LateScan.begin(events, desired, costs, lateness, on_foot)
    m, width = on_foot.shape

    def set_out(
        k: Count, tables: Any, tally: tuple[Marks, Array, Costs]
    ) -> tuple[Marks, Array, Costs]:
        turning_up, planning = scan.by_bus(tables, k, m)
        soon = (turning_up < planning) | (tables.leaves[:m] <= at(desired.time, k) + LATEST_LEAVING)
        rides = soon & (jnp.minimum(turning_up, planning) < costs.longest)
        marks = set_bit(tally[0], rides | (on_foot != NO_WALK), k)
        share = jnp.where(bit(marks, k), at(desired.share, k), 0)
        return marks, tally[1] + share, tally[2] + share * scan.journeys(tables, k, m)

    tables = tables._replace(leaves=jnp.zeros((m + 1, width), jnp.int32))
    nothing = no_bits(len(desired.time), m, width), *jnp.zeros((2, m, width), jnp.float32)
    marks, shares, sums = scan_day(desired, scan.event, set_out, tables, nothing)[1]
    return marks, shares, sums / MINUTE_OF_RIDING


def perceived_sums(
    events: Events,
    desired: DesiredDepartures,
    costs: CostWeights,
    lateness: Scalar,
    on_foot: Rows,
    marks: Marks,
) -> Costs:
    """Minutes times the shares of the marked desired times, added up."""
    scan, tables = LateScan.begin(events, desired, costs, lateness, on_foot)

    def set_out(k: Count, tables: Tables, sums: Costs) -> Costs:
        cost = scan.journeys(tables, k, len(sums))
        return sums + jnp.where(bit(marks, k), at(desired.share, k) * cost, 0)

    nothing = jnp.zeros(marks.shape[1:], jnp.float32)
    return scan_day(desired, scan.event, set_out, tables, nothing)[1] / MINUTE_OF_RIDING  # type: ignore[no-any-return]


class Outcomes(NamedTuple):
    """Sums over the marked desired times, each weighed by its share."""

    riders: Any
    more_minutes: Any
    slower: Any
    quicker: Any


def side_by_side(
    events: Events,
    desired: DesiredDepartures,
    costs: CostWeights,
    lateness: Scalar,
    today: tuple[Events, DesiredDepartures],
    periods: Int[Array, " desired"],
    period_count: Array,
    noticed: Scalar,
    on_foot: Rows,
    todays_on_foot: Rows,
    marks: Marks,
    demand: Costs,
) -> tuple[Costs, Outcomes]:
    """How much longer each pair takes than today, and the riders' outcomes by period and origin.

    A journey is slower or quicker if it changes by over `noticed` minutes. Only the length of
    `period_count` matters.
    """
    scan, tables = LateScan.begin(events, desired, costs, lateness, on_foot)
    todays_scan, todays_tables = LateScan.begin(*today, costs, lateness, todays_on_foot)
    scans = scan, todays_scan

    def step(k: Count, carry: tuple[Any, Outcomes]) -> tuple[Any, Outcomes]:
        pairs = [
            (x, scan_back_to(x.desired, k, x.event, y))
            for x, y in zip(scans, carry[0], strict=True)
        ]
        after, before = (scan.journeys(own, k, len(demand)) for scan, own in pairs)
        more, share = (
            (after - before) / MINUTE_OF_RIDING,
            jnp.where(bit(marks, k), at(desired.share, k), 0),
        )
        added, period = Outcomes(1, more, more > noticed, more < -noticed), at(periods, k)
        sums = (
            put(x, at(x, period) + share * y, period) for x, y in zip(carry[1], added, strict=True)
        )
        return tuple(own for _, own in pairs), Outcomes(*sums)

    nothing = Outcomes(*jnp.zeros((4, len(period_count), *demand.shape), jnp.float32))
    sums = count_up(desired.count, step, ((tables, todays_tables), nothing))[1]
    return sums.more_minutes.sum(0), Outcomes(*((x * demand).sum(2) for x in sums))
