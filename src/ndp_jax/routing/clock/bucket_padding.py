"""Passengers and their desired, as the search on the clock takes them."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from ndp_jax.city.network.options import ClockOptions
from ndp_jax.routing.clock.buckets import A_MINUTE, FAR, FRACTION, SLICE, Riders
from ndp_jax.routing.clock.padding import Calls
from ndp_jax.routing.clock.scan import NO_WALK
from ndp_jax.routing.padding import round_size
from ndp_jax.timetable.timetable import Timetable
from ndp_jax.timetable.trip import Trip

TILE, MOST_TILES = 96, 4
WIDTHS = 48
"""A tile's is a multiple of this. At a power of two, XLA sums the desired five times as slowly."""
STAGES = 6
STRIDES = (32, 1), (1000, 7), (math.inf, 13)
"""Up to so many places, each desired once in so many minutes."""


class Demand(NamedTuple):
    """What a goal asks of the timetable."""

    places: Int[np.ndarray, " stops"]
    on_foot: Int[np.ndarray, "m m"]
    destinations: Int[np.ndarray, " d"]
    weights: Float[np.ndarray, "m d"]
    """The score is the sum of these, times the minutes by which journeys exceed the `least`."""
    least: float
    most: float
    """Minutes."""
    cost_weights: ClockOptions


def padded_lists(
    flags: Bool[np.ndarray, "rows columns"], filler: int
) -> Int[np.ndarray, "rows most"]:
    """For each row, where its flags are set."""
    counts = flags.sum(1)
    lists = np.full((len(flags), max(1, counts.max())), filler, np.int32)
    lists[np.arange(lists.shape[1]) < counts[:, None]] = np.nonzero(flags)[1]
    return lists


def _room(trips: Sequence[Trip], neighbours: Int[np.ndarray, " stops"]) -> tuple[int, int, int]:
    """With enough to spare for fuller timetables, and for trips that were tried and dropped."""
    calls = Calls.of(trips)
    slices = (calls.arrives - calls.arrives.min()) // SLICE
    busiest = np.bincount(slices).max(), np.bincount(slices // 4, neighbours[calls.stop]).max() / 4
    sizes = 2 * busiest[0] + 32, 1.5 * busiest[1] + 128, 2 * len(trips) + 512
    return tuple(round_size(int(size), 16) + 1 for size in sizes)  # type: ignore[return-value]


def pad_riders(
    demand: Demand, timetable: Timetable, shares: Float[np.ndarray, " minutes"]
) -> Riders:
    """`shares` are those of the window's minutes."""
    n, options = len(demand.on_foot), demand.cost_weights
    stride = next(stride for most, stride in STRIDES if n <= most)
    m, tail = (n // stride + 1) * stride, math.ceil(demand.most)
    on_foot = np.pad(
        np.where(demand.on_foot == NO_WALK, FAR, demand.on_foot).astype(np.int16),
        (0, m - n),
        constant_values=FAR,
    )
    wished = np.zeros((tail + len(shares), A_MINUTE), np.float32)
    wished[tail:, 0] = stride * shares[::-1]
    latest = timetable.settings.window[0] + 30 + 60 * (len(wished) - 1)
    half = 30 * len(wished) + 900

    wait = options.wait_weight
    walk = options.walk_weight
    penalty = 60 * min(options.transfer_penalty, demand.most)
    shift = abs(wait - 1) * half + abs(walk - wait) * 600
    unreached = wait * half + shift + 60 * demand.most
    unit = (unreached + max(wait * half, shift + penalty) + half * (wait < 1)) / 32000

    tiles = -(-len(demand.destinations) // TILE)
    width = round_size(-(-len(demand.destinations) // tiles), WIDTHS)
    spare = (0, 0), (0, tiles * width - len(demand.destinations))

    def tiled(table: Any, kind: type) -> Any:
        """Neighbours go to different tiles, so that the first stands for all."""
        return (
            np.pad(table, spare).reshape(m, width, tiles).transpose(2, 0, 1).astype(kind, order="C")
        )

    to_destinations = on_foot[:, demand.destinations]
    walks = np.minimum(
        np.where(to_destinations == FAR, np.inf, walk * to_destinations), 60 * demand.most
    )
    counts = (on_foot < FAR).sum(1)
    marks = np.searchsorted(np.cumsum(wished), stride * np.arange(1, STAGES) / STAGES)
    arrays: Any = {
        "on_foot": on_foot,
        "near": padded_lists(on_foot < FAR, m - 1),
        "near_count": counts.astype(np.int32),
        "walks": tiled(np.round(walks / unit), np.int16),
        "weights": tiled(np.pad(demand.weights, ((0, m - n), (0, 0))) * unit / 60, np.float32),
        "shares": wished.ravel(),
        "stages": np.array([0, *marks, wished.size], np.int32),
        "latest": np.int32(latest),
        "middle": np.int32(latest - 30 * len(wished)),
        "cost_weights": np.round(2**FRACTION * np.array([1, wait, walk, penalty]) / unit).astype(
            np.int32
        ),
        "bounds": np.round(
            np.array([60 * demand.least, 60 * demand.most, unreached]) / unit
        ).astype(np.int32),
    }
    return Riders(**arrays, stride=stride, room=_room(timetable.trips, counts[demand.places]))
