"""Who can walk where."""

import numpy as np
from jaxtyping import Bool, Float
from scipy.sparse import csr_array, eye_array
from scipy.spatial import KDTree

from ndp_jax.city.city import NO_WALKS, City, Footpaths
from ndp_jax.errors import notice

EARTH_RADIUS = 6_371_000
METRES_A_DEGREE = EARTH_RADIUS * np.pi / 180
WALKING_SPEED = 80
"""Metres a minute."""
DETOUR = 1.3
"""A walk's length over the straight line's."""


def in_metres(degrees: Float[np.ndarray, "places 2"]) -> Float[np.ndarray, "places 3"]:
    """Longitudes and latitudes as points in space, whose distances are those across a city."""
    lon, lat = np.radians(np.asarray(degrees, float).reshape(-1, 2)).T
    axes = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
    return EARTH_RADIUS * np.stack(axes, 1)


def straight_walks(degrees: Float[np.ndarray, "n 2"], metres: float) -> Footpaths:
    points = in_metres(degrees)
    pairs = KDTree(points).query_pairs(metres, output_type="ndarray")[: None if metres else 0]
    ends = pairs[np.lexsort(pairs.T[::-1])].T
    apart = np.linalg.norm(points[ends[0]] - points[ends[1]], axis=1)
    return Footpaths(ends, DETOUR * apart / WALKING_SPEED)


def settle_walks(city: City, max_walk: float | None) -> Footpaths:
    """The city's own, without those that take longer than `max_walk` metres; else straight ones."""
    if max_walk is None:
        return city.walks or NO_WALKS
    if walks := city.walks:
        # A file's times are rounded.
        short = walks.minutes <= (DETOUR * max_walk / WALKING_SPEED + 0.005 if max_walk else -1)
        if short.all() and walks.minutes.max(initial=0) < 0.8 * DETOUR * max_walk / WALKING_SPEED:
            advice = "Import it again for longer ones."
            notice(f"{city.name} has its own walks, and --max-walk adds none. {advice}")
        return Footpaths(walks.ends[:, short], walks.minutes[short])
    if city.geographic and city.positions is not None:
        return straight_walks(city.positions, max_walk)
    if max_walk:
        notice(f"{city.name} has neither walks.csv nor degrees, so no one walks.")
    return NO_WALKS


def walk_graph(walks: Footpaths, n: int) -> csr_array:
    """For SciPy, in both directions. Walks of no time are stored too."""
    return csr_array((np.tile(walks.minutes, 2), np.hstack([walks.ends, walks.ends[::-1]])), (n, n))


def covered_from(city: City) -> csr_array:
    """Row i marks the stops that a route through stop i serves: itself, and those a walk away."""
    n, walks = len(city.ids), city.walks or NO_WALKS
    near = walk_graph(Footpaths(walks.ends, np.ones(len(walks.minutes))), n)
    if city.required is not None:
        near = near * ~city.required
    return csr_array(near + eye_array(n)) > 0


def needs_a_route(city: City) -> Bool[np.ndarray, " n"]:
    """Stops with demand that no rail line serves already, and those marked as required."""
    by_rail = np.zeros(len(city.ids))
    by_rail[[stop for line in city.rail for stop in line.stops]] = 1
    needed = (city.demand.any(0) | city.demand.any(1)) & ~(by_rail @ covered_from(city) > 0)
    return needed if city.required is None else needed | city.required
