"""A timetable: the trips of one service day, on the feed's own stops. Times are seconds."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from jaxtyping import Bool, Float, Int

from ndp_jax.city.walks import in_metres
from ndp_jax.errors import InputError
from ndp_jax.hours import DAY, Window
from ndp_jax.phrases import by_name

MOST_CALLS = 2_000_000
"""In a day."""
SAME_STAND = 300
"""Metres within which a bus needs no time to reach its next start."""
STAY_ABOARD = 600
"""The longest pause between two trips of a block through which passengers stay on board."""
OFTEN = 4
"""Times a day that buses must drive a leg, for another line to take it."""
RARE = 0.1
"""The share of a direction's trips under which a pattern that is not driven often is rare."""
MOST_RARE = 3
"""Trips in a direction. They stay between those of a new headway, and more would make it uneven."""
Leg: TypeAlias = tuple[int, int]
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
    """Which feed it is from."""


@dataclass(frozen=True, eq=False)
class Trip:
    id: str
    line: str
    direction: int
    stops: Int[np.ndarray, " calls"]
    arrives: Int[np.ndarray, " calls"]
    leaves: Int[np.ndarray, " calls"]
    boards: Bool[np.ndarray, " calls"]
    alights: Bool[np.ndarray, " calls"]
    block: str = ""
    is_bus: bool = True
    source: int = 0
    origin: str = ""
    """Its `trip_id` in its feed. Departures that frequencies.txt gives share one."""
    route_id: str = ""
    made_from: str = ""
    """For a changed trip, which has no `origin`: that of the trip that it was."""
    joined: tuple[str, ...] = ()
    """The `origin` of each other trip that has become a part of it."""
    spread: Int[np.ndarray, " calls"] | None = None
    """By how much each call is put later than its feed says, where some share a minute."""

    @property
    def start(self) -> int:
        return int(self.leaves[0])

    @property
    def end(self) -> int:
        return int(self.arrives[-1])

    @cached_property
    def pattern(self) -> tuple[int, ...]:
        return tuple(self.stops.tolist())

    @cached_property
    def signature(self) -> tuple[str, bytes]:
        """Equal for two trips of one timetable's stops that passengers cannot tell apart."""
        return self.line, np.stack(self.calls).astype(np.int32).tobytes()

    @property
    def calls(self) -> tuple[np.ndarray, ...]:
        return self.stops, self.arrives, self.leaves, self.boards, self.alights

    @property
    def _columns(self) -> tuple[np.ndarray, ...]:
        return *self.calls, np.zeros_like(self.stops) if self.spread is None else self.spread

    @property
    def stated(self) -> Int[np.ndarray, "2 calls"]:
        """The arrivals and departures as a feed gives them."""
        return np.stack([self.arrives, self.leaves]) - (0 if self.spread is None else self.spread)

    @property
    def repeats(self) -> bool:
        """Whether it is one of the departures that frequencies.txt gives, or is made from one."""
        return self.id.startswith(f"{self.origin or self.made_from}@")

    @property
    def listed_as(self) -> str:
        """What a `Transfer` calls it."""
        return self.origin or (self.made_from if self.repeats else self.id)

    def runs_like(self, other: "Trip") -> bool:
        """Whether the two differ in nothing but their line and when they set out."""
        moved = other.shifted(self.start - other.start)
        return self.pattern == other.pattern and all(map(np.array_equal, self.calls, moved.calls))

    def with_calls(self, *columns: np.ndarray) -> "Trip":
        """Passengers get on at the first of these and off at the last, and it holds at neither.

        A sixth column is the `spread`.
        """
        stops, arrives, leaves, boards, alights, *more = (np.array(x) for x in columns)
        arrives[0], leaves[-1], boards[0], alights[-1] = leaves[0], arrives[-1], True, True
        spread = more[0] if more and more[0].any() else None
        times = replace(self, arrives=arrives, leaves=leaves, spread=spread)
        return replace(times, stops=stops, boards=boards, alights=alights)

    def part(self, first: int, last: int = -1) -> "Trip":
        """From one call to another, both included."""
        return self.with_calls(*(x[first : last % len(x) + 1] for x in self._columns))

    def shifted(self, seconds: int) -> "Trip":
        return replace(self, arrives=self.arrives + seconds, leaves=self.leaves + seconds)

    def then(self, other: "Trip") -> "Trip":
        """Go on at once as the other trip does, which starts at this one's last stop."""
        rest = other.shifted(self.end - other.start)
        both = [np.append(a, b[1:]) for a, b in zip(self._columns, rest._columns, strict=True)]
        both[3][len(self.stops) - 1] = other.boards[0]
        parts = dict.fromkeys([*self.joined, other.origin, *other.joined])
        joined = tuple(origin for origin in parts if origin not in ("", self.origin))
        return replace(self.with_calls(*both), joined=joined)

    def after(self, lead: "Trip") -> "Trip":
        """The same trip at the same times, but it first runs as the other one does."""
        whole = lead.shifted(self.start - lead.end).then(self)
        joined = tuple(x for x in (lead.origin, *whole.joined) if x not in ("", self.origin))
        return replace(self.with_calls(*whole._columns), joined=joined)


@dataclass(frozen=True)
class Transfer:
    """A row of transfers.txt. Empty fields fit everything."""

    kind: int
    """1 is timed, 2 takes `seconds`, 3 is forbidden, 4 stays on board and 5 may not."""
    seconds: int = 0
    from_stops: tuple[int, ...] = ()
    to_stops: tuple[int, ...] = ()
    from_route: str = ""
    to_route: str = ""
    from_trip: str = ""
    to_trip: str = ""


@dataclass(frozen=True)
class Station:
    id: str
    name: str
    code: str
    platforms: tuple[int, ...]


@dataclass(frozen=True)
class Source:
    """A feed that the city was imported from."""

    name: str
    day: date
    mark: str = ""
    """What stands before those of its ids that an earlier feed has too."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Timetable:
    day: date
    window: Window
    stops: Sequence[Stop]
    trips: Sequence[Trip]
    overnight: Sequence[Trip] | None = ()
    """Yesterday's trips that run past 24:00, on this day's clock. None if yesterday is the same."""
    stations: Sequence[Station] = ()
    transfers: Sequence[Transfer] = ()
    end_walks: Mapping[tuple[int, int], float] = field(default_factory=dict)
    """The minutes between places whose walk in the city is set by `transfers`, or removed."""
    paths: Mapping[Leg, Points] = field(default_factory=dict)
    """The degrees along each leg, where a shape or the streets give them."""
    street_legs: Mapping[Leg, int] = field(default_factory=dict)
    """The seconds of legs that no bus drives, but that the streets allow."""
    sources: Sequence[Source] = ()
    timezone: str = ""
    merge_radius: float = 100
    max_walk: float = 400
    bus_types: Sequence[int] = ()
    profile: Mapping[int, float] | None = None
    """The boardings that were counted in each hour."""
    copies: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """By a trip's `origin`, the ids under which its feed gives it again."""
    days_a_year: float = 365
    """That have this timetable."""
    other_bus_hours: float = 0
    """A year's, on the other days."""

    @cached_property
    def running(self) -> list[Trip]:
        """All that passengers can take, by their start."""
        overnight = from_yesterday(self.trips) if self.overnight is None else self.overnight
        return sorted([*overnight, *self.trips], key=lambda trip: (trip.start, trip.end))

    @cached_property
    def buses(self) -> list[Trip]:
        return [trip for trip in self.trips if trip.is_bus]

    @cached_property
    def lines(self) -> dict[str, list[Trip]]:
        return by_line(self.trips)

    @cached_property
    def by_origin(self) -> dict[str, Trip]:
        """Of the departures that frequencies.txt gives, the first."""
        return {trip.origin: trip for trip in reversed(self.trips) if trip.origin}

    @cached_property
    def main_source(self) -> int:
        """The feed with most bus trips."""
        return Counter(trip.source for trip in self.buses).most_common(1)[0][0]

    def sources_changed_in(self, other: "Timetable") -> set[int]:
        return {trip.source for trip in set(self.trips) ^ set(other.trips)}

    @cached_property
    def driven(self) -> set[Leg]:
        return {leg for stops in {x.pattern for x in self.buses} for leg in pairwise(stops)}

    @cached_property
    def bus_km(self) -> float:
        return sum(self.kilometres(trip.pattern) for trip in self.buses)

    @cached_property
    def has_blocks(self) -> bool:
        return any(trip.block for trip in self.trips)

    @cached_property
    def degrees(self) -> Points:
        return np.reshape([(stop.lon, stop.lat) for stop in self.stops], (-1, 2))

    @cached_property
    def places(self) -> Int[np.ndarray, " stops"]:
        return np.array([stop.place for stop in self.stops], int)

    @cached_property
    def metres(self) -> Float[np.ndarray, "stops 3"]:
        return in_metres(self.degrees)

    @cached_property
    def served(self) -> Bool[np.ndarray, " stops"]:
        """Where passengers may get on or off."""
        served = np.zeros(len(self.stops), bool)
        for trip in self.trips:
            served[trip.stops[trip.boards | trip.alights]] = True
        return served

    def apart(self, a: Any, b: Any) -> Any:
        """Metres between stops, in a straight line."""
        return np.linalg.norm(self.metres[a] - self.metres[b], axis=-1)

    def name(self, stop: int) -> str:
        return self.stops[stop].name or self.stops[stop].id

    def is_ring(self, trip: Trip) -> bool:
        reach = self.apart(trip.stops, trip.stops[0])
        return bool(reach[-1] <= min(SAME_STAND, reach.max() / 2))

    def same_place(self, a: int, b: int) -> bool:
        return a == b or self.stops[a].place == self.stops[b].place >= 0

    def path(self, stops: Sequence[int]) -> Points:
        legs = (self.paths.get(leg, self.degrees[list(leg)]) for leg in pairwise(stops))
        points = np.concatenate(list(legs))
        return points[np.append(True, np.diff(points, axis=0).any(1))]

    @cached_property
    def _lengths(self) -> dict[Leg, float]:
        return {}

    def kilometres(self, stops: Sequence[int]) -> float:
        for leg in pairwise(stops):
            if leg not in self._lengths:
                self._lengths[leg] = length_of(self.paths.get(leg, self.degrees[list(leg)]))
        return sum(self._lengths[leg] for leg in pairwise(stops)) / 1000


def length_of(degrees: Points) -> float:
    """In metres."""
    return float(np.linalg.norm(np.diff(in_metres(degrees), axis=0), axis=1).sum())


def from_yesterday(trips: Iterable[Trip]) -> list[Trip]:
    late = (trip.shifted(-DAY) for trip in trips if trip.end > DAY)
    return [
        replace(x, id=f"{x.id} yesterday", block=x.block and f"{x.block} yesterday") for x in late
    ]


def by_line(trips: Iterable[Trip]) -> dict[str, list[Trip]]:
    lines = defaultdict(list)
    for trip in trips:
        lines[trip.line].append(trip)
    return dict(sorted(lines.items(), key=lambda line: by_name(line[0])))


def usual_trips(trips: Sequence[Trip]) -> dict[int, Trip]:
    """For each direction, a trip of the pattern that makes most calls."""
    calls = Counter[tuple[int, tuple[int, ...]]]()
    for trip in trips:
        calls[trip.direction, trip.pattern] += len(trip.stops)
    ranked = sorted(trips, key=lambda trip: calls[trip.direction, trip.pattern])
    return dict(sorted({trip.direction: trip for trip in ranked}.items()))


def _rare_patterns(counts: Counter[tuple[int, ...]]) -> Iterator[tuple[int, ...]]:
    """Of one direction. Those with most stops that the others miss come first."""
    least, left = min(RARE * counts.total(), OFTEN, max(counts.values())), MOST_RARE
    served = {stop for pattern in counts if counts[pattern] >= least for stop in pattern}
    for pattern in sorted(counts, key=lambda x: (-len({*x} - served), counts[x], x)):
        if counts[pattern] < least and counts[pattern] <= left:
            left -= counts[pattern]
            yield pattern


def regular_trips(trips: Sequence[Trip]) -> list[Trip]:
    """Of a line. A rare pattern, such as a school run, is left out."""
    found = list[Trip]()
    for way in sorted({trip.direction for trip in trips}):
        own = [trip for trip in trips if trip.direction == way]
        rare = set(_rare_patterns(Counter(trip.pattern for trip in own)))
        found += [trip for trip in own if trip.pattern not in rare]
    return found


def mean_headway(trips: Sequence[Trip], window: Window) -> float | None:
    """The window's minutes for each departure in one direction. None if none leaves in it."""
    leaving = [trip for trip in trips if window[0] <= trip.start < window[1]]
    directions = len({trip.direction for trip in leaving})
    return (window[1] - window[0]) / 60 * directions / len(leaving) if leaving else None


def check_calls(source: object, calls: float) -> None:
    if calls > MOST_CALLS:
        raise InputError(
            f"{source}: {calls:,.0f} calls in a day, above the limit of {MOST_CALLS:,}"
        )
