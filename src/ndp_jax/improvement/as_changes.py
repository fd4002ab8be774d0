"""What a search has designed for a line, as the changes that a planner would write."""

from collections.abc import Collection, Iterator, Sequence
from itertools import count, groupby
from typing import NamedTuple

from ndp_jax.hours import Window
from ndp_jax.improvement.edits.corridors import Way
from ndp_jax.improvement.edits.finder import Edit
from ndp_jax.improvement.scope import LineScope, Scope
from ndp_jax.timetable.changes.add import Add
from ndp_jax.timetable.changes.change import Change
from ndp_jax.timetable.changes.headway import SetHeadway
from ndp_jax.timetable.changes.redraw import Redraw
from ndp_jax.timetable.changes.remove import Remove
from ndp_jax.timetable.changes.shift import Shift
from ndp_jax.timetable.patterns import usual_trips


class LineDesign(NamedTuple):
    """As one line of a `Design`."""

    edits: Sequence[Edit]
    headways: Sequence[int]
    shifts: Sequence[int]
    phases: Sequence[int]
    removed: bool


def _ways(scope: Scope, line: LineScope, edits: Sequence[Edit]) -> Iterator[tuple[Way, int]]:
    """Each direction's, and the minutes by which it sets out earlier."""
    for direction, usual in enumerate(line.ways or [(), ()]):
        splices, way = [x for edit in edits if (x := edit.splices[direction])], usual
        for splice in sorted(splices, key=lambda x: x.first + x.last)[::-1]:
            way = splice.on(way)
        yield way, sum(scope.lead(usual, splice) for splice in splices)


def _periods(hours: Sequence[Window], headways: Sequence[int]) -> Iterator[tuple[Window, int]]:
    for every, run in groupby(zip(hours, headways, strict=True), lambda pair: pair[1]):
        spans = [span for span, _ in run]
        if every:
            yield (spans[0][0], spans[-1][1]), every


def changes_of(scope: Scope, line: LineScope, name: str, design: LineDesign) -> list[Change]:
    if design.removed:
        return [Remove(line=name)]
    ways, leads = zip(*_ways(scope, line, design.edits), strict=True)
    stops = [tuple(f"id:{scope.start.stops[stop].id}" for stop in way) for way in ways]
    shifts = {
        way: x - lead
        for way, x, lead in zip(usual_trips(line.trips), design.shifts, leads, strict=False)
    }
    alike = len(set(shifts.values())) == 1
    moves = {None: next(iter(shifts.values()))} if alike else shifts
    changes: list[Change] = [
        Shift(line=name, minutes=x, direction=way) for way, x in moves.items() if x
    ]
    if line.name and design.edits:
        changes.append(Redraw(line=name, stops=stops[0], back=stops[1] if stops[1:] else ()))
    minutes = [
        a + x - lead for a, x, lead in zip(scope.anchors(line), design.phases, leads, strict=False)
    ]
    for hours, every in _periods(scope.hours(line), design.headways):
        first = tuple(hours[0] + (60 * x - hours[0]) % (60 * every) for x in minutes)
        if line.name or changes:
            changes.append(SetHeadway(line=name, every=every, hours=hours, first=first))
        else:
            changes.append(
                Add(line=name, stops=stops[0], back=stops[1], every=every, hours=hours, first=first)
            )
    return changes


def new_names(taken: Collection[str]) -> Iterator[str]:
    """Numbers after the highest, if the lines have numbers."""
    if numbers := [int(name) for name in taken if name.isdecimal()]:
        return map(str, count(max(numbers) + 1))
    return (name for number in count(1) if (name := f"New {number}") not in taken)
