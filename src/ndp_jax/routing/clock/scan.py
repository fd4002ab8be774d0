"""One backward pass over the day, on rows of destinations.

A table has a row for each place, and for each call that is under way. A row holds the cost of going
on from there, with the time of day left in, so that waiting changes nothing. Every event lowers one
row to another plus a constant.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import jax.numpy as jnp
from flax import struct
from jaxtyping import Array, Float, Int

from ndp_jax.routing.arrays import Count
from ndp_jax.routing.rows import at, count_up, put

UNITS = 1000
"""Of cost, for a second of riding. Whole numbers make ties exact, on every device."""
CHANGE = 120
"""Seconds that a change takes at least, besides its walk."""
UNREACHED = 10**9
NO_WALK = -1
PARTS = "ride", "wait", "first wait", "walk", "change"
Rows: TypeAlias = Int[Array, "rows destinations"]


class Events(struct.PyTreeNode):
    """Latest first. Each sets row `target` to the least of `kept`, and `offered` plus a cost.

    With m places, desired read the first m rows, and the next m hold the walks to the destinations.
    """

    target: Int[Array, " events"]
    kept: Int[Array, " events"]
    offered: Int[Array, " events"]
    parts: Int[Array, "5 events"]
    """What the cost is made of: seconds of each of `PARTS`, and changes."""
    rows: int = struct.field(pytree_node=False)


class DesiredDepartures(struct.PyTreeNode):
    """The moments at which people want to leave, latest first. Padding has no share."""

    time: Int[Array, " desired"]
    share: Float[Array, " desired"]
    after: Int[Array, " desired+1"]
    """0, and then how many events come at or after each."""
    count: Count


class CostWeights(struct.PyTreeNode):
    """In `UNITS`."""

    weights: Int[Array, " 5"]
    """Of each of `PARTS`."""
    longest: Count
    """What no journey counts for more than."""


def walking_costs(cost_weights: CostWeights, seconds: Array) -> Array:
    """A unit more for each minute makes the shorter walk the better of two equal journeys."""
    return jnp.where(
        seconds == NO_WALK, UNREACHED, cost_weights.weights[3] * seconds + seconds // 60
    )


def first_table(
    events: Events, cost_weights: CostWeights, on_foot: Rows
) -> tuple[Rows, Int[Array, " events"]]:
    """The table after the last bus, and what each event costs."""
    m, width = on_foot.shape
    costs = sum(part * cost_weights.weights[k] for k, part in enumerate(events.parts))
    table = jnp.full((events.rows, width), UNREACHED, jnp.int32)
    return table.at[m : 2 * m].set(walking_costs(cost_weights, on_foot)), costs + events.parts[
        3
    ] // 60


def scan_day(
    desired: DesiredDepartures,
    event: Callable[[Count, Any], Any],
    desired_time: Callable[[Count, Any, Any], Any],
    state: Any,
    tally: Any,
) -> tuple[Any, Any]:
    """Latest first: each event changes the `state`, and each desired_time adds to the `tally` from it."""

    def step(k: Count, carry: Any) -> Any:
        first, (state, tally) = at(desired.after, k), carry
        count = at(desired.after, k + 1) - first
        state = count_up(count, lambda turn, state: event(first + turn, state), state)
        return state, desired_time(k, state, tally)

    return count_up(desired.count, step, (state, tally))


def offers(events: Events, costs: Array, table: Array, i: Count) -> tuple[Array, Array]:
    """What an event may keep, and what it offers."""
    return at(table, at(events.kept, i)), at(table, at(events.offered, i)) + at(costs, i)


def _without_choices(
    events: Events,
    desired: DesiredDepartures,
    cost_weights: CostWeights,
    on_foot: Rows,
    desired_time: Any,
    tally: Array,
) -> Array:
    table, costs = first_table(events, cost_weights, on_foot)

    def event(i: Count, state: tuple[Rows, Rows]) -> tuple[Rows, Rows]:
        # By way of a row of its own, this is two loops. Else XLA first copies both operands.
        held = put(state[1], jnp.minimum(*offers(events, costs, state[0], i)), i & 1)
        return put(state[0], at(held, i & 1), at(events.target, i)), held

    state = table, jnp.zeros_like(table[:2])
    return scan_day(desired, event, lambda k, state, x: desired_time(k, state[0], x), state, tally)[
        1
    ]  # type: ignore[no-any-return]


def journey_costs(
    desired: DesiredDepartures, cost_weights: CostWeights, rows: Rows, k: Count
) -> Rows:
    return rows - cost_weights.weights[2] * at(desired.time, k)


def mean_times(
    events: Events, desired: DesiredDepartures, cost_weights: CostWeights, on_foot: Rows
) -> Float[Array, "m destinations"]:
    """Weighted minutes, over the desired. `on_foot` are the seconds of a walk, or `NO_WALK`."""
    without_bus = jnp.minimum(walking_costs(cost_weights, on_foot), cost_weights.longest)

    def desired_time(k: Count, table: Rows, mean: Array) -> Array:
        cost = jnp.minimum(journey_costs(desired, cost_weights, table[: len(mean)], k), without_bus)
        return mean + at(desired.share, k) * cost.astype(jnp.float32)

    nothing = jnp.zeros(on_foot.shape, jnp.float32)
    return _without_choices(events, desired, cost_weights, on_foot, desired_time, nothing) / (
        60 * UNITS
    )


def shares_within(
    events: Events,
    desired: DesiredDepartures,
    cost_weights: CostWeights,
    limits: Int[Array, " limits"],
    on_foot: Rows,
    zones: Int[Array, "zones destinations"],
) -> Float[Array, "limits zones destinations"]:
    """The share of desired that cost at most each limit. The `zones` are `on_foot`'s last rows."""
    m, walking = len(on_foot), walking_costs(cost_weights, zones)

    def desired_time(k: Count, table: Rows, shares: Array) -> Array:
        cost = jnp.minimum(
            journey_costs(desired, cost_weights, table[m - len(zones) : m], k), walking
        )
        return shares + jnp.where(cost <= limits[:, None, None], at(desired.share, k), 0)

    nothing = jnp.zeros((len(limits), *zones.shape), jnp.float32)
    return _without_choices(events, desired, cost_weights, on_foot, desired_time, nothing)
