"""The riders, as the search on the clock takes them."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from ndp_jax.routing.clock.buckets import A_MINUTE, FAR, FRACTION, SLICE, TICK, Riders, Room
from ndp_jax.routing.clock.padding import Calls
from ndp_jax.routing.clock.scan import CHANGE, NO_WALK, Parts
from ndp_jax.routing.padding import flags, ints, reals, round_size
from ndp_jax.timetable.desired_times import DesiredTimes
from ndp_jax.timetable.timetable import Timetable
from ndp_jax.timetable.trip import Trip

TILE, MOST_TILES = 96, 4
WIDTHS = 48
"""A tile's is a multiple of this. At a power of two, XLA sums the journeys five times as slowly."""
STAGES = 6
LATER_BUSES = 120
"""The scan covers so many minutes after today's last arrival, for buses that come to run later."""
DECAY_TICKS = 8192
STRIDES = (32, 1), (128, 7), (1000, 13), (math.inf, 23)
"""Up to so many places, riders set out from each once in so many minutes."""


class Demand(NamedTuple):
    """What a goal asks of the timetable."""

    places: Int[np.ndarray, " stops"]
    on_foot: Int[np.ndarray, "m m"]
    destinations: Int[np.ndarray, " d"]
    weights: Float[np.ndarray, "m d"]
    """The score is the sum of these, times the minutes by which journeys exceed the `least`."""
    desired: DesiredTimes
    least: float
    most: float
    """Minutes."""
    cost_weights: Parts
    """Beside 1 for riding. That of a change is in minutes."""
    planning: float = 0
    lateness: float = 0
    """Minutes."""
    change: int = CHANGE
    marks: Int[np.ndarray, "desired/32 m d"] | None = None
    """When anyone travels. By default, always."""


def padded_lists(
    flags: Bool[np.ndarray, "rows columns"], filler: int
) -> Int[np.ndarray, "rows most"]:
    """For each row, where its flags are set."""
    counts = flags.sum(1)
    lists = np.full((len(flags), max(1, counts.max())), filler, np.int32)
    lists[np.arange(lists.shape[1]) < counts[:, None]] = np.nonzero(flags)[1]
    return lists


def _room(trips: Sequence[Trip], neighbours: Int[np.ndarray, " stops"]) -> Room:
    """With enough to spare for fuller timetables, and for trips that were tried and dropped."""
    calls = Calls.of(trips)
    slices = (calls.arrives - calls.arrives.min()) // SLICE
    busiest = np.bincount(slices).max(), np.bincount(slices // 4, neighbours[calls.stop]).max() / 4
    sizes = 2 * busiest[0] + 48, 1.5 * busiest[1] + 128, 2 * len(trips) + 512
    return Room(*(round_size(int(size), 16) + 1 for size in sizes))


def _unit(demand: Demand, half_a_day: int) -> tuple[float, float]:
    """The seconds in a unit of cost, such that no sum leaves 16 bits, and those of no way at
    all."""
    _, wait, first_wait, walk, change = demand.cost_weights
    shift = max(abs(x - 1) * half_a_day + abs(walk - x) * 600 for x in (wait, first_wait))
    unreached = max(wait, 1) * half_a_day + shift + 60 * demand.most
    added = max(wait * half_a_day, shift + 60 * (min(change, demand.most) + demand.planning))
    return (unreached + added + half_a_day * (wait < 1)) / 32000, unreached


def _travel(
    demand: Demand, minutes: Int[np.ndarray, " desired"], stride: int, m: int
) -> tuple[Bool[np.ndarray, "minutes m/stride d"], Float[np.ndarray, "m d"]]:
    """Whether anyone sets out from the places whose minute it is, and each pair's sum of shares."""
    d, block = len(demand.destinations), m // stride
    travel, counted = np.zeros((minutes.max() + 1, block, d), bool), np.zeros((m, d))
    for k, (minute, share) in enumerate(zip(minutes, demand.desired.shares[::-1], strict=True)):
        own = slice(minute % stride * block, (minute % stride + 1) * block)
        marked = (
            np.ones((block, d))
            if demand.marks is None
            else demand.marks[k >> 5, own] >> (k & 31) & 1
        )
        travel[minute, : len(marked)] = marked
        counted[own] += share * travel[minute]
    return travel, counted


def pad_riders(demand: Demand, timetable: Timetable) -> Riders:
    n, moments, d = len(demand.on_foot), demand.desired.moments, len(demand.destinations)
    stride = next(stride for most, stride in STRIDES if n <= most)
    m, last_arrival = (n // stride + 1) * stride, max(trip.end for trip in timetable.trips)
    on_foot = np.where(demand.on_foot == NO_WALK, FAR, demand.on_foot).astype(np.int16)
    on_foot = np.pad(on_foot, (0, m - n), constant_values=FAR)
    tail = np.clip((last_arrival - moments[-1]) // 60 + LATER_BUSES, 0, math.ceil(demand.most))
    latest = moments[-1] + 60 * tail
    minutes = (latest - moments[::-1]) // 60
    shares = np.zeros((minutes.max() + 1, A_MINUTE), np.float32)
    shares[minutes, 0] = demand.desired.shares[::-1]
    (unit, unreached), count = _unit(demand, 30 * len(shares) + 900), -(-d // TILE)
    width = round_size(-(-d // count), WIDTHS)

    def tiled(table: Any) -> Any:
        """Neighbours go to different tiles, so that the first stands for all."""
        padded = np.pad(table, [(0, 0)] * (table.ndim - 1) + [(0, count * width - d)])
        return np.moveaxis(padded.reshape(*table.shape[:-1], width, count), -1, 0).copy()

    def costs(seconds: Any) -> Any:
        return np.round(np.divide(seconds, unit))

    walks, rates = on_foot[:, demand.destinations], demand.cost_weights
    walks = np.minimum(np.where(walks == FAR, np.inf, float(rates.walk) * walks), 60 * demand.most)
    rates = rates._replace(change=60 * min(rates.change, demand.most))
    travel, counted = _travel(demand, minutes, stride, m)
    weights = np.pad(demand.weights, ((0, m - n), (0, 0))) / np.where(counted > 0, counted, np.inf)
    ends, near_count = (
        np.searchsorted(np.cumsum(shares), np.arange(1, STAGES) / STAGES),
        (on_foot < FAR).sum(1),
    )
    older = np.exp(-TICK / 60 * np.arange(DECAY_TICKS) / (demand.lateness or 1)) * (
        demand.lateness > 0
    )
    return Riders(
        on_foot=ints(on_foot, np.int16),
        near=ints(padded_lists(on_foot < FAR, m - 1)),
        near_count=ints(near_count),
        walks=ints(tiled(costs(walks)), np.int16),
        weights=reals(tiled(weights * unit / 60)),
        shares=reals(shares.ravel()),
        travel=flags(tiled(travel).reshape(count, len(travel), -1)),
        stages=ints([0, *ends, shares.size]),
        latest=ints(latest),
        middle=ints(latest - 30 * len(shares)),
        change=ints(demand.change),
        decay=ints(np.append((2**15 - 1) * older, 0), np.int16),
        rates=Parts(*(ints(costs(2**FRACTION * x)) for x in rates)),
        planning=ints(costs(60 * demand.planning)),
        least=ints(costs(60 * demand.least)),
        most=ints(costs(60 * demand.most)),
        unreached=ints(costs(unreached)),
        stride=stride,
        room=_room(timetable.trips, near_count[demand.places]),
    )
