"""As much of a city as it takes to draw and export a network without the city's files."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Literal

import numpy as np
from jaxtyping import Float
from scipy.linalg import eigh
from scipy.spatial.distance import cdist

from ndp_jax.city.city import City, flatten
from ndp_jax.city.geometry import Geometry, pack
from ndp_jax.city.walks import in_metres

PALETTE = (
    *("#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#9467bd", "#8c564b", "#e377c2", "#17becf"),
    *("#bcbd22", "#393b79", "#637939", "#e7ba52", "#a55194", "#6baed6", "#843c39", "#00876c"),
)
"""Route k has the same colour on the map, on the page and in a feed."""


@dataclass(frozen=True, kw_only=True)
class CityMap:
    ids: list[str]
    names: list[str]
    kind: Literal["geographic", "plane", "computed"]
    positions: list[list[float]]
    """Longitude and latitude if geographic, else x and y."""
    trips: list[float]
    """That start at each stop."""
    streets: list[list[int]]
    """Pairs of positions in `ids`."""

    @property
    def places(self) -> Float[np.ndarray, "n 2"]:
        return flatten(np.array(self.positions), self.kind == "geographic")

    @cached_property
    def _centre(self) -> Float[np.ndarray, " 2"]:
        return np.mean(self.positions, 0)

    def flat(self, points: Float[np.ndarray, "k 2"]) -> Float[np.ndarray, "k 2"]:
        """Alternative points, on the plane of the `places`."""
        return flatten(points, self.kind == "geographic", self._centre)

    def path(self, stops: Sequence[int], geometry: Geometry | None) -> Float[np.ndarray, "k 2"]:
        """The positions along a route: its stops, and the bends between them where we know any."""
        parts = [np.array([self.positions[stops[0]]])]
        for a, b in pairwise(stops):
            parts += [geometry.between(self.ids[a], self.ids[b])[1:-1]] if geometry else []
            parts.append(np.array([self.positions[b]]))
        return np.concatenate(parts)

    def kilometres(
        self, stops: Sequence[int], geometry: Geometry | None
    ) -> Float[np.ndarray, " k"]:
        """From the start of a route to each point of its `path`, in a geographic city."""
        steps = np.linalg.norm(np.diff(in_metres(self.path(stops, geometry)), axis=0), axis=1)
        return np.append(0, np.cumsum(steps)) / 1000

    def indices(self, routes: list[list[str]]) -> list[list[int]]:
        index = {stop: i for i, stop in enumerate(self.ids)}
        return [[index[stop] for stop in route] for route in routes]


def _layout(city: City) -> Float[np.ndarray, "n 2"]:
    """Positions whose distances follow the driving times, those of near stops above all."""
    times, n = np.minimum(city.drive_times, 1.2 * city.diameter), len(city.ids)
    squares = times**2
    centred = squares - squares.mean(0) - squares.mean(1)[:, None] + squares.mean()
    values, vectors = eigh(-centred / 2, subset_by_index=(n - 2, n - 1))
    places = np.asarray(vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1]
    # Classical scaling puts the branches of a tree on top of each other; this eases them apart.
    times = np.maximum(times, 0.3 * city.graph.data.mean())
    places = places + np.random.RandomState(0).normal(0, 0.1 * times.min(), places.shape)
    weights = (1 - np.eye(n)) / times**2
    for _ in range(min(300, 3 * 10**7 // n**2)):
        push = weights * times / np.maximum(cdist(places, places), 1e-9 * times.min())
        places = (weights - push) @ places + push.sum(1)[:, None] * places
        places /= weights.sum(1)[:, None]
    return places


def chart_city(city: City) -> CityMap:
    placed = city.positions is not None and np.ptp(city.positions, axis=0).any()
    positions = city.positions if placed and city.positions is not None else _layout(city).round(3)
    return CityMap(
        ids=list(city.ids),
        names=[name or stop for name, stop in zip(city.names or city.ids, city.ids, strict=True)],
        kind="computed" if not placed else "geographic" if city.geographic else "plane",
        positions=positions.tolist(),
        trips=city.demand.sum(1).round(6).tolist(),
        streets=np.argwhere(np.triu(np.isfinite(city.link_times))).tolist(),
    )


def chart_geometry(
    city: City, routes: Iterable[Sequence[str]], *, with_rail: bool
) -> Geometry | None:
    """As much as it takes to draw these routes."""
    if not (with_rail and city.rail and city.geographic):
        return city.geometry and city.geometry.along(routes)
    chart, geometry = chart_city(city), city.geometry or Geometry()
    legs = sorted({tuple(sorted(leg)) for line in city.rail for leg in pairwise(line.stops)})
    return replace(geometry.along(routes), rail=[pack(chart.path(leg, geometry)) for leg in legs])
