"""What a plan does to a line, in a few words for a board: its way, its headways and its hours."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from difflib import SequenceMatcher
from itertools import groupby

import numpy as np

from ndp_jax.city.stops import NEW_STOP
from ndp_jax.phrases import clock, counted, minutes_words
from ndp_jax.timetable.patterns import (
    keeps_departures,
    nearest_in_time,
    on_the_usual_way,
    regular_trips,
    shifts_between,
    usual_trips,
)
from ndp_jax.timetable.periods import AFTERNOON_PEAK, EVENING, MIDDAY, period_words
from ndp_jax.timetable.spacing import PeriodDepartures, Spacing
from ndp_jax.timetable.timetable import Timetable, towards
from ndp_jax.timetable.trip import Trip


def _way_differences(
    today: Timetable, old: Sequence[int], new: Sequence[int]
) -> Iterator[tuple[int, str]]:
    """Each with how far along it is: 0 at the start, 1 on the way and 2 at the end."""
    was_at, now_at = (
        [x.id if x.source == NEW_STOP else x.place for x in map(today.stops.__getitem__, way)]
        for way in (old, new)
    )
    steps = SequenceMatcher(None, was_at, now_at, autojunk=False).get_opcodes()
    skips = [(a, b) for verb, a, b, *_ in steps if verb == "delete" and a > 0 and b < len(old)]
    if together := len(skips) > 1 or any(
        (old[a - 1], old[b]) in today.stops.made_legs for a, b in skips
    ):
        names = [today.stops.name(stop) for a, b in skips for stop in old[a:b]]
        yield 1, f"no longer calls at {', '.join(names)}"
    for verb, a, b, c, d in steps:
        if verb == "equal" or (together and (a, b) in skips):
            continue
        if d - c == 1 and b - a <= 1 and today.stops[new[c]].source == NEW_STOP:
            instead = f", in place of {today.stops.name(old[a])}" * (a < b) if a < len(old) else ""
            yield 1, f"calls at a new stop, {today.stops.name(new[c])}{instead}"
            continue
        if a > 0 and b < len(old):
            by = f"by {today.stops.name(new[(c + d) // 2])}" if c < d else "direct"
            was = f", not by {today.stops.name(old[(a + b) // 2])}" * (a < b)
            yield (
                1,
                f"between {today.stops.name(old[a - 1])} and {today.stops.name(old[b])} {by}{was}",
            )
            continue
        end, fork = (0, min(b, len(old) - 1)) if a == 0 else (-1, a - 1)
        before, after, at = map(today.stops.name, (old[end], new[end], old[fork]))
        if a == b:
            words = f"extended from {before} to {after}"
        elif c == d:
            words = f"cut short at {after}, and no longer goes to {before}"
        elif today.stops.same_place(old[end], new[end]) or before == after:
            words = f"between {at} and {after} by {today.stops.name(new[(c + d) // 2])}"
        else:
            words = f"from {at} on to {after}, in place of {before}"
        yield -2 * end, words


def other_ways(
    today: Timetable, old: Sequence[Sequence[int]], new: Sequence[Sequence[int]]
) -> list[str]:
    """How a line's ways differ. The way back is only named where it differs in another part."""
    there, *back = (list(_way_differences(today, a, b)) for a, b in zip(old, new, strict=False))
    said = {2 - along for along, _ in there}
    more = [f"on the way back {text}" for one in back for along, text in one if along not in said]
    return [*(text for _, text in there), *more]


def minutes_like_for_like(old: Sequence[Trip], new: Sequence[Trip]) -> tuple[float, float]:
    """From end to end: the mean of today's trips on the usual way, and of those nearest to them in
    time."""
    before, after = on_the_usual_way(old), on_the_usual_way(new)
    pairs = [
        (x, nearest_in_time(after.get(way) or new, x.start))
        for way, trips in before.items()
        for x in trips
    ]
    was, now = np.mean([[x.end - x.start for x in pair] for pair in pairs], 0).tolist()
    return was / 60, now / 60


def headways_by_period(trips: Sequence[Trip]) -> list[int]:
    """Whole minutes between a line's regular trips in its first direction, or 0 where none runs.

    A single trip at an end of the day counts for nothing.
    """
    regular = regular_trips(trips)
    way = min((x.direction for x in regular), default=0)
    starts = np.array([x.start for x in regular if x.direction == way], int)
    periods = PeriodDepartures.of(np, True, starts, 0 * starts)
    counts, seconds = np.asarray(periods.trips[0]), Spacing.of(periods, np).headway[0]
    at_an_end = (counts.cumsum() == 1) | (counts[::-1].cumsum()[::-1] == 1)
    return np.where((counts > 0) & ~at_an_end, np.round(seconds / 60), 0).astype(int).tolist()


def _headways(old: Sequence[Trip], new: Sequence[Trip]) -> Iterator[str]:
    pairs = enumerate(zip(headways_by_period(old), headways_by_period(new), strict=True))
    for (was, now), run in groupby(pairs, lambda pair: pair[1]):
        periods = [period for period, _ in run]
        if was != now and (
            not old or (was and now) or periods[0] in (MIDDAY, AFTERNOON_PEAK, EVENING)
        ):
            often = f"every {now} minutes" if now else "no buses"
            yield (
                f"{period_words(periods[0], periods[-1])} {often}"
                + f" (today {was or 'none'})" * bool(old)
            )


def _span(trips: Sequence[Trip]) -> str:
    return f"{clock(min(x.start for x in trips))} and {clock(max(x.start for x in trips))}"


def _shifts(plan: Timetable, line: str, shifts: dict[int, int]) -> str:
    def later(seconds: int) -> str:
        return f"{minutes_words(abs(seconds) / 60)} {'later' if seconds > 0 else 'earlier'}"

    if len(set(shifts.values())) == 1:
        return later(next(iter(shifts.values())))
    return "; ".join(
        f"{towards(plan, line, way).removeprefix(line).strip()} {later(x)}"
        for way, x in shifts.items()
        if x
    )


def account_of(today: Timetable, plan: Timetable, line: str) -> dict[str, str]:
    old, new = today.lines.get(line, []), plan.lines.get(line, [])
    if not new:
        return {"way": f"removed, with {counted(len(old), 'trip')}"}
    if overlays := [x for x in new if x.overlay]:
        rest = replace(plan, trips=[x for x in new if not x.overlay])
        same = Counter(x.signature for x in old) == Counter(x.signature for x in rest.trips)
        also = f"{counted(len(overlays), 'more trip')}, as an express or a short working"
        return ({"way": "as today"} if same else account_of(today, rest, line)) | {"also": also}
    if old and (shifts := shifts_between(old, new)):
        return {"times": _shifts(plan, line, shifts)}
    before, after = ([x.pattern for x in usual_trips(trips).values()] for trips in (old, new))
    was, now = minutes_like_for_like(old or new, new)
    ends = f"new, from {plan.stops.name(after[0][0])} to {plan.stops.name(after[0][-1])}"

    def beside(words: str, todays: str) -> str:
        return (
            words
            if not old
            else f"{words}, as today"
            if words == todays
            else f"{words} (today {todays})"
        )

    return {
        "way": ("; ".join(other_ways(plan, before, after)) or "as today") if old else ends,
        "end to end": beside(f"{now:.0f} minutes", f"{was:.0f} minutes"),
        "headways": "; ".join(() if keeps_departures(old, new) else _headways(old, new))
        or "as today"
        + ", but at other minutes" * bool({x.start for x in new} - {x.start for x in old}),
        "first and last": beside(_span(new), _span(old or new)),
    }
