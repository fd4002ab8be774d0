"""A city as its user knows it: stop ids, no padding, double precision."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from jaxtyping import Bool, Float, Int

from ndp_jax.city.geometry import Geometry
from ndp_jax.city.line import Line
from ndp_jax.phrases import as_it_looks

if TYPE_CHECKING:  # SciPy is slow to import, and `--help` needs this module.
    from scipy.sparse import csr_array

MOST_STOPS = 6400
MOST_STOPS_BY_PAIRS = 3000
"""For all but the annealer with a fleet, which scores a sample of the destinations."""


@dataclass(frozen=True, eq=False)
class Footpaths:
    """Each joins two stops, both ways."""

    ends: Int[np.ndarray, "2 walks"]
    minutes: Float[np.ndarray, " walks"]

    @classmethod
    def of(cls, minutes: Mapping[tuple[int, int], float]) -> "Footpaths":
        return cls(np.array([*minutes], int).reshape(-1, 2).T, np.array([*minutes.values()], float))

    def by_pair(self) -> dict[tuple[int, int], float]:
        """The lower stop comes first."""
        low, high = np.sort(self.ends, 0).tolist()
        return dict(zip(zip(low, high, strict=True), self.minutes.tolist(), strict=True))


NO_WALKS = Footpaths(np.zeros((2, 0), int), np.zeros(0))


@dataclass(frozen=True, eq=False, repr=False)
class City:
    """Stops, streets and demand. Get one from `load_city`.

    Row and column i of each matrix belong to the stop `ids[i]`.
    """

    name: str
    ids: tuple[str, ...]
    link_times: Float[np.ndarray, "n n"]
    """Minutes; symmetric, and infinite where there is no street and on the diagonal."""
    demand: Float[np.ndarray, "n n"]
    """Trips from the row's stop to the column's."""
    terminals: Bool[np.ndarray, " n"]
    """Where routes may end."""
    positions: Float[np.ndarray, "n 2"] | None = None
    """x and y, or longitude and latitude if `geographic`."""
    geographic: bool = False
    rules: dict[str, int] = field(default_factory=dict)
    """The city's own `routes`, `min_stops` and `max_stops`, where it has them."""
    names: tuple[str, ...] | None = None
    """What people call the stops."""
    demand_estimated: bool = False
    """Whether the demand comes from a model rather than from counts."""
    from_matrix: bool = False
    """If so, route files may number the stops from 0 or from 1."""
    walks: Footpaths | None = None
    """From here on, all is for the journey-time objective alone."""
    required: Bool[np.ndarray, " n"] | None = None
    """Stops that must be on a route, and not just within a walk of one."""
    fleet_rules: dict[str, int] = field(default_factory=dict)
    """In place of the `rules`, and perhaps with a `max_headway`."""
    rail: tuple[Line, ...] = ()
    """Lines that run as they are, and need no buses."""
    folder: Path | None = None
    """Where the city's files are, and perhaps today.csv."""
    geometry: Geometry | None = None
    demand_fitted: bool = False
    """Whether the demand is fitted to counts of boardings. It is then not `demand_estimated`."""

    def __repr__(self) -> str:
        return f"City({self.name!r}, {len(self.ids)} stops, {self.graph.nnz // 2} links)"

    @cached_property
    def _by_looks(self) -> dict[str, str]:
        return {as_it_looks(stop): stop for stop in self.ids}

    def spelt(self, stop: str) -> str:
        """The city's own id for one that may encode its accents or spaces in another way."""
        return stop if stop in self.index else self._by_looks.get(as_it_looks(stop), stop)

    @cached_property
    def index(self) -> dict[str, int]:
        return {stop: i for i, stop in enumerate(self.ids)}

    @cached_property
    def graph(self) -> "csr_array":
        """The streets for SciPy, links of no time included."""
        from scipy.sparse import csr_array

        links = np.nonzero(np.isfinite(self.link_times))
        return csr_array((self.link_times[links], links), shape=self.link_times.shape)

    @cached_property
    def _drives(self) -> tuple[Float[np.ndarray, "n n"], Int[np.ndarray, "n n"]]:
        from scipy.sparse.csgraph import dijkstra

        times, before = dijkstra(self.graph, return_predecessors=True)
        return times, np.maximum(before, -1).astype(np.int16)

    @property
    def drive_times(self) -> Float[np.ndarray, "n n"]:
        return self._drives[0]

    @property
    def toward(self) -> Int[np.ndarray, "n n"]:
        """`toward[j, i]` is the stop after i on a quickest drive to j, or -1."""
        return self._drives[1]

    @cached_property
    def diameter(self) -> float:
        """The longest drive between two stops that streets join."""
        return float(self.drive_times.max(where=self.drive_times < np.inf, initial=0))

    @property
    def dead_ends(self) -> list[int]:
        return np.flatnonzero(np.diff(self.graph.indptr) == 1).tolist()

    def named(self, routes: Iterable[Iterable[int]]) -> list[list[str]]:
        return [[self.ids[stop] for stop in route] for route in routes]

    @cached_property
    def streets_digest(self) -> str:
        """SHA-256 of all that the paper's cost depends on."""
        arrays = self.link_times, self.demand, self.terminals
        numbers = b"".join(np.ascontiguousarray(a, "<f8").tobytes() for a in arrays)
        return hashlib.sha256("\0".join(self.ids).encode() + numbers).hexdigest()

    @cached_property
    def walks_digest(self) -> str:
        """Of the walks, the rail and the required stops."""
        walks = self.walks and (self.walks.ends.tolist(), self.walks.minutes.tolist())
        parts = [walks, self.rail, None if self.required is None else self.required.tolist()]
        return hashlib.sha256(repr(parts).encode()).hexdigest()

    @cached_property
    def digest(self) -> str:
        """SHA-256 of all that a score depends on."""
        if self.walks is None and not self.rail and self.required is None:
            return self.streets_digest
        return hashlib.sha256((self.streets_digest + self.walks_digest).encode()).hexdigest()


def flatten(
    positions: Float[np.ndarray, "n 2"],
    geographic: bool,
    centre: Float[np.ndarray, " 2"] | None = None,
) -> Float[np.ndarray, "n 2"]:
    """Positions about a centre, by default their own, with the same scale on both axes."""
    centre = positions.mean(0) if centre is None else centre
    narrowing = np.cos(np.radians(centre[1])) if geographic else 1.0
    return (positions - centre) * [narrowing, 1.0]
