"""One-way lines, walks and the passengers' weights."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from jaxtyping import Float, Int
from scipy.sparse.csgraph import dijkstra

from ndp_jax.city.city import NO_WALKS, City, Footpaths
from ndp_jax.city.line import Line
from ndp_jax.city.network.rules import Rules
from ndp_jax.city.walks import walk_graph
from ndp_jax.routing.headways.arrays import FAR, LineArrays, Passengers, WalkArrays
from ndp_jax.routing.padding import ints, reals, round_size


def pad_lines(
    lines: Sequence[Line], real: Any, multiple: int = 1, least: tuple[int, int] = (0, 1)
) -> LineArrays:
    longest = max((len(line.stops) for line in lines), default=1)
    sizes = np.maximum((len(lines), longest), least).tolist()
    shape = tuple(size + -size % multiple for size in sizes)
    stops, calls = np.zeros(shape, np.int32), np.zeros(shape[0], np.int32)
    frequency, stay, alight = np.zeros((3, *shape), real)
    for i, line in enumerate(lines):
        calls[i] = count = len(line.stops)
        access = np.array(line.access or ["both"] * count)
        holds = np.array(line.holds or [0] * count)
        stops[i, :count] = line.stops
        frequency[i, :count] = np.isin(access, ["both", "on"]) / line.headway
        stay[i, : count - 1] = line.legs + holds[1:]
        alight[i, : count - 1] = np.where(np.isin(access[1:], ["on", "none"]), FAR, line.legs)
    return LineArrays(
        ints(stops), ints(calls), *(reals(x, real) for x in (frequency, stay, alight))
    )


def _footpaths(city: City, real: Any) -> Footpaths:
    """Every walk takes a moment that the number type can tell, so that none leads in a circle."""
    walks = city.walks or NO_WALKS
    return Footpaths(walks.ends, np.maximum(walks.minutes, 1e4 * np.finfo(real).eps))


def pad_walks(city: City, real: Any) -> WalkArrays:
    """Down the stops' numbers and then up again, so that one sweep follows most chains of walks."""
    walks = _footpaths(city, real)
    low, high = np.sort(walks.ends, 0).astype(np.int32)
    up, down = np.lexsort((low, high)), np.lexsort((high, low))[::-1]
    spare = 0, round_size(len(up), 16) - len(up)

    def halves(first: Any, second: Any, fill: float = 0) -> Any:
        parts = first[up], second[down]
        return np.concatenate([np.pad(x, spare, constant_values=fill) for x in parts])

    minutes = walks.minutes.astype(real)
    return WalkArrays(halves(high, low), halves(low, high), halves(minutes, minutes, FAR))


def describe_passengers(rules: Rules, real: Any) -> Passengers:
    weights = rules.transfer_penalty, rules.fleet.wait_weight, rules.fleet.walk_weight
    return Passengers(*map(real, weights))


def on_foot(
    city: City, rules: Rules, destinations: Int[np.ndarray, " d"], real: Any
) -> Float[np.ndarray, "n d"]:
    minutes = dijkstra(walk_graph(_footpaths(city, real), len(city.ids)), indices=destinations).T
    return np.minimum(rules.fleet.walk_weight * minutes, FAR).astype(real)
