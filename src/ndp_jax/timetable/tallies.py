"""Counted passengers, as sums over some of a timetable's calls."""

from dataclasses import dataclass


@dataclass(frozen=True)
class StopCount:
    stops: frozenset[int]
    line: str
    """Empty for all lines."""
    ons: float
    offs: float
    """A day's. NaN if they were not counted."""
