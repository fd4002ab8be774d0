"""One backward pass over the day, on rows of destinations.

A table has a row for each place, and for each call that is under way. A row holds the cost of going
on from there, with the time of day left in, so that waiting changes nothing. Every event lowers one
row to another plus a constant. Undoing the events in the order of time then gives the loads.
"""

from typing import Any, TypeAlias

import jax.numpy as jnp
from flax import struct
from jax import lax
from jaxtyping import Array, Float, Int

from ndp_jax.routing.arrays import Count
from ndp_jax.routing.rows import at, count_up, put

UNITS = 1000
"""Of cost, for a second of riding. Whole numbers make ties exact, on every device."""
UNREACHED = 10**9
NO_WALK = -1
PARTS = "ride", "wait", "first wait", "walk", "change"
Rows: TypeAlias = Int[Array, "rows destinations"]


class Events(struct.PyTreeNode):
    """Latest first. Each sets row `target` to the least of `kept`, and `offered` plus a cost.

    With m places, wishes read the first m rows, and the next m hold the walks to the destinations.
    """

    target: Int[Array, " events"]
    kept: Int[Array, " events"]
    offered: Int[Array, " events"]
    parts: Int[Array, "5 events"]
    """What the cost is made of: seconds of each of `PARTS`, and changes."""
    rows: int = struct.field(pytree_node=False)


class Wishes(struct.PyTreeNode):
    """The moments at which people want to leave, latest first. Padding has no share."""

    time: Int[Array, " wishes"]
    share: Float[Array, " wishes"]
    after: Int[Array, " wishes+1"]
    """0, and then how many events come at or after each."""
    count: Count


class Tastes(struct.PyTreeNode):
    """In `UNITS`."""

    weights: Int[Array, " 5"]
    """Of each of `PARTS`."""
    longest: Count
    """What no journey counts for more than."""


class Flows(struct.PyTreeNode):
    taken: Float[Array, " events"]
    """The passengers who take what each event offers."""
    by_origin: Float[Array, "4 m"]
    """Trips with no way; seconds walked all the way, and after a bus; the riders' wish times."""


def _walking(tastes: Tastes, seconds: Array) -> Array:
    """A unit more for each minute makes the shorter walk the better of two equal journeys."""
    return jnp.where(seconds == NO_WALK, UNREACHED, tastes.weights[3] * seconds + seconds // 60)


def _note(bits: Array, flags: Array, turn: Count) -> Array:
    """Thirty-two turns share a word."""
    return put(bits, at(bits, turn >> 5) | jnp.where(flags, 1 << (turn & 31), 0), turn >> 5)


def _noted(bits: Array, turn: Count) -> Array:
    return at(bits, turn >> 5) & (1 << (turn & 31)) != 0


def _scan(
    events: Events, wishes: Wishes, tastes: Tastes, on_foot: Rows, *, noting: bool
) -> tuple[Any, Any, Any]:
    """The mean costs and, if `noting`, each event's choices and each wish's."""
    (m, width), walking = on_foot.shape, _walking(tastes, on_foot)
    costs = sum(part * tastes.weights[k] for k, part in enumerate(events.parts))
    costs += events.parts[3] // 60
    table = jnp.full((events.rows, width), UNREACHED, jnp.int32).at[m : 2 * m].set(walking)
    without_bus = jnp.minimum(walking, tastes.longest)

    def wish(k: Count, carry: Any) -> Any:
        def event(turn: Count, carry: Any) -> Any:
            (table, choices), i = carry, at(wishes.after, k) + turn
            kept = at(table, at(events.kept, i))
            offered = at(table, at(events.offered, i)) + at(costs, i)
            if not noting:
                return put(table, jnp.minimum(kept, offered), at(events.target, i)), choices
            # Reading the choice back orders the two updates. Else XLA copies the table for each.
            choices = _note(choices, offered < kept, i)
            better = jnp.where(_noted(choices, i), offered, kept)
            return put(table, better, at(events.target, i)), choices

        table, choices, mean, riding = carry
        count = at(wishes.after, k + 1) - at(wishes.after, k)
        table, choices = count_up(count, event, (table, choices))
        by_bus = table[:m] - tastes.weights[2] * at(wishes.time, k)
        mean += at(wishes.share, k) * jnp.minimum(by_bus, without_bus).astype(jnp.float32)
        return table, choices, mean, _note(riding, by_bus < without_bus, k) if noting else riding

    choices = jnp.zeros((-(-len(events.target) // 32) * noting, width), jnp.int32)
    riding = jnp.zeros((-(-len(wishes.time) // 32) * noting, m, width), jnp.int32)
    begun = table, choices, jnp.zeros((m, width), jnp.float32), riding
    _, choices, mean, riding = count_up(wishes.count, wish, begun)
    return mean / (60 * UNITS), choices, riding


def mean_times(
    events: Events, wishes: Wishes, tastes: Tastes, on_foot: Rows
) -> Float[Array, "m destinations"]:
    """Weighted minutes, over the wishes. `on_foot` are the seconds of a walk, or `NO_WALK`."""
    return _scan(events, wishes, tastes, on_foot, noting=False)[0]


def load_trips(
    events: Events, wishes: Wishes, tastes: Tastes, on_foot: Rows, demand: Float[Array, "m d"]
) -> tuple[Float[Array, "m destinations"], Flows]:
    """The same times, and where the `demand` goes."""
    times, choices, riding = _scan(events, wishes, tastes, on_foot, noting=True)
    m, width = on_foot.shape

    def undo(i: Count, people: Array, taken: Array, held: Array, spare: Array) -> Any:
        target, kept, offered = (at(x, i) for x in (events.target, events.kept, events.offered))

        def move(chosen: Array | bool, row: Count, people: Array, held: Array) -> Any:
            # Those who move wait in an array of their own, so that XLA need not copy the table.
            held = put(held, jnp.where(chosen, at(people, target), 0), i & 1)
            people = put(people, at(people, target) - at(held, i & 1), target)
            return put(people, at(people, row) + at(held, i & 1), row), held

        people, held = move(_noted(choices, i), offered, people, held)
        taken = put(taken, at(held, i & 1).sum(), i)
        # The others stay on board, if the event is a call. They have a buffer of their own.
        people, spare = count_up(target != kept, lambda _, x: move(True, kept, *x), (people, spare))
        return people, taken, held, spare

    def wish(turn: Count, carry: Any) -> Any:
        (people, *rest, riders, moments), k = carry, wishes.count - 1 - turn
        share, last = (
            jnp.where(_noted(riding, k), at(wishes.share, k), 0),
            at(wishes.after, k + 1) - 1,
        )
        people = lax.dynamic_update_slice(people, people[:m] + share * demand, (jnp.int32(0),) * 2)
        count, state = last + 1 - at(wishes.after, k), (people, *rest)
        state = count_up(count, lambda turn, state: undo(last - turn, *state), state)
        return *state, riders + share, moments + share * at(wishes.time, k).astype(jnp.float32)

    shapes = (events.rows, width), len(events.target), *[(2, width)] * 2, *[(m, width)] * 2
    nobody = tuple(jnp.zeros(shape, jnp.float32) for shape in shapes)
    people, taken, *_, riders, moments = count_up(wishes.count, wish, nobody)
    others, walks = demand * jnp.maximum(1 - riders, 0), _walking(tastes, on_foot) < tastes.longest
    seconds = jnp.where(walks, on_foot, 0)
    sums = others * ~walks, others * seconds, people[m : 2 * m] * seconds, demand * moments
    return times, Flows(taken, jnp.stack(sums).sum(2))
