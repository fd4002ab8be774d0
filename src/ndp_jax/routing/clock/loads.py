"""Loads: the backward pass notes each choice, and is then undone in the order of time.

With `marks`, these are the journeys of perceived time when buses are punctual: the first wait is
kept apart, and a rider either plans for a bus or turns up. Without, they are the plain ones.
"""

from functools import reduce
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Int

from ndp_jax.routing.arrays import Count
from ndp_jax.routing.clock.scan import (
    UNITS,
    CostWeights,
    DesiredDepartures,
    Events,
    Marks,
    Rows,
    bit,
    costs_without_a_bus,
    first_table,
    journey_costs,
    no_bits,
    offers,
    scan_day,
    set_bit,
    walking_costs,
)
from ndp_jax.routing.rows import at, count_up, put

Pairs = Float[Array, "m destinations"]


class Flows(NamedTuple):
    taken: Float[Array, " events"]
    """The passengers who take what each event offers."""
    no_way: Float[Array, " m"]
    """By origin, as are the others."""
    walked: Float[Array, " m"]
    """Seconds: all the way, or from the last bus."""
    setting_out: Float[Array, " m"]
    """The sum of the desired times of those who take a bus."""


class Choices(NamedTuple):
    """In bits, for each destination."""

    events: Int[Array, "events/32 destinations"]
    riding: dict[int, Marks]
    """Who goes by bus, for the first of each m rows in which journeys begin."""
    counted: Pairs
    """The sum of the shares of the desired times at which anyone travels, or 1 if there is none."""
    travel: Pairs
    """1 if there is any, and else 0."""


def _choose(
    events: Events,
    desired: DesiredDepartures,
    costs: CostWeights,
    on_foot: Rows,
    marks: Marks | None,
) -> tuple[Pairs, Choices]:
    (m, width), (table, each) = on_foot.shape, first_table(events, costs, on_foot)
    without_bus, turning_up = costs_without_a_bus(costs, on_foot), 2 * m + 1

    def event(i: Count, state: tuple[Rows, Array]) -> tuple[Rows, Array]:
        kept, offered = offers(events, each, state[0], i)
        # Reading the choice back orders the two updates. Else XLA copies the table for each.
        choices = set_bit(state[1], offered < kept, i)
        better = jnp.where(bit(choices, i), offered, kept)
        return put(state[0], better, at(events.target, i)), choices

    def set_out(k: Count, state: tuple[Rows, Array], tally: Any) -> Any:
        (sums, counted, riding), travels = tally, True if marks is None else bit(marks, k)
        options = {0: journey_costs(desired, costs, state[0][:m], k) + costs.planning}
        if marks is not None:
            now = costs.weights.wait * at(desired.time, k)
            options[turning_up] = state[0][turning_up : turning_up + m] - now
        best, open_ = reduce(jnp.minimum, options.values(), without_bus), travels
        chosen = {}
        for row, cost in options.items():
            chosen[row] = set_bit(riding[row], open_ & (cost == best) & (best < without_bus), k)
            open_ &= cost != best
        share = jnp.where(travels, at(desired.share, k), 0)
        return sums + share * best.astype(jnp.float32), counted + share, chosen

    nothing, nobody = jnp.zeros((m, width), jnp.float32), no_bits(len(desired.time), m, width)
    riding = dict.fromkeys([0] if marks is None else [0, turning_up], nobody)
    tally = nothing, jnp.float32(0) if marks is None else nothing, riding
    state = table, no_bits(len(events.target), width)
    (_, choices), (sums, counted, riding) = scan_day(desired, event, set_out, state, tally)
    travel, counted = jnp.float32(1) * (counted > 0), jnp.where(counted > 0, counted, 1)
    return sums / counted / (60 * UNITS), Choices(choices, riding, counted, travel)


def _along_journeys(
    events: Events, desired: DesiredDepartures, chosen: Choices, values: Float[Array, " events"]
) -> Pairs:
    """The mean sum of the `values` of the events that each pair's passengers take."""
    _, m, width = chosen.riding[0].shape

    def event(i: Count, table: Array) -> Array:
        kept, offered = offers(events, values, table, i)
        return put(table, jnp.where(bit(chosen.events, i), offered, kept), at(events.target, i))

    def set_out(k: Count, table: Array, sums: Array) -> Array:
        own = (jnp.where(bit(x, k), table[row : row + m], 0) for row, x in chosen.riding.items())
        return sums + at(desired.share, k) * sum(own)

    table, sums = (jnp.zeros((rows, width), jnp.float32) for rows in (events.rows, m))
    return scan_day(desired, event, set_out, table, sums)[1] / chosen.counted  # type: ignore[no-any-return]


def _load(
    events: Events, desired: DesiredDepartures, chosen: Choices, demand: Pairs
) -> tuple[Float[Array, " events"], Pairs, Pairs, Pairs]:
    """Who takes each event, who gets off for good where, and for each pair the share of its trips
    that ride, and their mean desired time by that share."""
    (m, width), demand = demand.shape, demand / chosen.counted

    def undo(i: Count, people: Array, taken: Array, held: Array, spare: Array) -> Any:
        target, kept, offered = (at(x, i) for x in (events.target, events.kept, events.offered))

        def move(chosen: Array | bool, row: Count, people: Array, held: Array) -> Any:
            # Those who move wait in an array of their own, so that XLA need not copy the table.
            held = put(held, jnp.where(chosen, at(people, target), 0), i & 1)
            people = put(people, at(people, target) - at(held, i & 1), target)
            return put(people, at(people, row) + at(held, i & 1), row), held

        people, held = move(bit(chosen.events, i), offered, people, held)
        taken = put(taken, at(held, i & 1).sum(), i)
        # The others stay on board, if the event is a call. They have a buffer of their own.
        people, spare = count_up(target != kept, lambda _, x: move(True, kept, *x), (people, spare))
        return people, taken, held, spare

    def set_out(turn: Count, carry: Any) -> Any:
        (people, *rest, riders, moments), k = carry, desired.count - 1 - turn
        shares = {
            row: jnp.where(bit(x, k), at(desired.share, k), 0) for row, x in chosen.riding.items()
        }
        for row, share in shares.items():
            more = people[row : row + m] + share * demand
            people = lax.dynamic_update_slice(people, more, (jnp.int32(row), jnp.int32(0)))
        last, riding = at(desired.after, k + 1) - 1, sum(shares.values())
        count, state = last + 1 - at(desired.after, k), (people, *rest)
        state = count_up(count, lambda turn, state: undo(last - turn, *state), state)
        return *state, riders + riding, moments + riding * at(desired.time, k).astype(jnp.float32)

    shapes = (events.rows, width), len(events.target), *[(2, width)] * 2, *[(m, width)] * 2
    nobody = tuple(jnp.zeros(shape, jnp.float32) for shape in shapes)
    people, taken, *_, riders, moments = count_up(desired.count, set_out, nobody)
    return taken, people[m : 2 * m], riders / chosen.counted, moments / chosen.counted


def load_trips(
    events: Events,
    desired: DesiredDepartures,
    costs: CostWeights,
    on_foot: Rows,
    demand: Pairs,
    marks: Marks | None = None,
) -> tuple[Pairs, Flows]:
    """The mean times, and where the `demand` goes."""
    times, chosen = _choose(events, desired, costs, on_foot, marks)
    taken, ending, riders, moments = _load(events, desired, chosen, demand)
    others = demand * jnp.maximum(chosen.travel - riders, 0)
    walks = walking_costs(costs, on_foot) < costs.longest
    sums = others * ~walks, (others + ending) * jnp.where(walks, on_foot, 0), demand * moments
    return times, Flows(taken, *(x.sum(1) for x in sums))


def load_scaled(
    events: Events,
    desired: DesiredDepartures,
    costs: CostWeights,
    values: Float[Array, " events"],
    on_foot: Rows,
    seed: Pairs,
    marks: Marks,
) -> tuple[Pairs, Float[Array, " events"], Pairs]:
    """The `seed` times exp(the `values` along its journeys), its loads, and the share that
    rides."""
    _, chosen = _choose(events, desired, costs, on_foot, marks)
    demand = seed * jnp.exp(jnp.minimum(_along_journeys(events, desired, chosen, values), 30))
    taken, _, riders, _ = _load(events, desired, chosen, demand)
    return demand, taken, riders
