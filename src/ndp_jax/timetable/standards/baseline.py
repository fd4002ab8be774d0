"""Today's timetable, as the standards measure a plan against it."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
from jaxtyping import Bool, Float
from scipy.sparse.csgraph import dijkstra

from ndp_jax.city.city import NO_WALKS, City
from ndp_jax.city.network.options import LAYOVER
from ndp_jax.city.stops import SAME_STAND, Stops
from ndp_jax.city.walks import walk_graph
from ndp_jax.phrases import clock
from ndp_jax.timetable.blocking import Blocker, Layovers, blocker_of
from ndp_jax.timetable.blocks import fewest_blocks
from ndp_jax.timetable.legs import legs_of
from ndp_jax.timetable.patterns import keeps_departures, rare_trips, shifts_between
from ndp_jax.timetable.spacing import PeriodDepartures
from ndp_jax.timetable.standards.service import OfferedService, calls_at_stops, stacked, times_at
from ndp_jax.timetable.standards.settings import NOTHING, REMOVAL, TIMES, WAY, Budget, Standards
from ndp_jax.timetable.timetable import Timetable, towards
from ndp_jax.timetable.trip import Trip
from ndp_jax.timetable.week import Week


@dataclass(frozen=True, eq=False)
class Baseline:
    city: City
    today: Timetable
    standards: Standards = field(default_factory=Standards)
    layover: float = LAYOVER
    boardings: Callable[[], Float[np.ndarray, " n"]] | None = None
    """Gives today's at each place. Without it, the trips that set out there stand for them."""
    tolerant: bool = True
    """Whether a planner's limit gives way to what today's timetable does."""
    read_week: Callable[[], Week] | None = None

    @cached_property
    def week(self) -> Week:
        return self.read_week() if self.read_week else Week.of_one_day(self.today)

    @lru_cache(8)  # noqa: B019
    def on_day(self, day: Timetable) -> "Baseline":
        """Protected trips are those of the city's own day."""
        other = replace(
            self, today=day, standards=replace(self.standards, trips=()), read_week=None
        )
        return self if day is self.today else other

    @lru_cache(2)  # noqa: B019
    def on_stops(self, stops: Stops) -> "Baseline":
        """With the stops and legs that changes have added to today's."""
        if stops is self.today.stops:
            return self
        today = replace(self.today, stops=stops)

        def read_week() -> Week:
            own, *others = self.week.days
            return replace(self.week, days=[replace(own, timetable=today), *others])

        return replace(self, today=today, read_week=read_week)

    @cached_property
    def layovers(self) -> Layovers:
        own = ((line, self.standards.of(line).layover) for line in self.today.lines)
        usual = self.standards.all_lines.layover
        by_line = tuple((line, x) for line, x in own if x is not None)
        return Layovers(self.layover if usual is None else usual, by_line)

    @property
    def blocker(self) -> Blocker:
        return blocker_of(self.today, self.layovers)

    @cached_property
    def buses(self) -> int:
        return len(fewest_blocks(self.today, self.layover))

    @cached_property
    def near(self) -> Bool[np.ndarray, "n n"]:
        """The places within the longest walk of each other."""
        graph = walk_graph(self.city.walks or NO_WALKS, len(self.city.ids))
        return dijkstra(graph, limit=self.standards.longest_walk + 1e-6) < np.inf  # type: ignore[no-any-return]

    @cached_property
    def rare(self) -> set[object]:
        """Signatures."""
        return {x.signature for trips in self.today.lines.values() for x in rare_trips(trips)}

    @cached_property
    def special(self) -> list[Trip]:
        """The trips that stay as they are."""
        stay = (x for x in self.today.buses if self.standards.of(x.line).special_trips_stay)
        return list(
            dict.fromkeys([*(x for x in stay if x.signature in self.rare), *self.standards.trips])
        )

    def directions(self, trips: Sequence[Trip]) -> list[int]:
        """Of one line's trips: 0 for its first direction, and else 1."""
        first = (
            min((x.direction for x in self.today.lines.get(trips[0].line, trips)), default=0)
            if trips
            else 0
        )
        return [int(trip.direction != first) for trip in trips]

    def undrivable(self, trips: Sequence[Trip], turns: Collection[int] = ()) -> Iterator[str]:
        """What keeps the trips of one line from being driven."""
        legs, stops, line = legs_of(self.today), self.today.stops, trips[0].line
        todays, turning = self.today.lines.get(line, []), [*legs.starts, *legs.ends, *turns]
        for way in dict.fromkeys(trip.pattern for trip in trips if trip.is_bus):
            for a, b in (x for x in pairwise(way) if not legs.is_open(x, [line])):
                if stops.apart(a, b) > SAME_STAND and (a, b) not in self.today.driven:
                    yield f"{line} goes from {stops.name(a)} to {stops.name(b)}, as no bus does"
            for end in (
                x for x in (way[0], way[-1]) if not any(stops.same_place(x, y) for y in turning)
            ):
                yield f"{line} ends at {stops.name(end)}, where no bus turns today"
        most = max([60 * self.standards.of(line).longest_trip, *(x.end - x.start for x in todays)])
        if (longest := max(trips, key=lambda x: x.end - x.start)).end - longest.start > most:
            minutes = (
                f"{(longest.end - longest.start) / 60:.0f} minutes, and may take {most / 60:.0f}"
            )
            yield f"{line} at {clock(longest.start)} takes {minutes}"

    def _line_service(self, line: str, trips: Sequence[Trip]) -> OfferedService:
        todays, ways = self.today.lines.get(line, []), np.array(self.directions(trips), int)
        signatures, starts = {x.signature for x in trips}, np.array([x.start for x in trips], int)
        regular = np.array([not (x.overlay or x.signature in self.rare) for x in trips], bool)

        same = signatures == {x.signature for x in todays}
        same_ways = {x.pattern for x in trips} <= {x.pattern for x in todays}
        watched = [times_at(trips, x.kerbs, ways.tolist()) for x in self.standards.connections]
        columns = [
            PeriodDepartures.of(np, regular, starts, ways),
            *calls_at_stops(trips, len(self.today.stops)),
            np.reshape(watched, (len(watched), 2, 2, len(trips))).astype(np.int32),
            sum(x.end - x.start for x in trips if x.is_bus),
            sum(x.signature in signatures for x in self.special if x.line == line),
            NOTHING if same else REMOVAL if not trips else TIMES if same_ways else WAY,
            bool(trips) and not keeps_departures(todays, trips),
            0 if same or not trips else len(set(self.undrivable(trips))),
        ]
        return OfferedService(*columns)  # type: ignore[arg-type]

    @cached_property
    def _todays(self) -> dict[str, OfferedService]:
        return {line: self._line_service(line, x) for line, x in self.today.lines.items()}

    def service(self, lines: Sequence[str], timetable: Timetable | None = None) -> OfferedService:
        """By default today's. A line that does not run has a row too."""
        own, todays = (timetable or self.today).lines, self.today.lines
        return stacked(
            [
                self._todays[x]
                if x in todays and own.get(x) == todays[x]
                else self._line_service(x, own.get(x, []))
                for x in lines
            ]
        )

    def changed_lines(self, timetable: Timetable, *, retime: bool = False) -> list[str]:
        """Without those that only run a little earlier or later, if lines may be retimed."""
        old, new, free = self.today.lines, timetable.lines, 60 * self.standards.most_shift * retime
        shifts = {
            x: shifts_between(old.get(x, []), new.get(x, []))
            for x in old | new
            if old.get(x) != new.get(x)
        }
        return [x for x, own in shifts.items() if own is None or max(map(abs, own.values())) > free]


class PlanToCheck(NamedTuple):
    """A timetable that is being checked."""

    baseline: Baseline
    timetable: Timetable
    budget: Budget
    lines: Sequence[str]
    service: OfferedService

    def towards(self, line: int, way: int) -> str:
        """From positions in the arrays of the `service`."""
        directions = sorted(
            {trip.direction for trip in self.timetable.lines.get(self.lines[line], ())}
        )
        return towards(self.timetable, self.lines[line], [*directions, -1, -1][way])


class Standard(Protocol):
    """A named tuple of limits, which makes it a pytree that the search can take."""

    @classmethod
    def of(cls, baseline: Baseline, lines: Sequence[str]) -> Self:
        """The limits, with a row for each of these lines where they differ by line."""

    @staticmethod
    def name() -> str: ...

    def excess(self, service: OfferedService, xp: Any) -> Any:
        """An array that is above 0 for each breach, and else 0. `xp` is NumPy, or JAX's."""

    def breaches(self, plan: PlanToCheck) -> Iterator[str]:
        """Each in words, by stop, line and time."""
