"""End a line sooner."""

from dataclasses import dataclass

import numpy as np

from ndp_jax.timetable.blocks import bus_hours
from ndp_jax.timetable.changes.change import Change
from ndp_jax.timetable.changes.draft import Draft
from ndp_jax.timetable.changes.naming import ChangeError, Kerbs
from ndp_jax.timetable.patterns import usual_trips
from ndp_jax.timetable.trip import Trip

LEAVES_WITHIN = 4
"""Calls before its nearest, at which a trip may turn off to a stop that it does not pass."""


def _kept_part(draft: Draft, trip: Trip, at: Kerbs, *, head: bool, reaches: bool) -> Trip | None:
    """The part before the stop if `head`, or else after it. None if the trip does not pass it.

    One that `reaches` the dropped end by other streets is led to the stop, or from it.
    """
    driver, lines = draft.driver, [trip.line]
    if visits := driver.visits(trip, at):
        return trip.part(0, visits[0]) if head else trip.part(visits[-1])
    if not reaches:
        return None
    nearest, led, errors = int(draft.today.stops.apart(trip.stops, min(at)).argmin()), [], []
    # An express may have its nearest call beyond the stop, and must not double back from there.
    for k in range(min(LEAVES_WITHIN, nearest + 1 if head else len(trip.stops) - nearest)):
        calls = trip.pattern[: nearest + 1 - k] if head else trip.pattern[nearest + k :]
        try:
            stops = driver.path(
                "at", [calls, at] if head else [at, calls], lines, anywhere=True, remarks=False
            )
        except ChangeError as error:
            errors.append(error)
        else:
            part = (
                driver.onward(trip.part(0, calls.index(stops[0])), stops)
                if head
                else driver.before(stops, trip.part(trip.pattern.index(stops[-1], nearest + k)))
            )
            led.append((part, stops))
    if not led:
        raise errors[0]
    part, stops = min(led, key=lambda x: x[0].end - x[0].start)
    driver.remark_on_turns(stops)
    return part


def _shorter_ring(draft: Draft, trip: Trip, at: Kerbs, drop: Kerbs) -> Trip:
    """It drives straight to the stop, or straight back from it. Or its own end is dropped."""
    driver = draft.driver
    if not (visits := driver.visits(trip, at)):
        return trip
    first, last = visits[0], visits[-1]
    dropped = min(driver.visits(trip, drop), default=first)
    if 0 < dropped < first == last:
        stops = driver.path("at", [trip.pattern[:1], [trip.pattern[first]]], [trip.line], at)
        return driver.before(stops, trip.part(first))
    if dropped < first:
        first, last = (first, last) if first < last else (first, len(trip.stops) - 1)
        return trip.part(first, last)
    last = last if first < last else len(trip.stops) - 1
    stops = driver.path("at", [[trip.pattern[first]], [trip.pattern[last]]], [trip.line], at)
    return driver.onward(trip.part(0, first), stops).then(trip.part(last))


def far_end(draft: Draft, line: str, at: Kerbs) -> Kerbs:
    """The end that is nearer to the stop along the line. Of a ring, its farthest stop."""
    today, usual = draft.today, next(iter(usual_trips(draft.lines[line]).values()))
    if today.is_ring(usual):
        return Kerbs([usual.pattern[today.stops.apart(usual.stops, usual.stops[0]).argmax()]])
    moment = usual.arrives[today.stops.apart(usual.stops, min(at)).argmin()]
    return Kerbs([usual.pattern[0 if 2 * moment < usual.start + usual.end else -1]])


def cut_line(
    draft: Draft, line: str, at: Kerbs, drop: Kerbs, *, keep: bool = True, slack: bool = False
) -> list[Trip]:
    """The trips without what lies from `at` towards `drop`. Unless `keep`, with only that.

    With `slack`, one that loses its end keeps the spare time that it had before it.
    """

    def timed(trip: Trip, part: Trip) -> Trip:
        whole = not slack or len(part.stops) < 2 or part.pattern == trip.pattern[-len(part.stops) :]
        return part if whole else draft.driver.drive_as(trip, part.pattern, part.start)

    today, trips, found = draft.today, draft.lines[line], []
    for way, usual in usual_trips(trips).items():
        cut_at, end = (int(today.stops.apart(usual.stops, min(x)).argmin()) for x in (at, drop))
        head = end > cut_at
        dropped = set(usual.pattern[cut_at:] if head else usual.pattern[: cut_at + 1])
        for trip in (trip for trip in trips if trip.direction == way):
            if today.is_ring(trip):
                found += [timed(trip, _shorter_ring(draft, trip, at, drop))] if keep else []
                continue
            inside = np.isin(trip.stops, list(dropped))
            crosses = bool(inside[-1 if head else 0] and not inside[0 if head else -1])
            part = _kept_part(draft, trip, at, head=head == keep, reaches=crosses)
            found += [timed(trip, part)] if part else [trip] * (bool(inside.mean() < 0.5) == keep)
    return [trip for trip in found if len(trip.stops) > 1]


@dataclass(frozen=True, kw_only=True)
class Cut(Change):
    line: str
    at: str
    drop: str | None = None

    def apply(self, draft: Draft) -> str:
        line, before = draft.line(self.line)
        at = draft.stop_of(line, "at", self.at)
        drop = draft.stop_of(line, "drop", self.drop) if self.drop else far_end(draft, line, at)
        trips = [] if at & drop else cut_line(draft, line, at, drop, slack=True)
        if not trips or bus_hours(trips) >= bus_hours(before):
            cause = (
                f"{self.at!r} is an end of {line}, or the bus has no shorter way back from there"
            )
            raise ChangeError("at", cause)
        called = {stop for trip in trips for stop in trip.pattern}
        draft.require(line, *[drop] * drop.isdisjoint(called), served=False)
        draft.put({line: trips})
        draft.driver.remark_on_ends(trips)
        label = draft.driver.label
        gone = f", and no longer goes to {label(drop)}" * drop.isdisjoint(called)
        return f"{line}: cut short at {label(at)}{gone}"
