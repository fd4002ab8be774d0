"""New stretches for trips: paths that can be driven, and their times."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from functools import cache, partial
from itertools import pairwise
from typing import Any

import numpy as np

from ndp_jax.city.stops import SAME_STAND, Way
from ndp_jax.timetable.changes.naming import ChangeError, Kerbs
from ndp_jax.timetable.legs import TURN, NoPathError, legs_of
from ndp_jax.timetable.minutes import whole_minutes_of
from ndp_jax.timetable.running_times import drive_leg, end_of_trip, leg_rules, slack_of
from ndp_jax.timetable.timetable import Timetable
from ndp_jax.timetable.trip import Trip

ALLOW_A_TURN = "Under `turns`, name more stops where a bus can turn."
TO_A_TERMINUS = 0.5
"""Kilometres more that a path may take, to start and end at a stand where buses do today."""
LONG_DETOUR = 2.0, 1.0
"""A path is remarked on if it is so many times the straight line, and so many kilometres more."""


class Driver:
    def __init__(self, today: Timetable, turns: Collection[int]) -> None:
        self.today, self.legs, self.turns = today, legs_of(today), set(turns)
        self.notes: dict[str, None] = {}
        called = {stop for trip in today.trips for stop in trip.pattern}
        self._closed = {stop for stop in called if not today.served[stop]}
        self._rules = cache(partial(leg_rules, self.legs))
        self._paths: dict[object, list[int]] = {}

    def label(self, kerbs: Collection[int]) -> str:
        """The name that was asked for, or else that of the one that matters most."""
        if isinstance(kerbs, Kerbs) and kerbs.name:
            return kerbs.name
        ends, served = self.legs.ends, self.today.served
        return self.today.stops.name(min(kerbs, key=lambda x: (x not in ends, not served[x], x)))

    def path(
        self,
        key: str,
        goals: Sequence[Collection[int]],
        lines: Collection[str],
        turns: Collection[int] = (),
        *,
        anywhere: bool = False,
        remarks: bool = True,
    ) -> list[int]:
        """From the first goal by the others. Unless `anywhere`, it prefers today's termini."""
        asked = *map(frozenset, (*goals, lines, turns)), anywhere, remarks
        if asked not in self._paths:
            first, *between, last = map(set, goals)
            search = partial(self.legs.path, lines=lines, turns={*self.turns, *turns})
            try:
                found = search(first, [*between, last])
            except NoPathError as error:
                reached, nearest = error.args
                cause = self._no_path(goals[reached], goals[reached + 1], nearest)
                raise ChangeError(key, cause) from None
            start, end = first & self.legs.starts or first, last & self.legs.ends or last
            if not anywhere and not (found[0] in start and found[-1] in end):
                with suppress(NoPathError):
                    usual, length = search(start, [*between, end]), self.today.stops.kilometres
                    found = usual if length(usual) <= length(found) + TO_A_TERMINUS else found
            self._paths[asked] = found
            if remarks:
                self._remark_on_detours(found, goals)
                self.remark_on_turns(found)
        return self._paths[asked]

    def remark_on_turns(self, stops: Sequence[int]) -> None:
        for leg in pairwise(stops):
            if leg not in self.legs.by_hour and leg not in self.legs.untried:
                stands = " to ".join(map(self.today.stops.name, leg))
                self.notes[f"The bus turns from {stands}, for which {TURN} s are allowed"] = None

    def _no_path(self, start: Collection[int], goal: Collection[int], nearest: int) -> str:
        metres = self.today.stops.apart(list(goal), nearest).min()
        streets = (
            "" if self.today.stops.street_legs else " Import with --osm to use other streets too."
        )
        return (
            f"no bus can drive from {self.label(start)} to {self.label(goal)}. The way ends at "
            f"{self.today.stops.name(nearest)}, {metres:,.0f} m short. {ALLOW_A_TURN}{streets}"
        )

    def _remark_on_detours(self, stops: list[int], goals: Sequence[Collection[int]]) -> None:
        first = 0
        for number, goal in enumerate(goals[1:], 2):
            last = next(i for i in range(first, len(stops)) if stops[i] in goal)
            last = len(stops) - 1 if number == len(goals) else last
            driven = self.today.stops.kilometres(stops[first : last + 1])
            a = stops[first]
            b = stops[last]
            straight = self.today.stops.apart(a, b) / 1000
            if driven > LONG_DETOUR[0] * straight + LONG_DETOUR[1]:
                ends = f"From {self.today.stops.name(a)} to {self.today.stops.name(b)}"
                far = f"{driven:.1f} km, for {straight:.1f} km in a straight line"
                self.notes[f"{ends} the bus drives {far}"] = None
            first = last

    def remark_on_ends(self, trips: Sequence[Trip]) -> None:
        """Name those that are new, with the drive that it takes to turn round there."""
        starts = sorted({trip.pattern[0] for trip in trips})
        known = [*self.legs.ends, *self.legs.starts, *self.turns]
        for end in sorted({trip.pattern[-1] for trip in trips}):
            if any(self.today.stops.same_place(end, other) for other in known):
                continue
            words = f"No bus turns at {self.today.stops.name(end)} today"
            start = starts[self.today.stops.apart(starts, end).argmin()]
            if self.today.stops.street_legs and start != end:
                try:
                    far = self.today.stops.kilometres(self.legs.path([end], [[start]]))
                    words += f". Turning by the streets takes {far:.1f} km, not in the cost"
                except NoPathError:
                    words += ", and the streets have no way to turn round"
            self.notes[words] = None

    def _timed(self, like: Trip, old: Way, stops: Way, start: int, grain: int) -> Trip:
        (rules, share), was = self._rules(old, stops), (like.stated - like.start).tolist()
        spread = np.zeros(len(like.stops), int) if like.spread is None else like.spread
        calls: list[tuple[Any, ...]] = [
            (stops[0], start, start, True, stops[0] not in self._closed, 0)
        ]
        so_far = 0, 0
        for leg, rule in zip(pairwise(stops), rules, strict=True):
            usual, times = (
                self.legs.time(leg, start + so_far[0]),
                (was[1][rule.since], was[0][rule.until]),
            )
            arrives, owed = drive_leg(rule, usual, times, so_far, grain)
            doors, hold, later = [leg[1] not in self._closed] * 2, 0, 0
            if rule.rejoins and 0 < (kept := rule.until) < len(old) - 1:
                doors, later = [like.boards[kept], like.alights[kept]], spread[kept]
                hold = was[1][kept] - was[0][kept]
            calls.append((leg[1], start + arrives, start + arrives + hold, *doors, later))
            so_far = arrives + hold, owed
        way, arriving, leaving, boards, alights, moved = map(np.array, zip(*calls, strict=True))
        slack = slack_of(self.today, like) if share else 0
        arriving[-1], moved[-1] = end_of_trip(arriving[-1], so_far[1], slack, share, grain), 0
        moved = np.clip(moved, 0, np.append(arriving[1:] + moved[1:] - leaving[:-1], 0).clip(0))
        return like.with_calls(way, arriving + moved, leaving + moved, boards, alights, moved)

    def drive(self, like: Trip, stops: Sequence[int], start: int) -> Trip:
        """At the times that today's buses take for each leg in that hour."""
        return self._timed(like, (), tuple(stops), start, 1)

    def drive_as(self, like: Trip, stops: Sequence[int], start: int, *, new: bool = False) -> Trip:
        """A whole trip.

        Unless its line is `new`, it keeps the other's times and doors where it can.
        """
        if tuple(stops) == like.pattern and not new:
            return like.shifted(start - like.start)
        grain = whole_minutes_of(self.today).grain
        return self._timed(like, () if new else like.pattern, tuple(stops), start, grain)

    def onward(self, trip: Trip, stops: Sequence[int]) -> Trip:
        return trip.then(self.drive(trip, stops, trip.end))

    def before(self, stops: Sequence[int], trip: Trip) -> Trip:
        """The trip keeps its times, so it sets out earlier."""
        lead = self.drive(trip, stops, trip.start)
        return trip.after(self.drive(trip, stops, 2 * lead.start - lead.end))

    def stretches(self, trip: Trip, ends: Sequence[Kerbs]) -> list[tuple[int, int, int]]:
        """The calls between which it drives from one of two stops to the other, and from which."""
        marks = sorted((call, i) for i in (0, 1) for call in self.visits(trip, ends[i]))
        found = [(a, b, i) for (a, i), (b, j) in pairwise(marks) if i != j and a < b]
        # A ring that passes one of the stops only once has one stretch that is meant.
        once = len(found) == 2 and found[0][1] == found[1][0]
        return [min(found, key=lambda stretch: stretch[2])] if once else found

    def visits(self, trip: Trip, kerbs: Collection[int]) -> list[int]:
        """A call for each time that the trip comes to these kerbs or, failing that, near them."""
        metres = self.today.stops.apart(trip.stops[:, None], list(kerbs)).min(1)
        near = np.flatnonzero(metres <= SAME_STAND)
        passes = np.split(near, np.flatnonzero(np.diff(near) > 1) + 1)
        ends = np.isin(np.arange(len(metres)), [0, len(metres) - 1])
        return [int(calls[(metres - ends / 2)[calls].argmin()]) for calls in passes if len(calls)]
