"""Who lives and works where."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from jaxtyping import Float, Int

from ndp_jax.city.city import flatten

MOST_CELLS = 2500
"""Points between which access is worked out."""


@dataclass(frozen=True, kw_only=True)
class Residents:
    """By zone."""

    ids: Sequence[str]
    shapes: Sequence[Any]
    """As in GeoJSON."""
    people: Float[np.ndarray, " zones"]
    jobs: Float[np.ndarray, " zones"] | None
    groups: Mapping[str, Float[np.ndarray, " zones"]]
    points: Float[np.ndarray, "points 2"]
    """Degrees. A zone's people and jobs are spread evenly over its points."""
    owners: Int[np.ndarray, " points"]

    @cached_property
    def cells(self) -> tuple[Float[np.ndarray, "cells 2"], Int[np.ndarray, " points"]]:
        """Where the points are too many, those in one square of a grid count as one."""
        flat, side = flatten(self.points, True), 1e-6
        while (
            cell := np.unique(flat // side, axis=0, return_inverse=True)[1].ravel()
        ).max() >= MOST_CELLS:
            side = max(1.3 * side, 1e-3)
        return np.transpose([np.bincount(cell, x) for x in self.points.T]) / np.bincount(cell)[
            :, None
        ], cell

    def to_cells(self, counts: Float[np.ndarray, " zones"]) -> Float[np.ndarray, " cells"]:
        return np.bincount(self.cells[1], (counts / np.bincount(self.owners))[self.owners])

    def mean_by_zone(self, values: Float[np.ndarray, " points"]) -> Float[np.ndarray, " zones"]:
        return np.bincount(self.owners, values) / np.bincount(self.owners)
