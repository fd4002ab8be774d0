"""What the streets add to a feed: links that no bus drives yet, true walks, and shapes."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from jaxtyping import Float

from ndp_jax.city.city import NO_WALKS, City, Footpaths
from ndp_jax.city.stops import length_of
from ndp_jax.city.walks import DETOUR, WALKING_SPEED
from ndp_jax.errors import InputError
from ndp_jax.formats.gtfs.importing.links import in_ticks
from ndp_jax.formats.gtfs.importing.shapes import Paths, simplified
from ndp_jax.formats.osm.calibration import FOLDS, Drives, held_out_error, predict
from ndp_jax.formats.osm.graphs import Graph, make_graph
from ndp_jax.formats.osm.reading import Way, read_ways
from ndp_jax.phrases import counted

STOP_TO_STREET = 60
"""Metres. A stop that is farther from every street is taken to be outside the extract."""
MARGIN = 0.02
"""Degrees of streets around the stops."""
MOST_DETOUR = 3
"""A way between two stops that is so many times the straight line is not the one a bus takes."""


def _drives(
    graph: Graph, pairs: Iterable[Sequence[int]], points: Float[np.ndarray, "n 3"]
) -> dict[tuple[int, int], tuple[float, Float[np.ndarray, "k 2"]]]:
    """The seconds at the streets' own speeds, and the path, of each pair with a sensible one."""
    goals, found = defaultdict(list), {}
    for a, b in pairs:
        if min(graph.node[a], graph.node[b]) >= 0:
            goals[a].append(b)
    for a, stops in goals.items():
        longest = MOST_DETOUR * np.linalg.norm(points[stops] - points[a], axis=1) + 300
        seconds, before = graph.search(a, longest.max() / 5)
        for b, most in zip(stops, longest, strict=True):
            if seconds[graph.node[b]] < np.inf:
                path = graph.path(before, b)
                if length_of(path) <= most:
                    found[a, b] = max(float(seconds[graph.node[b]]), 1), path
    return found


def _add_links(
    city: City, ways: Sequence[Way], points: Float[np.ndarray, "n 3"], notes: list[str]
) -> tuple[City, Paths]:
    def graph(kept: Sequence[Way]) -> Graph:
        # Stations that no bus serves may be on a bridge or under the ground.
        by_bus = np.where(np.isfinite(city.link_times).any(1)[:, None], points, np.nan)
        return make_graph(kept, lambda way: 3.6 / way.speed, by_bus, STOP_TO_STREET)

    streets = graph([way for way in ways if way.speed])
    two_way = graph([way for way in ways if way.speed and not way.one_way])
    known = _drives(streets, np.argwhere(np.triu(np.isfinite(city.link_times))).tolist(), points)
    # A stop on a one-way street is not on the two-way street around the corner.
    two_way = replace(two_way, node=np.where(two_way.gap <= streets.gap + 15, two_way.node, -1))
    unlinked = (pair for pair in two_way.neighbours() if city.link_times[pair] == np.inf)
    new = _drives(two_way, unlinked, points)
    drives, minutes = Drives.of(known.values()), city.link_times.copy()
    timetabled = 60 * np.array([city.link_times[pair] for pair in known])
    predicted = in_ticks(predict(drives, timetabled, Drives.of(new.values())))
    for (a, b), time in zip(new, predicted, strict=True):
        minutes[a, b] = minutes[b, a] = time
    checked = (
        f"; on links left out of that, the median error is {held_out_error(drives, timetabled):.1%}"
        if len(known) >= FOLDS
        else ""
    )
    notes.append(
        f"Streets: {(streets.node >= 0).sum()} of {len(points)} stops are on one. Added "
        f"{counted(len(new), 'link')}, "
        f"at speeds calibrated on {len(known)} of the timetable's{checked}"
    )
    paths = {pair: simplified(path) for pair, (_, path) in (known | new).items()}
    return replace(city, link_times=minutes), paths


def _walk_streets(walks: Footpaths, graph: Graph, longest: float, notes: list[str]) -> Footpaths:
    """A walk follows the streets if both its stops are on one. `longest` is in minutes."""
    minutes, (origins, targets) = walks.minutes.copy(), walks.ends
    on_streets = (graph.node[walks.ends] >= 0).all(0)
    for stop in np.unique(origins[on_streets]):
        rows = np.flatnonzero(on_streets & (origins == stop))
        metres = graph.search(stop, longest * WALKING_SPEED)[0][graph.node[targets[rows]]]
        metres += graph.gap[stop] + graph.gap[targets[rows]]
        minutes[rows] = np.maximum(metres / WALKING_SPEED, minutes[rows] / DETOUR)
    kept = ~on_streets | (minutes <= longest)
    notes.append(
        f"Walks: {(on_streets & kept).sum()} follow the streets, and {(~kept).sum()} that would "
        "be too long that way are left out"
    )
    return Footpaths(walks.ends[:, kept], minutes[kept])


def streets_of(city: City, path: Path) -> list[Way]:
    degrees = np.asarray(city.positions)
    if not (ways := read_ways(path, degrees.min(0) - MARGIN, degrees.max(0) + MARGIN)):
        raise InputError(f"{path}: has no streets near the stops. Is it of another place?")
    return ways


def add_streets(
    city: City,
    ways: Sequence[Way],
    points: Float[np.ndarray, "n 3"],
    max_walk: float,
    notes: list[str],
) -> tuple[City, Paths]:
    """Also gives the paths of links. `points` are NaN if not known."""
    city, paths = _add_links(city, ways, points, notes)
    walkable = [way for way in ways if way.walkable]
    pavements = make_graph(walkable, lambda _: 1, points, STOP_TO_STREET)
    longest = DETOUR * max_walk / WALKING_SPEED
    walks = _walk_streets(city.walks or NO_WALKS, pavements, longest, notes)
    return replace(city, walks=walks), paths
