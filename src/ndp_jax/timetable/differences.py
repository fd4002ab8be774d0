"""What differs between two timetables, line by line and stop by stop."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np

from ndp_jax.city.stops import Stop
from ndp_jax.hours import DAY, Window
from ndp_jax.phrases import by_name, counted
from ndp_jax.timetable.blocks import bus_hours
from ndp_jax.timetable.patterns import mean_headway
from ndp_jax.timetable.timetable import Timetable
from ndp_jax.timetable.trip import Trip

SAME_TIME = 30
"""Seconds. Two feeds may spread the calls of one minute a little differently."""
StopKey: TypeAlias = int | str
"""A stop in any feed: its place, or its id if it has none."""


def _key(stop: Stop) -> StopKey:
    return stop.place if stop.place >= 0 else stop.id


def _served(timetable: Timetable, trips: Iterable[Trip]) -> dict[StopKey, Stop]:
    stops = {stop for trip in trips for stop in trip.stops[trip.boards | trip.alights].tolist()}
    return {_key(timetable.stops[i]): timetable.stops[i] for i in sorted(stops, reverse=True)}


def _unmatched(today: Timetable, other: Timetable, line: str) -> int:
    """How many of the other's trips today does not have."""

    def shape(timetable: Timetable, trip: Trip) -> object:
        keys = tuple(_key(timetable.stops[stop]) for stop in trip.pattern)
        return keys, trip.boards[:-1].tobytes(), trip.alights[1:].tobytes()

    times, count = defaultdict(list), 0
    for trip in today.lines[line]:
        times[shape(today, trip)].append(np.append(trip.arrives, trip.leaves))
    for trip in other.lines[line]:
        known, own = times[shape(other, trip)], np.append(trip.arrives, trip.leaves)
        gaps = [abs(each - own).max() for each in known if abs(each[0] - own[0]) <= SAME_TIME]
        count += min(gaps, default=DAY) > SAME_TIME
    return count


def _often(trips: Sequence[Trip], window: Window) -> str:
    headway = mean_headway(trips, window)
    return counted(len(trips), "trip") + (f" (every {headway:.0f} min)" if headway else "")


def _difference(today: Timetable, other: Timetable, line: str) -> str:
    old, new, window = today.lines.get(line, []), other.lines.get(line, []), today.settings.window
    if not (old and new):
        return f"new, with {_often(new, window)}" if new else f"removed, with {_often(old, window)}"
    unmatched = _unmatched(today, other, line)
    words = [f"{_often(new, window)}, from {_often(old, window)}"] * (len(old) != len(new))
    before, after = _served(today, old), _served(other, new)
    for verb, one, rest in (("gains", after, before), ("loses", before, after)):
        if names := [stop.name or stop.id for key, stop in one.items() if key not in rest]:
            words.append(f"{verb} {counted(len(names), 'stop')} ({', '.join(names)})")
    if unmatched and len(old) == len(new):
        words.append(f"other times or calls on {unmatched} of {counted(len(new), 'trip')}")
    if words and abs(hours := bus_hours(new) - bus_hours(old)) >= 0.05:
        words.append(f"{hours:+.1f} {'bus-' * new[0].is_bus}hours")
    return "; ".join(words)


def line_differences(today: Timetable, other: Timetable) -> dict[str, str]:
    lines = sorted({*today.lines, *other.lines}, key=by_name)
    return {line: words for line in lines if (words := _difference(today, other, line))}
