"""A line as it runs, with its own times: one of today's, or rail."""

import math
from collections.abc import Sequence
from dataclasses import dataclass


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
