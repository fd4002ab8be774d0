"""A city, its streets and its rules, and the problem of the paper's cost."""

import math
from typing import Any, Literal, TypeAlias

import jax
import numpy as np

from ndp_jax.city.city import City, flatten
from ndp_jax.city.network.rules import Rules
from ndp_jax.route_design.objectives.cost import BETA, CostProblem, pair_shares
from ndp_jax.routing.arrays import CityArrays, RuleArrays, Streets
from ndp_jax.routing.closure import BLOCK, INT16_NEVER
from ndp_jax.routing.padding import flags, ints, pad_routes, reals, round_size
from ndp_jax.routing.streets import find_streets

GRID_DIAMETERS = 12
"""A rounded grid holds trips of this many street diameters; longer ones count as no path."""
LISTED_UP_TO = 400
"""Stops beyond which the annealer follows shortest paths stop by stop, in place of a table."""

Precision: TypeAlias = Literal["exact", "rounded", "double"]

_find_streets = jax.jit(find_streets, static_argnames=("hops", "degree"))


def choose_kernel(city: City, penalty: float, *, rounded: bool) -> tuple[str, float]:
    """The number type and tick: int16 where that is exact, or where rounding is allowed."""
    n, links = len(city.ids), city.graph.data
    # A quickest trip leaves each stop at most once, and may change routes at every one.
    longest = city.graph.max(axis=1).sum() + n * penalty
    reach = min(longest, GRID_DIAMETERS * (city.diameter + 3 * penalty))
    grid = float(reach / (INT16_NEVER - min(n, INT16_NEVER // 2)))
    times = np.append(links, penalty)
    for parts in (1, 60, 100, 6000):  # whole minutes, seconds, hundredths, and their mix
        whole = np.round(times * parts)
        if np.allclose(whole, times * parts, rtol=1e-12, atol=0) and whole.max() < 2**53:
            tick = int(np.gcd.reduce(whole.astype(np.int64))) / parts
            if longest / tick < INT16_NEVER - 1 or (rounded and tick >= grid):
                return "int16", tick
    return ("int16", grid) if rounded else ("float32", 1.0)


def pad_city(city: City, real: type = np.float32, size: int | None = None) -> CityArrays:
    n = len(city.ids)
    spare = (size or math.ceil(n / BLOCK) * BLOCK) - n
    places = np.zeros((n, 2)) if city.positions is None else city.positions
    places = flatten(places, city.geographic)
    return CityArrays(
        reals(np.pad(places, ((0, spare), (0, 0))), real),
        reals(np.pad(city.link_times.astype(real), (0, spare), constant_values=np.inf), real),
        reals(np.pad(city.demand.astype(real), (0, spare)), real),
        flags(np.arange(n + spare) < n),
        flags(np.pad(city.terminals, (0, spare))),
    )


def _streets_by_scipy(city: City, size: int, width: int) -> Streets:
    n, graph, last = len(city.ids), city.graph, np.arange(size)[:, None]
    toward = np.pad(city.toward, (0, size - n), constant_values=-1)
    # Each pass doubles the links that a stop looks ahead.
    ahead = np.where(toward >= 0, toward, last.astype(np.int16))
    links = (toward >= 0).astype(np.int16)
    for _ in range(width.bit_length()):
        links = links + np.take_along_axis(links, ahead, 1)
        ahead = np.take_along_axis(ahead, ahead, 1)
    joined = np.pad(np.isfinite(city.drive_times), (0, size - n))
    stops = np.where(joined & (links < width), links + 1, 0).T.copy()
    degrees = np.diff(graph.indptr)
    neighbours = np.full((size, round_size(int(degrees.max()), 8)), -1, np.int32)
    neighbours[:n][np.arange(neighbours.shape[1]) < degrees[:, None]] = graph.indices
    paths = None
    if size <= LISTED_UP_TO:
        paths = np.full((size, size, width), -1, np.int16)
        paths[..., 0] = np.where(stops > 0, last, -1)
        for hop in range(1, stops.max()):
            paths[..., hop] = np.where(hop < stops, toward[last.T, paths[..., hop - 1]], -1)
    drives = np.where(joined, np.pad(city.drive_times.astype(np.float32), (0, size - n)), 0)
    diameter, mean_link = np.float32(city.diameter), np.float32(graph.data.mean())
    arrays: Any = drives, diameter, paths, stops, neighbours, mean_link
    return Streets(*arrays, toward=toward if paths is None else None)  # type: ignore[arg-type,misc]


def build_problem(
    city: City,
    rules: Rules,
    alpha: float,
    *,
    precision: Precision = "exact",
    size: int | None = None,
    most_hops: int = 2**31,
    path_table: bool = True,
) -> CostProblem:
    """Pad the city to `size` stops, by default the next multiple of the kernel's block.

    "exact" uses int16 only where it loses nothing, and "rounded" always. "double" is for the
    reported figures: it needs `jax.enable_x64`, and has no paths to search with. Shortest paths
    of more stops than `most_hops` are not listed. Without the `path_table`, the problem serves only
    the annealer. It then takes no compiling, and has one of a few sizes, so that an edited city
    keeps its programs.
    """
    real: type = np.float64 if precision == "double" else np.float32
    arrays = pad_city(city, real, size if path_table else round_size(len(city.ids), BLOCK))
    width = min(rules.max_stops, len(city.ids))
    if precision == "double":
        dtype, tick = "float64", 1.0
        nothing: Any = None
        streets = Streets(nothing, real(city.diameter), nothing, nothing, nothing, nothing)
    else:
        dtype, tick = choose_kernel(city, rules.transfer_penalty, rounded=precision == "rounded")
    if not path_table:
        streets = _streets_by_scipy(city, len(arrays.is_stop), width)
    elif precision != "double":
        degree = int(np.diff(city.graph.indptr).max())
        streets = _find_streets(arrays, hops=min(width, most_hops), degree=degree)
        longest = max(2, int(np.max(np.asarray(streets.path_stops))))
        streets = streets.replace(paths=np.asarray(streets.paths)[..., :longest])
    stops = ints(rules.min_stops), ints(rules.max_stops)
    budget, free = real(rules.max_route_time or np.inf), rules.routes - len(rules.kept)
    return CostProblem(
        city=arrays,
        streets=streets,
        rules=RuleArrays(*stops, budget, pad_routes(rules.kept), free, width),  # type: ignore
        transfer_penalty=real(rules.transfer_penalty),
        tick=real(tick),
        dtype=dtype,
        alpha=real(alpha),
        beta=real(BETA),
        both_ways=None if path_table else pair_shares(arrays.demand),
    )
