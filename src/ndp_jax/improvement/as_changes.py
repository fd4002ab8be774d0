"""What a search has designed for a line, as the changes that a planner would write."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import count, groupby
from typing import NamedTuple

from ndp_jax.city.stops import Way
from ndp_jax.hours import HOUR, Window
from ndp_jax.improvement.edits.finder import Edit
from ndp_jax.improvement.scope import LineScope, Scope
from ndp_jax.timetable.changes.add import Add
from ndp_jax.timetable.changes.change import Change
from ndp_jax.timetable.changes.headway import SetHeadway
from ndp_jax.timetable.changes.redraw import Redraw
from ndp_jax.timetable.changes.remove import Remove
from ndp_jax.timetable.changes.shift import Shift
from ndp_jax.timetable.patterns import usual_trips
from ndp_jax.timetable.trip import Trip


class LineDesign(NamedTuple):
    """As one line of a `Design`."""

    edits: Sequence[Edit]
    headways: Sequence[int]
    shifts: Sequence[int]
    phases: Sequence[int]
    longer: Sequence[Sequence[int]]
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


def _departures(hours: Window, span: Window, minute: int, every: int) -> range:
    """In one direction, as `departures` of the search has them."""
    step = 60 * every
    opens, closes = max(hours[0], span[0] - step + 1), min(hours[1], span[1] + step)
    return range(opens + (60 * minute - opens) % step, closes, step)


def _shifts(scope: Scope, name: str, shifts: Mapping[int, int]) -> list[Change]:
    moves = {None: next(iter(shifts.values()))} if len(set(shifts.values())) == 1 else shifts
    hours = scope.window if scope.start.settings.hours_given else None
    return [
        Shift(line=name, minutes=x, direction=way, hours=hours) for way, x in moves.items() if x
    ]


def changes_of(scope: Scope, line: LineScope, name: str, design: LineDesign) -> list[Change]:
    if design.removed:
        return [Remove(line=name)]
    ways, leads = zip(*_ways(scope, line, design.edits), strict=True)
    stops = [tuple(f"id:{scope.start.stops[stop].id}" for stop in way) for way in ways]
    changes, periods = list[Change](), list(_periods(scope.hours(line), design.headways))
    if line.name and design.edits:
        hours = scope.window if scope.start.settings.hours_given else None
        changes.append(Redraw(line=name, stops=stops[0], back=(*stops, ())[1], hours=hours))
    shifts = {
        way: x - lead
        for way, x, lead in zip(usual_trips(line.trips), design.shifts, leads, strict=False)
    }

    def left(shift: Mapping[int, int]) -> list[tuple[Trip, bool]]:
        starts = ((x, x.start + 60 * shift.get(x.direction, 0)) for x in scope.movable(line))
        return [(x, not any(a <= start < b for (a, b), _ in periods)) for x, start in starts]

    if not any(stays for _, stays in left(shifts) + left({})):
        shifts = {}  # The headways replace all the trips that it would move.
    changes += _shifts(scope, name, shifts)
    todays = [x.start + 60 * shifts.get(x.direction, 0) for x in scope.movable(line)]
    each = zip(scope.spans(line) * 2, design.longer, leads, strict=False)
    spans = [
        (a - 60 * (lead + earlier), b - 60 * (lead - later))
        for (a, b), (earlier, later), lead in each
    ]
    minutes = [
        a + phase - lead
        for a, phase, lead in zip(scope.anchors(line), design.phases, leads, strict=False)
    ]
    for (opens, closes), every in periods:
        starts = [
            _departures((opens, closes), *x, every) for x in zip(spans, minutes, strict=False)
        ]
        if not all(starts):
            continue
        first, last = (tuple(x[i] for x in starts) for i in (0, -1))
        # A line's first and last periods have no bounds. These give the hours that it runs.
        earliest, latest = min(*first, *todays, closes), max(*last, *todays, opens)
        hours = max(opens, earliest // HOUR * HOUR), min(closes, latest // HOUR * HOUR + HOUR)
        if line.name or changes:
            changes.append(SetHeadway(line=name, every=every, hours=hours, first=first, last=last))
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
