"""A feed's own stops, and the ways between them. All days' timetables share these."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from jaxtyping import Float, Int

from ndp_jax.city.walks import in_metres

SAME_STAND = 300
"""Metres within which a bus needs no time to reach its next start."""


NEW_STOP = -1
Leg: TypeAlias = tuple[int, int]


Way: TypeAlias = tuple[int, ...]
Points: TypeAlias = Float[np.ndarray, "k 2"]


@dataclass(frozen=True)
class Stop:
    """One kerb."""

    id: str
    name: str
    code: str
    lon: float
    lat: float
    place: int
    """The city's stop whose demand and walks it shares, or -1 if it has none."""
    source: int = 0
    """Which feed it is from, or `NEW_STOP` if a change has made it."""


@dataclass(frozen=True)
class Station:
    id: str
    name: str
    code: str
    platforms: tuple[int, ...]


def length_of(degrees: Points) -> float:
    """In metres."""
    return float(np.linalg.norm(np.diff(in_metres(degrees), axis=0), axis=1).sum())


@dataclass(frozen=True, eq=False)
class Stops:
    """Trips name a stop by its position here."""

    kerbs: Sequence[Stop]
    stations: Sequence[Station] = ()
    paths: Mapping[Leg, Points] = field(default_factory=dict)
    """The degrees along each leg, where a shape or the streets give them."""
    street_legs: Mapping[Leg, int] = field(default_factory=dict)
    """The seconds of legs that no bus drives, but that the streets allow."""
    made_legs: Mapping[Leg, int] = field(default_factory=dict)
    """The same for legs that changes have made: to and from new stops, and past skipped ones."""

    def __getitem__(self, stop: int) -> Stop:
        return self.kerbs[stop]

    def __iter__(self) -> Iterator[Stop]:
        return iter(self.kerbs)

    def __len__(self) -> int:
        return len(self.kerbs)

    @cached_property
    def degrees(self) -> Points:
        return np.reshape([(stop.lon, stop.lat) for stop in self.kerbs], (-1, 2))

    @cached_property
    def places(self) -> Int[np.ndarray, " stops"]:
        return np.array([stop.place for stop in self.kerbs], int)

    @cached_property
    def metres(self) -> Float[np.ndarray, "stops 3"]:
        return in_metres(self.degrees)

    def apart(self, a: Any, b: Any) -> Any:
        """Metres between stops, in a straight line."""
        return np.linalg.norm(self.metres[a] - self.metres[b], axis=-1)

    def name(self, stop: int) -> str:
        return self.kerbs[stop].name or self.kerbs[stop].id

    def same_place(self, a: int, b: int) -> bool:
        return a == b or self.kerbs[a].place == self.kerbs[b].place >= 0

    def path(self, stops: Sequence[int]) -> Points:
        legs = (self.paths.get(leg, self.degrees[list(leg)]) for leg in pairwise(stops))
        points = np.concatenate(list(legs))
        return points[np.append(True, np.diff(points, axis=0).any(1))]

    @cached_property
    def straight_km(self) -> Callable[[Leg], float]:
        return cache(lambda leg: float(self.apart(*leg)) / 1000)

    @cached_property
    def leg_km(self) -> Callable[[Leg], float]:
        """Along its shape or the streets, where they are known."""
        paths, straight = self.paths, self.straight_km
        return cache(lambda leg: length_of(paths[leg]) / 1000 if leg in paths else straight(leg))

    def kilometres(self, stops: Sequence[int]) -> float:
        return sum(map(self.leg_km, pairwise(stops)))
