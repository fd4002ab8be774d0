"""The shapes of streets, for drawing. No figure depends on them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
from jaxtyping import Float

UNIT = 1e-5
"""Degrees; about a metre."""
OSM_CREDIT = "© OpenStreetMap contributors"


def pack(points: Float[np.ndarray, "k 2"]) -> list[int]:
    """Longitude and latitude in units, and then the steps from each point to the next."""
    return np.diff(np.round(points / UNIT).astype(int), axis=0, prepend=0).ravel().tolist()


def unpack(steps: Sequence[int]) -> Float[np.ndarray, "k 2"]:
    return (np.cumsum(np.reshape(steps, (-1, 2)), 0) * UNIT).round(5)


@dataclass(frozen=True)
class Geometry:
    """Every line is packed."""

    paths: dict[str, dict[str, list[int]]] = field(default_factory=dict)
    """The bends between two stops, by their ids. Each pair is listed in one direction."""
    streets: list[list[int]] = field(default_factory=list)
    """The map's background."""
    credit: str = ""
    street_names: list[str] = field(default_factory=list)
    main_streets: int = 0
    """So many of the first `streets` are main roads."""
    waters: list[list[int]] = field(default_factory=list)
    """Lakes and the sea's inlets, whose outlines are closed, and rivers and shores, which are
    not."""
    towns: list[tuple[str, float, float]] = field(default_factory=list)
    """The name, longitude and latitude of each town or quarter, the largest first."""
    rail: list[list[int]] = field(default_factory=list)
    """In a result, the lines that are not the plan's."""

    def between(self, a: str, b: str) -> Float[np.ndarray, "k 2"]:
        if b in self.paths.get(a, ()):
            return unpack(self.paths[a][b])
        return unpack(self.paths.get(b, {}).get(a, []))[::-1]

    def along(self, routes: Iterable[Sequence[str]]) -> "Geometry":
        """With only the paths that these routes use."""
        used = {leg[::way] for route in routes for leg in pairwise(route) for way in (1, -1)}
        paths = {a: {b: to[b] for b in to if (a, b) in used} for a, to in self.paths.items()}
        return replace(self, paths={a: ends for a, ends in paths.items() if ends})
