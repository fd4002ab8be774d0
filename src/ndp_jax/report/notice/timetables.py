"""A line's timetable at its timepoints, as riders read it."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from difflib import SequenceMatcher
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ndp_jax.city.stops import Stops, Way
from ndp_jax.formats.tables.columns import format_table
from ndp_jax.hours import DAY
from ndp_jax.phrases import clock, some
from ndp_jax.timetable.patterns import usual_trips
from ndp_jax.timetable.timetable import Timetable
from ndp_jax.timetable.trip import Trip

MOST_COLUMNS, USUAL_GAP = 8, 240
"""And the seconds between two, unless that would make more."""


class PublicTimetable(NamedTuple):
    """Of one direction."""

    towards: str
    stops: list[str]
    rows: list[tuple[list[str], str]]
    """Each trip's times, which are empty where it does not call, and a remark."""

    def as_csv(self) -> str:
        rows = ([*times, remark] for times, remark in self.rows)
        return format_table([[*self.stops, "Remark"], *rows], for_excel=True)


def _in_one_order(ways: Sequence[Way]) -> list[int]:
    """All their calls, such that each way's come in its own order."""
    merged = list[int]()
    for way in ways:
        steps = SequenceMatcher(None, merged, way, autojunk=False).get_opcodes()
        merged = [
            x for verb, a, b, c, d in steps for x in (*merged[a:b], *way[c:d] * (verb != "equal"))
        ]
    return merged


def _positions(merged: Sequence[int], way: Way) -> dict[int, int]:
    """The call that a way makes at each of its positions."""
    runs = SequenceMatcher(None, merged, way, autojunk=False).get_matching_blocks()
    return {a + k: b + k for a, b, size in runs for k in range(size)}


def _columns(
    merged: Sequence[int], trips: Sequence[Trip], exact: Collection[int], hubs: Counter[int]
) -> list[int]:
    """The ends of the commonest patterns, and between them timepoints that are some minutes
    apart."""
    usual, calls = trips[0], _positions(merged, trips[0].pattern)
    ends = (end(_positions(merged, x.pattern)) for x in trips for end in (min, max))
    chosen = list(dict.fromkeys(ends))[: MOST_COLUMNS - 2]
    moments = np.interp(range(len(merged)), list(calls), usual.leaves[list(calls.values())])
    inner = [i for i in calls if (usual.boards | usual.alights)[calls[i]]]
    marked = [i for i in inner if merged[i] in exact]
    inner = marked if len(marked) > 2 else inner
    gap = (
        0
        if len(inner) <= MOST_COLUMNS
        else max(USUAL_GAP, (usual.end - usual.start) / MOST_COLUMNS)
    )
    for i in sorted(inner, key=lambda i: -hubs[merged[i]]):
        if (
            i not in chosen
            and len(chosen) < MOST_COLUMNS
            and abs(moments[chosen] - moments[i]).min() >= gap
        ):
            chosen.append(i)
    return sorted(chosen)


def _remark(stops: Stops, trip: Trip, usual: Trip, shown: Collection[int]) -> Iterator[str]:
    if 0 not in shown:
        yield f"from {stops.name(trip.pattern[0])} at {clock(trip.start % DAY)}"
    if len(trip.stops) - 1 not in shown:
        yield f"to {stops.name(trip.pattern[-1])}"
    others = [stop for stop in trip.pattern[1:-1] if stop not in usual.pattern]
    if trip.overlay and not set(pairwise(trip.pattern)) <= set(pairwise(usual.pattern)):
        yield f"express: calls only at {some([*map(stops.name, trip.pattern)], 12)}"
    elif len(others) > 1 and not any(trip.pattern[call] in others for call in shown):
        yield f"by {stops.name(others[len(others) // 2])}"


def public_timetables(
    plan: Timetable, line: str, exact: Collection[int], only_some_dates: Collection[Trip]
) -> Iterator[PublicTimetable]:
    """`exact` are the agency's timepoints."""
    lines = {
        (x.line, plan.stops.places[stop])
        for x in {t.pattern: t for t in plan.trips}.values()
        for stop in x.pattern
    }
    counts = Counter(place for _, place in lines if place >= 0)
    hubs = Counter({stop: counts[place] for stop, place in enumerate(plan.stops.places.tolist())})
    every_day = [trip for trip in plan.lines.get(line, []) if trip not in only_some_dates]
    for way, usual in usual_trips(every_day or plan.lines.get(line, [])).items():
        trips = [trip for trip in plan.lines[line] if trip.direction == way]
        often, like = Counter(x.pattern for x in trips), {x.pattern: x for x in trips}
        patterns = list(dict.fromkeys([usual.pattern, *(x for x, _ in often.most_common())]))
        merged = _in_one_order(patterns)
        columns, rows = _columns(merged, [like[x] for x in patterns], exact, hubs), []
        calls_of = {x: _positions(merged, x) for x in patterns}
        for trip in trips:
            calls = [calls_of[trip.pattern].get(i) for i in columns]
            times = [None if call is None else int(trip.stated[1, call]) for call in calls]
            remarks = [
                *_remark(plan.stops, trip, usual, {x for x in calls if x is not None}),
                *["on some dates only"] * (trip in only_some_dates),
            ]
            # A trip that starts further on is listed by when it would have left the first stop.
            first, call = next(
                ((i, x) for i, x in calls_of[trip.pattern].items() if i in calls_of[usual.pattern]),
                (None, 0),
            )
            lead = (
                0 if first is None else usual.leaves[calls_of[usual.pattern][first]] - usual.start
            )
            rows.append(
                (
                    trip.leaves[call] - lead,
                    ["" if x is None else clock(x % DAY) for x in times],
                    "; ".join(remarks),
                )
            )
        ring = plan.stops.same_place(usual.pattern[0], usual.pattern[-1])
        towards = f"{'Round trip from' if ring else 'To'} {plan.stops.name(usual.pattern[-1])}"
        yield PublicTimetable(
            towards, [plan.stops.name(merged[i]) for i in columns], [x[1:] for x in sorted(rows)]
        )
