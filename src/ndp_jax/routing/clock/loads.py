"""Loads: the backward pass notes each choice, and is then undone in the order of time."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from flax import struct
from jax import lax
from jaxtyping import Array, Float, Int

from ndp_jax.routing.arrays import Count
from ndp_jax.routing.clock.scan import (
    UNITS,
    CostWeights,
    DesiredDepartures,
    Events,
    Rows,
    first_table,
    journey_costs,
    offers,
    scan_day,
    walking_costs,
)
from ndp_jax.routing.rows import at, count_up, put


class Flows(struct.PyTreeNode):
    taken: Float[Array, " events"]
    """The passengers who take what each event offers."""
    by_origin: Float[Array, "4 m"]
    """Trips with no way; seconds walked all the way, and after a bus; the riders' desired_time times."""


class TakenBits(NamedTuple):
    """In bits, for each destination: which events are taken, and which desired go by bus."""

    events: Int[Array, "events/32 destinations"]
    riding: Int[Array, "desired/32 m destinations"]


def _note(bits: Array, flags: Array, turn: Count) -> Array:
    """Thirty-two turns share a word."""
    return put(bits, at(bits, turn >> 5) | jnp.where(flags, 1 << (turn & 31), 0), turn >> 5)


def _noted(bits: Array, turn: Count) -> Array:
    return at(bits, turn >> 5) & (1 << (turn & 31)) != 0


def _choose(
    events: Events, desired: DesiredDepartures, cost_weights: CostWeights, on_foot: Rows
) -> tuple[Float[Array, "m destinations"], TakenBits]:
    (m, width), (table, costs) = on_foot.shape, first_table(events, cost_weights, on_foot)
    without_bus = jnp.minimum(walking_costs(cost_weights, on_foot), cost_weights.longest)

    def event(i: Count, state: tuple[Rows, Array]) -> tuple[Rows, Array]:
        kept, offered = offers(events, costs, state[0], i)
        # Reading the choice back orders the two updates. Else XLA copies the table for each.
        choices = _note(state[1], offered < kept, i)
        better = jnp.where(_noted(choices, i), offered, kept)
        return put(state[0], better, at(events.target, i)), choices

    def desired_time(k: Count, state: tuple[Rows, Array], tally: tuple[Array, Array]) -> Any:
        (mean, riding), by_bus = tally, journey_costs(desired, cost_weights, state[0][:m], k)
        mean += at(desired.share, k) * jnp.minimum(by_bus, without_bus).astype(jnp.float32)
        return mean, _note(riding, by_bus < without_bus, k)

    state = table, jnp.zeros((-(-len(events.target) // 32), width), jnp.int32)
    riding = jnp.zeros((-(-len(desired.time) // 32), m, width), jnp.int32)
    tally = jnp.zeros((m, width), jnp.float32), riding
    (_, choices), (mean, riding) = scan_day(desired, event, desired_time, state, tally)
    return mean / (60 * UNITS), TakenBits(choices, riding)


def _along_journeys(
    events: Events, desired: DesiredDepartures, chosen: TakenBits, values: Float[Array, " events"]
) -> Float[Array, "m destinations"]:
    """The mean sum of the `values` of the events that each pair's passengers take."""
    _, m, width = chosen.riding.shape

    def event(i: Count, table: Array) -> Array:
        kept, offered = offers(events, values, table, i)
        return put(table, jnp.where(_noted(chosen.events, i), offered, kept), at(events.target, i))

    def desired_time(k: Count, table: Array, mean: Array) -> Array:
        return mean + jnp.where(_noted(chosen.riding, k), at(desired.share, k) * table[:m], 0)

    table, mean = (jnp.zeros((rows, width), jnp.float32) for rows in (events.rows, m))
    return scan_day(desired, event, desired_time, table, mean)[1]


def _load(
    events: Events,
    desired: DesiredDepartures,
    chosen: TakenBits,
    demand: Float[Array, "m destinations"],
) -> tuple[Array, Array, Array, Array]:
    """Who takes each event, who gets off for good where, and the riders' shares and desired_time times."""
    (choices, riding), (m, width) = chosen, demand.shape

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

    def desired_time(turn: Count, carry: Any) -> Any:
        (people, *rest, riders, moments), k = carry, desired.count - 1 - turn
        share = jnp.where(_noted(riding, k), at(desired.share, k), 0)
        last = at(desired.after, k + 1) - 1
        people = lax.dynamic_update_slice(people, people[:m] + share * demand, (jnp.int32(0),) * 2)
        count, state = last + 1 - at(desired.after, k), (people, *rest)
        state = count_up(count, lambda turn, state: undo(last - turn, *state), state)
        return *state, riders + share, moments + share * at(desired.time, k).astype(jnp.float32)

    shapes = (events.rows, width), len(events.target), *[(2, width)] * 2, *[(m, width)] * 2
    nobody = tuple(jnp.zeros(shape, jnp.float32) for shape in shapes)
    people, taken, *_, riders, moments = count_up(desired.count, desired_time, nobody)
    return taken, people[m : 2 * m], riders, moments


def load_trips(
    events: Events,
    desired: DesiredDepartures,
    cost_weights: CostWeights,
    on_foot: Rows,
    demand: Float[Array, "m d"],
) -> tuple[Float[Array, "m destinations"], Flows]:
    """The mean times, and where the `demand` goes."""
    times, chosen = _choose(events, desired, cost_weights, on_foot)
    taken, ending, riders, moments = _load(events, desired, chosen, demand)
    others = demand * jnp.maximum(1 - riders, 0)
    walks = walking_costs(cost_weights, on_foot) < cost_weights.longest
    seconds = jnp.where(walks, on_foot, 0)
    sums = others * ~walks, others * seconds, ending * seconds, demand * moments
    return times, Flows(taken, jnp.stack(sums).sum(2))


def load_scaled(
    events: Events,
    desired: DesiredDepartures,
    cost_weights: CostWeights,
    values: Float[Array, " events"],
    on_foot: Rows,
    seed: Float[Array, "m d"],
) -> tuple[Float[Array, "m d"], Float[Array, " events"], Float[Array, "m d"]]:
    """The `seed` times exp(the `values` along its journeys), its loads, and who rides."""
    _, chosen = _choose(events, desired, cost_weights, on_foot)
    demand = seed * jnp.exp(jnp.minimum(_along_journeys(events, desired, chosen, values), 30))
    taken, _, riders, _ = _load(events, desired, chosen, demand)
    return demand, taken, riders
