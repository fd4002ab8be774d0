"""What a changed timetable must keep to, beside today's."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int
from scipy.sparse.csgraph import dijkstra

from ndp_jax.city.city import NO_WALKS, City
from ndp_jax.city.walks import walk_graph
from ndp_jax.hours import Window
from ndp_jax.phrases import counted, hours_of, some
from ndp_jax.timetable.blocks import bus_hours, fewest_blocks
from ndp_jax.timetable.timetable import Timetable
from ndp_jax.timetable.trip import Trip

LONGEST_TRIP = 90 * 60
MOST_SHIFT = 30
"""Minutes by which a retimed line may move."""
OUTSIDE_KEPT = 0.9
"""The share of its bus-hours that the service outside the window keeps."""
NEAR, LEAST_CALLS = 6.5, 12
"""Within so many minutes' walk of each place, one keeps so many calls a day, or half of today's."""
ROUNDING = 1e-6


class Budget(NamedTuple):
    lines: int | None
    """How many may change."""
    share: float
    """Of today's bus-hours."""
    buses: int


def hours_within(trips: Iterable[Trip], window: Window) -> float:
    """Of the trips that set out in it."""
    return bus_hours(trip for trip in trips if window[0] <= trip.start < window[1])


def shifts_between(old: Sequence[Trip], new: Sequence[Trip]) -> dict[int, int] | None:
    """The seconds by which each direction has moved as a whole. None if more has changed."""
    shifts, by_way = {}, defaultdict[int, list[list[Trip]]](lambda: [[], []])
    for side, trips in enumerate((old, new)):
        for trip in trips:
            by_way[trip.direction][side].append(trip)
    for way, (before, after) in by_way.items():
        if len(before) != len(after):
            return None
        shifts[way] = shift = min(x.start for x in after) - min(x.start for x in before)
        moved = before if not shift else [trip.shifted(shift) for trip in before]
        if Counter(x.signature for x in moved) != Counter(x.signature for x in after):
            return None
    return shifts


@dataclass(frozen=True)
class StreetRules:
    city: City
    today: Timetable
    layover: float
    retime: bool = False

    @cached_property
    def todays_buses(self) -> int:
        return len(fewest_blocks(self.today, self.layover))

    @cached_property
    def near(self) -> Bool[np.ndarray, "n n"]:
        graph = walk_graph(self.city.walks or NO_WALKS, len(self.city.ids))
        return dijkstra(graph, limit=NEAR + ROUNDING) < np.inf  # type: ignore[no-any-return]

    def calls(self, timetable: Timetable, *, closed: bool = False) -> Int[np.ndarray, " n"]:
        """A day's at each place. Unless `closed` ones count, passengers must get on or off."""
        stops = [trip.stops[trip.boards | trip.alights | closed] for trip in timetable.trips]
        places = timetable.stops.places[np.concatenate([np.zeros(0, int), *stops])]
        return np.bincount(places[places >= 0], minlength=len(self.city.ids))

    def _best_near(self, calls: Int[np.ndarray, " n"]) -> Int[np.ndarray, " n"]:
        return (self.near * calls.astype(np.int32)).max(1)  # type: ignore[no-any-return]

    @cached_property
    def needed_near(self) -> Int[np.ndarray, " n"]:
        every, open_ = (self._best_near(self.calls(self.today, closed=x)) for x in (True, False))
        return np.minimum(np.minimum(LEAST_CALLS, -(-every // 2)), open_)  # type: ignore[no-any-return]

    @cached_property
    def needed_here(self) -> Int[np.ndarray, " n"]:
        """A `required` stop keeps as much itself."""
        required = False if self.city.required is None else self.city.required
        return np.minimum(LEAST_CALLS, -(-self.calls(self.today) // 2)) * required  # type: ignore[no-any-return]

    def stranded(self, calls: Int[np.ndarray, " n"]) -> list[int]:
        short = (self._best_near(calls) < self.needed_near) | (calls < self.needed_here)
        return np.flatnonzero(short).tolist()

    def hours(self, timetable: Timetable) -> Float[np.ndarray, " 3"]:
        """In the window, in the whole day, and outside the window."""
        within = hours_within(timetable.buses, self.today.settings.window)
        day = bus_hours(timetable.buses)
        return np.array([within, day, day - within])

    def limits(self, budget: Budget) -> Float[np.ndarray, " 3"]:
        """For `hours`: two most, and a least."""
        shares = budget.share, budget.share, min(OUTSIDE_KEPT * budget.share, 1)
        return self.hours(self.today) * shares

    def shifts(self, timetable: Timetable) -> dict[str, dict[int, int] | None]:
        """For each line of either timetable."""
        old, new = self.today.lines, timetable.lines
        return {x: shifts_between(old.get(x, []), new.get(x, [])) for x in old | new}

    def changed_lines(self, timetable: Timetable) -> list[str]:
        free = 60 * MOST_SHIFT * self.retime
        return [
            line
            for line, shifts in self.shifts(timetable).items()
            if shifts is None or max(map(abs, shifts.values())) > free
        ]

    def broken(
        self, timetable: Timetable, budget: Budget, buses: int | None = None
    ) -> Iterator[str]:
        """The rules on cost, on coverage and on the number of lines.
        `buses` saves counting them."""
        (within, day, outside), limits = self.hours(timetable), self.limits(budget)
        if day > limits[1] + ROUNDING:
            yield f"It takes {day:,.1f} bus-hours a day, and the budget is {limits[1]:,.1f}"
        if within > limits[0] + ROUNDING:
            span = hours_of(self.today.settings.window)
            yield f"It takes {within:,.1f} bus-hours {span}, and the budget is {limits[0]:,.1f}"
        if outside < limits[2] - ROUNDING:
            yield (
                f"Early and late trips have {outside:,.1f} "
                f"bus-hours, and must keep {limits[2]:,.1f}"
            )
        buses = len(fewest_blocks(timetable, self.layover)) if buses is None else buses
        if buses > budget.buses:
            yield f"It needs {buses} buses, and the budget is {budget.buses}"
        if stranded := self.stranded(self.calls(timetable)):
            names = [(self.city.names or self.city.ids)[place] for place in stranded]
            yield f"Too few buses are left at or near {some(names)}"
        if budget.lines is not None and len(lines := self.changed_lines(timetable)) > budget.lines:
            yield f"It changes {counted(len(lines), 'line')}, and {budget.lines} may change"
