"""The paper's four processes for synthetic cities, run on the host."""

from collections.abc import Callable
from typing import TypeAlias

import jax
import numpy as np
from jaxtyping import Bool, Float
from scipy.spatial import Voronoi, distance_matrix

from ndp_jax.routing.arrays import CityArrays

SIDE = 30_000.0
"""Metres."""
SPEED = 15 * 60.0
"""Metres a minute."""
DELETION = 0.3
"""The chance that a link is deleted (the paper's rho)."""

Layout: TypeAlias = tuple[Float[np.ndarray, "n 2"], Bool[np.ndarray, "n n"]]


def nearest_four(rng: np.random.Generator, n: int) -> Layout:
    positions = rng.uniform(0, SIDE, (n, 2))
    nearest = np.argsort(distance_matrix(positions, positions), axis=1)[:, 1:5]
    linked = np.zeros((n, n), bool)
    np.put_along_axis(linked, nearest, True, axis=1)
    return positions, _thin(rng, linked | linked.T)


def _grid(rng: np.random.Generator, n: int, reach: float) -> Layout:
    columns = int(np.ceil(np.sqrt(n)))
    cells = np.stack(np.divmod(np.arange(n), columns), -1)
    apart = distance_matrix(cells, cells)
    return cells * SIDE / (columns - 1), _thin(rng, (apart > 0) & (apart < reach))


def four_grid(rng: np.random.Generator, n: int) -> Layout:
    return _grid(rng, n, reach=1.1)


def eight_grid(rng: np.random.Generator, n: int) -> Layout:
    return _grid(rng, n, reach=1.5)


def voronoi(rng: np.random.Generator, n: int) -> Layout:
    """The corners and edges of Voronoi cells, with as many cells as put n corners in the square."""
    cells = n // 2 + 6
    while True:
        diagram = Voronoi(rng.uniform(0, SIDE, (cells, 2)))
        inside = ((diagram.vertices >= 0) & (diagram.vertices <= SIDE)).all(1)
        if inside.sum() == n:
            break
        cells = max(4, cells + np.sign(n - inside.sum()))
    edges = np.array(diagram.ridge_vertices)
    linked = np.zeros((len(inside),) * 2, bool)
    linked[tuple(edges[(edges >= 0).all(1)].T)] = True
    return diagram.vertices[inside], (linked | linked.T)[np.ix_(inside, inside)]


PROCESSES: tuple[Callable[[np.random.Generator, int], Layout], ...] = (
    nearest_four,
    four_grid,
    eight_grid,
    voronoi,
)


def _thin(rng: np.random.Generator, linked: Bool[np.ndarray, "n n"]) -> Bool[np.ndarray, "n n"]:
    kept = np.triu(linked & (rng.random(linked.shape) >= DELETION))
    return kept | kept.T


def _in_one_piece(linked: Bool[np.ndarray, "n n"]) -> bool:
    # Ten times quicker than SciPy's checks and conversions on graphs this small.
    return bool(np.linalg.matrix_power(linked + np.eye(len(linked)), len(linked))[0].all())


def synthetic_cities(seed: int | np.random.Generator, count: int, n: int) -> CityArrays:
    """`count` connected cities of n stops, stacked along a leading axis."""
    rng = np.random.default_rng(seed)
    positions = np.empty((count, n, 2), np.float32)
    link_times, demand = np.empty((2, count, n, n), np.float32)
    for i in range(count):
        process = PROCESSES[rng.integers(len(PROCESSES))]
        places, linked = process(rng, n)
        while not _in_one_piece(linked):
            places, linked = process(rng, n)
        positions[i] = places
        link_times[i] = np.where(linked, distance_matrix(places, places) / SPEED, np.inf)
        trips = np.triu(rng.uniform(60, 800, (n, n)), 1)
        demand[i] = trips + trips.T
    everywhere = np.ones((count, n), bool)
    return CityArrays(positions, link_times, demand, everywhere, everywhere)  # type: ignore[arg-type]


def cities_of_many_sizes(seed: int, count: int, least: int, most: int) -> CityArrays:
    """As `synthetic_cities`, padded to the `most` stops."""
    rng = np.random.default_rng(seed)

    def padded(n: int) -> CityArrays:
        city, spare = jax.tree.map(lambda x: x[0], synthetic_cities(rng, 1, n)), (0, most - n)
        is_stop = np.pad(city.is_stop, spare)
        return city.replace(
            positions=np.pad(city.positions, (spare, (0, 0))),
            link_times=np.pad(city.link_times, spare, constant_values=np.inf),
            demand=np.pad(city.demand, spare),
            is_stop=is_stop,
            is_terminal=is_stop,
        )

    return jax.tree.map(lambda *x: np.stack(x), *map(padded, rng.integers(least, most + 1, count)))
