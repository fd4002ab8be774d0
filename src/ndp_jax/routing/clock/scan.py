"""One backward pass over the day, on rows of destinations.

A table has a row for each place, and for each call that is under way. A row holds the cost of going
on from there, with the time of day left in, so that waiting changes nothing. Every event lowers one
row to another plus a constant.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import jax.numpy as jnp
from flax import struct
from jaxtyping import Array, Bool, Float, Int

from ndp_jax.routing.arrays import Count
from ndp_jax.routing.rows import at, count_up, put
from ndp_jax.timetable.spacing import Amount

UNITS = 1000
"""Of cost, for a second of riding. Whole numbers make ties exact, on every device."""
CHANGE = 120
"""Seconds that a change of bus takes in the plain journey time, besides its walk."""
UNREACHED = 10**9
NO_WALK = -1
RIDES, CHANGES, BOARDS, BOARDS_A_BUS_THAT_WAITS = range(4)
"""The kinds of event. The first is also getting off for good, and staying aboard."""
Rows: TypeAlias = Int[Array, "rows destinations"]
Marks: TypeAlias = Int[Array, "desired/32 m destinations"]
"""A bit for each desired departure time and pair of places: whether anyone travels then."""


class Parts(NamedTuple):
    """What a cost is made of. All are seconds, but for the number of changes."""

    ride: Amount = 0
    wait: Amount = 0
    first_wait: Amount = 0
    walk: Amount = 0
    change: Amount = 0


class Events(struct.PyTreeNode):
    """Latest first. Each sets row `target` to the least of `kept`, and `offered` plus a cost.

    With m places, journeys begin in the first m rows, and the next m hold the walks to the
    destinations. If the first wait is kept apart, changes of bus read the m rows from 2m + 1.
    """

    target: Int[Array, " events"]
    kept: Int[Array, " events"]
    offered: Int[Array, " events"]
    kind: Int[Array, " events"]
    time: Int[Array, " events"]
    """When a rider must be ready to board, or is ready to change."""
    parts: Parts
    rows: int = struct.field(pytree_node=False)
    boarding_rows: int = struct.field(pytree_node=False)
    """From only so many of the first does anyone board."""


class DesiredDepartures(struct.PyTreeNode):
    """The moments at which people want to leave, latest first. Padding has no share."""

    time: Int[Array, " desired"]
    share: Float[Array, " desired"]
    after: Int[Array, " desired+1"]
    """0, and then how many events come at or after each."""
    count: Count


class CostWeights(struct.PyTreeNode):
    """In `UNITS`."""

    weights: Parts
    longest: Count
    """No journey counts for more."""
    planning: Count
    """What it costs a rider to plan for a bus. Only then does the wait count as `first_wait`."""


def walking_costs(costs: CostWeights, seconds: Array) -> Array:
    """A unit more for each minute makes the shorter walk the better of two equal journeys."""
    return jnp.where(seconds == NO_WALK, UNREACHED, costs.weights.walk * seconds + seconds // 60)


def costs_without_a_bus(costs: CostWeights, on_foot: Rows) -> Rows:
    return jnp.minimum(walking_costs(costs, on_foot), costs.longest)


def first_table(
    events: Events, costs: CostWeights, on_foot: Rows
) -> tuple[Rows, Int[Array, " events"]]:
    """The table after the last bus, and what each event costs."""
    m, width = on_foot.shape
    each = sum(part * weight for part, weight in zip(events.parts, costs.weights, strict=True))
    table = jnp.full((events.rows, width), UNREACHED, jnp.int32)
    return table.at[m : 2 * m].set(walking_costs(costs, on_foot)), each + events.parts.walk // 60


def set_bit(bits: Array, flags: Array, turn: Count) -> Array:
    """Thirty-two turns share a word."""
    return put(bits, at(bits, turn >> 5) | jnp.where(flags, 1 << (turn & 31), 0), turn >> 5)


def bit(bits: Array, turn: Count) -> Bool[Array, "..."]:
    return at(bits, turn >> 5) & (1 << (turn & 31)) != 0


def no_bits(turns: int, *shape: int) -> Int[Array, "words ..."]:
    return jnp.zeros((-(-turns // 32), *shape), jnp.int32)


def scan_back_to(
    desired: DesiredDepartures, k: Count, event: Callable[[Count, Any], Any], state: Any
) -> Any:
    """Apply the events between desired time k - 1 and k."""
    first = at(desired.after, k)
    count = at(desired.after, k + 1) - first
    return count_up(count, lambda turn, state: event(first + turn, state), state)


def scan_day(
    desired: DesiredDepartures,
    event: Callable[[Count, Any], Any],
    set_out: Callable[[Count, Any, Any], Any],
    state: Any,
    tally: Any,
) -> tuple[Any, Any]:
    """Each event changes the `state`, from which `set_out` adds to the `tally` at desired times."""

    def step(k: Count, carry: Any) -> Any:
        state = scan_back_to(desired, k, event, carry[0])
        return state, set_out(k, state, carry[1])

    return count_up(desired.count, step, (state, tally))


def offers(events: Events, costs: Array, table: Array, i: Count) -> tuple[Array, Array]:
    """What an event may keep, and what it offers."""
    return at(table, at(events.kept, i)), at(table, at(events.offered, i)) + at(costs, i)


def lower_row(
    events: Events, costs: Array, i: Count, table: Array, held: Array
) -> tuple[Array, Array]:
    """By way of a `held` row this is two loops. Else XLA first copies both operands."""
    held = put(held, jnp.minimum(*offers(events, costs, table, i)), i & 1)
    return put(table, at(held, i & 1), at(events.target, i)), held


def _tally_journeys(
    events: Events,
    desired: DesiredDepartures,
    costs: CostWeights,
    on_foot: Rows,
    set_out: Callable[[Count, Rows, Array], Array],
    tally: Array,
) -> Any:
    table, each = first_table(events, costs, on_foot)
    return scan_day(
        desired,
        lambda i, state: lower_row(events, each, i, *state),
        lambda k, state, tally: set_out(k, state[0], tally),
        (table, jnp.zeros_like(table[:2])),
        tally,
    )[1]


def journey_costs(desired: DesiredDepartures, costs: CostWeights, rows: Rows, k: Count) -> Rows:
    return rows - costs.weights.first_wait * at(desired.time, k)


def mean_times(
    events: Events, desired: DesiredDepartures, costs: CostWeights, on_foot: Rows
) -> Float[Array, "m destinations"]:
    """Weighted minutes, over the desired times. `on_foot` are a walk's seconds, or `NO_WALK`."""
    without_bus = costs_without_a_bus(costs, on_foot)

    def set_out(k: Count, table: Rows, mean: Array) -> Array:
        cost = jnp.minimum(journey_costs(desired, costs, table[: len(mean)], k), without_bus)
        return mean + at(desired.share, k) * cost.astype(jnp.float32)

    nothing = jnp.zeros(on_foot.shape, jnp.float32)
    return _tally_journeys(events, desired, costs, on_foot, set_out, nothing) / (60 * UNITS)


def shares_within(
    events: Events,
    desired: DesiredDepartures,
    costs: CostWeights,
    limits: Int[Array, " limits"],
    on_foot: Rows,
    zones: Int[Array, "zones destinations"],
) -> Float[Array, "limits zones destinations"]:
    """The share of the desired times at which a journey costs at most each limit.

    The `zones` are the last rows of `on_foot`.
    """
    m, walking = len(on_foot), walking_costs(costs, zones)

    def set_out(k: Count, table: Rows, shares: Array) -> Array:
        cost = jnp.minimum(journey_costs(desired, costs, table[m - len(zones) : m], k), walking)
        return shares + jnp.where(cost <= limits[:, None, None], at(desired.share, k), 0)

    nothing = jnp.zeros((len(limits), *zones.shape), jnp.float32)
    return _tally_journeys(events, desired, costs, on_foot, set_out, nothing)
