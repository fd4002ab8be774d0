"""Service as it runs: one-way lines with their own times, and the walks between stops."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from jaxtyping import Float, Int


@dataclass(frozen=True)
class Line:
    """One sequence of stops, in one direction. It may be a ring, or come to a stop twice."""

    stops: Sequence[int]
    legs: Sequence[float]
    """Minutes from leaving each stop to reaching the next."""
    headway: float
    name: str = ""
    holds: Sequence[float] = ()
    """Minutes at each stop, if any are spent."""
    access: Sequence[str] = ()
    """At each stop, "both", or only "on" or "off". Empty if it is both everywhere."""

    @property
    def minutes(self) -> float:
        return math.fsum([*self.legs, *self.holds])


@dataclass(frozen=True, eq=False)
class Footpaths:
    """Each joins two stops, both ways."""

    ends: Int[np.ndarray, "2 walks"]
    minutes: Float[np.ndarray, " walks"]


NO_WALKS = Footpaths(np.zeros((2, 0), int), np.zeros(0))
