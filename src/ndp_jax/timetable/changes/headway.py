"""Run a line at an even headway."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ndp_jax.hours import Window
from ndp_jax.phrases import hours_of
from ndp_jax.timetable.changes.change import ALL_DAY, OfSomeTrips, by_direction, headway_seconds
from ndp_jax.timetable.changes.draft import Draft
from ndp_jax.timetable.changes.naming import ChangeError
from ndp_jax.timetable.patterns import mean_headway, nearest_in_time
from ndp_jax.timetable.periods import PERIOD_HOURS, PERIOD_NAMES, period_words
from ndp_jax.timetable.trip import Trip


def _evenly(trips: Sequence[Trip], starts: Sequence[int], step: int) -> Iterator[Trip]:
    """Each runs as a trip near its time does. Branches take turns, in the shares that they had."""
    shares, made = Counter(trip.pattern for trip in trips), Counter[tuple[int, ...]]()
    for start in starts:
        reach = abs(nearest_in_time(trips, start).start - start) + step / 2
        near = [trip for trip in trips if abs(trip.start - start) <= reach]
        due = min((trip.pattern for trip in near), key=lambda x: (made[x] + 0.5) / shares[x])
        made[due] += 1
        like = nearest_in_time([trip for trip in near if trip.pattern == due], start)
        yield like.shifted(start - like.start)


def _mean_gap(trips: Collection[Trip]) -> float | None:
    """In minutes, between departures in one direction."""
    starts = sorted((trip.direction, trip.start) for trip in trips)
    gaps = [b - a for (way, a), (other, b) in pairwise(starts) if way == other]
    return sum(gaps) / 60 / len(gaps) if gaps else None


def _running_hours(trips: Sequence[Trip], window: Window) -> Window:
    """The window, unless the line runs in only a part of it."""
    starts = [trip.start for trip in trips]
    gap = (max(starts) - min(starts)) // max(
        len(starts) // len({x.direction for x in trips}) - 1, 1
    )
    own = max(min(starts) - gap // 2, 0), max(starts) + gap // 2 + 1
    return (
        window if len(starts) < 3 or own[0] - gap <= window[0] < window[1] <= own[1] + gap else own
    )


@dataclass(frozen=True, kw_only=True)
class SetHeadway(OfSomeTrips):
    alters_extras = False

    every: float
    first: tuple[int, ...] = ()
    """For each direction, a departure. The trips then all go the usual way."""
    last: tuple[int, ...] = ()
    """With these, the `first` are the very first."""
    periods: tuple[str, ...] = ()
    """In place of `hours`. The line then begins and ends its day about when it did."""

    def _in_hours(self) -> "SetHeadway":
        numbers = [PERIOD_NAMES.index(x) if x in PERIOD_NAMES else -9 for x in self.periods]
        if self.hours or min(numbers) < 0 or set(np.diff(numbers)) - {1}:
            cause = (
                "`periods` take the place of `hours`, and follow each other among "
                f"{', '.join(PERIOD_NAMES)}"
            )
            raise ChangeError("periods", cause)
        return replace(self, hours=(PERIOD_HOURS[numbers[0]][0], PERIOD_HOURS[numbers[-1]][1]))

    def apply(self, draft: Draft) -> str:
        return (self._in_hours() if self.periods else self)._space_evenly(draft)

    def _space_evenly(self, draft: Draft) -> str:
        chosen, step = self.select(draft, needed=bool(self.periods)), headway_seconds(self.every)
        draft.claim(chosen.line, "headway", chosen.directions, self.hours or ALL_DAY)
        firsts, whole_day = by_direction(self.first, chosen.directions), draft.lines[chosen.line]
        lasts = by_direction(self.last, chosen.directions, "last")
        if any(not firsts or lasts[way] < firsts[way] for way in lasts):
            raise ChangeError("last", "`last` needs a `first` that is no later")
        ways, _, rare = drawing = draft.drawing(chosen.line)
        regular = [trip for trip in whole_day if trip.signature not in rare]
        replaced = set(chosen.trips) & set(regular)
        trips = [trip for trip in whole_day if trip not in replaced]
        for way in sorted(chosen.directions):
            own = [trip for trip in regular if trip.direction == way]
            old = [trip.start for trip in own if trip in replaced]
            # The last bus of the day is about as late as it was.
            opens, closes = self.hours or (min(old), max(old) + step // 2)
            if self.periods and not old:
                continue
            if self.periods:
                closes = min(closes, max(x.start for x in own) + step // 2)
                opens = max(opens, min(x.start for x in own))
            first = firsts.get(way, min(old, default=opens))
            span = (first, lasts[way] + 1) if lasts else (opens + (first - opens) % step, closes)
            starts = draft.departures(*span, step)
            draft.check_size("every", len(starts) * len(own[0].stops))
            if firsts:
                trips += [draft.drawn_trip(drawing, nearest_in_time(own, x), x) for x in starts]
            else:
                trips += _evenly(own, starts, step)
        draft.put({chosen.line: trips})
        draft.drawn |= {chosen.line: drawing} if firsts else {}
        before = mean_headway(
            chosen.trips, self.hours or _running_hours(chosen.trips, draft.today.settings.window)
        )
        before = ((lasts or self.periods) and _mean_gap(replaced)) or before
        was = f"from every {before:.0f}" if before else "where none ran"
        if before and round(before) == self.every and firsts:
            was = "as today on average, but at new times"
        branches = firsts and any(list(x.pattern) != ways[x.direction] for x in replaced)
        alike = ", all by the usual way" * bool(branches)
        words = chosen.words
        if self.hours and self.periods:
            when = period_words(*(PERIOD_NAMES.index(self.periods[i]) for i in (0, -1)))
            words = words.replace(hours_of(self.hours), when)
        return f"{words}: every {self.every:g} minutes, {was}{alike}"
