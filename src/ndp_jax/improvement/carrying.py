"""Carrying a plan's new ways to the other days of the week. Those keep their own departures."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import chain
from statistics import median
from typing import TypeAlias

import numpy as np

from ndp_jax.hours import HOUR
from ndp_jax.improvement.scope import Scope
from ndp_jax.timetable.changes.change import Change, Moment
from ndp_jax.timetable.changes.kinds import Changes, try_changes
from ndp_jax.timetable.changes.one_trip import AddTrip
from ndp_jax.timetable.changes.redraw import Redraw
from ndp_jax.timetable.changes.remove import Remove
from ndp_jax.timetable.changes.shift import Shift
from ndp_jax.timetable.patterns import nearest_in_time, on_the_usual_way, usual_trips
from ndp_jax.timetable.standards.first_and_last import FirstAndLast
from ndp_jax.timetable.timetable import Timetable
from ndp_jax.timetable.trip import Trip
from ndp_jax.timetable.week import UsualDay

MOST_MENDS = 6
"""First or last buses that are added on one day."""
ByLine: TypeAlias = Mapping[str, Sequence[Change]]


def _lead(old: Trip, new: Trip) -> int:
    """The minutes by which a trip on a new way is later, at the middle of what it keeps."""
    later = dict(zip(new.pattern, new.leaves.tolist(), strict=True))
    each = [
        later[x] - time
        for x, time in zip(old.pattern, old.leaves.tolist(), strict=True)
        if x in later
    ]
    return round((median(each) + old.start - new.start) / 60) if each else 0


class Carrier:
    def __init__(self, scope: Scope, given: Changes) -> None:
        self.scope, self.given, self._carried = scope, given, lru_cache(32)(self._for_day)

    def _made(self, usual: UsualDay, changes: Sequence[Change]) -> Timetable:
        every = [*self.given.changes, *changes]
        wanted = [x.names_day(usual.kinds[0]) for x in every]
        return try_changes(
            replace(self.given, changes=every),
            usual.timetable,
            self.scope.baseline.layovers,
            wanted,
        ).timetable

    def _ways(self, usual: UsualDay, ways: Sequence[Redraw | Remove]) -> Iterator[Change]:
        """Each direction sets out so much earlier that it keeps its times along most of its way."""
        start = self._made(usual, ())
        for change in (replace(x, days=tuple(usual.kinds)) for x in ways if x.line in start.lines):
            made = self._made(usual, [change]).lines.get(change.line, [])
            old, new = usual_trips(start.lines[change.line]), on_the_usual_way(made)
            if all(way in new and new[way][0].pattern == x.pattern for way, x in old.items()):
                continue
            yield change
            for way, trips in new.items():
                if lead := _lead(old[way], nearest_in_time(trips, old[way].start)):
                    yield Shift(line=change.line, direction=way, minutes=-lead, days=change.days)

    def _mend(self, usual: UsualDay, plan: Timetable, lines: Sequence[str]) -> AddTrip | None:
        """One more bus on one of these lines, for the stop whose first or last is worst."""
        baseline = self.scope.baseline.on_day(usual.timetable).on_stops(plan.stops)
        names = list(plan.lines)
        limits, service = FirstAndLast.of(baseline, names), baseline.service(names, plan)
        late = np.stack([service.first - limits.first_by, limits.last_from - service.last], 1)
        worst = np.where(service.last.max(0) >= 0, late.min(0), 0)
        side, stop = np.unravel_index(worst.argmax(), worst.shape)
        calling = [x for x in lines if x in names and service.last[names.index(x), stop] >= 0]
        if worst.max() <= 0 or not calling:
            return None
        line, sign = min(calling, key=lambda x: late[names.index(x), side, stop]), 2 * int(side) - 1
        trip = max(
            (x for x in plan.lines[line] if stop in x.pattern[:-1]), key=lambda x: sign * x.start
        )
        others = sorted(
            abs(x.start - trip.start) for x in plan.lines[line] if x.direction == trip.direction
        )
        step = max(
            min([*others[1:], HOUR][0], HOUR),
            60 * math.ceil(late[names.index(line), side, stop] / 60),
        )
        leaves = Moment(max(trip.start + sign * step, 0) // 60 * 60)
        return AddTrip(line=line, direction=trip.direction, leaves=leaves, days=tuple(usual.kinds))

    def _for_day(
        self, usual: UsualDay, ways: tuple[Redraw | Remove, ...], lines: tuple[str, ...]
    ) -> list[Change]:
        changes = list(self._ways(usual, ways))
        for _ in range(MOST_MENDS * bool(changes)):
            if (
                not (more := self._mend(usual, self._made(usual, changes), lines))
                or more in changes
            ):
                break
            changes.append(more)
        return changes

    def carry(self, by_line: ByLine) -> ByLine:
        """With each line's changes for the other days after its own.

        A new line stays a weekday's.
        """
        ways = tuple(
            replace(x, hours=None)
            for x in chain(*by_line.values())
            if isinstance(x, Redraw | Remove)
        )
        found = {line: list(own) for line, own in by_line.items()}
        remade = tuple(
            line for line, own in by_line.items() if not all(isinstance(x, Shift) for x in own)
        )
        for usual in self.scope.baseline.week.days[1:] if ways else ():
            for change in self._carried(usual, ways, remade):
                found[change.lines_named[0]].append(change)
        return found
