"""Headways are from a list, grow only so much, and are shortest in the peaks."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise, product
from statistics import median
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from ndp_jax.phrases import clock, some
from ndp_jax.timetable.periods import (
    AFTERNOON_PEAK,
    EVENING,
    MIDDAY,
    MORNING_PEAK,
    NIGHT,
    period_of,
    period_words,
)
from ndp_jax.timetable.spacing import NEVER, Spacing
from ndp_jax.timetable.standards.baseline import Baseline, PlanToCheck
from ndp_jax.timetable.standards.service import OfferedService
from ndp_jax.timetable.trip import Trip

ORDERED = np.array(
    [
        *product((EVENING, NIGHT), (MORNING_PEAK, MIDDAY, AFTERNOON_PEAK)),
        *product((MIDDAY,), (MORNING_PEAK, AFTERNOON_PEAK)),
    ]
).T
"""Pairs of periods. A line is no more frequent in the first than in the second."""
BUNCHED = 1 / 3
"""Where periods meet, no gap is under this share of the shorter headway, unless today's is."""
ALIKE = 1.03
"""Mean headways that differ by less than this factor count as equal."""
HOURLY_ALIKE = 1.1
"""The same for whether today's is over the `longest_new_headway`, and for the two directions."""


def _ratios(spacing: Spacing) -> Any:
    """For each of the `ORDERED` pairs."""
    first, second = (spacing.headway[..., periods] for periods in ORDERED)
    return first / (second + 1)


def _unevenness(spacing: Spacing, xp: Any) -> Any:
    """Between the two directions."""
    return spacing.headway.max(-2) / xp.maximum(spacing.headway.min(-2), 1)


def _gaps(baseline: Baseline, trips: Sequence[Trip]) -> Iterator[tuple[int, int, int, int]]:
    """Between regular departures within a period: the direction, the period, the start and the
    gap."""
    pairs = zip(baseline.directions(trips), trips, strict=True)
    starts = sorted(
        (way, int(period_of(x.start)), x.start)
        for way, x in pairs
        if not (x.overlay or x.signature in baseline.rare)
    )
    return ((*a, b[2] - a[2]) for a, b in pairwise(starts) if a[:2] == b[:2])


def _longest(
    baseline: Baseline, line: str, todays: Int[np.ndarray, "2 periods"]
) -> Float[np.ndarray, "2 periods"]:
    own, trips = baseline.standards.of(line), baseline.today.lines.get(line, [])
    # Where today's gaps are uneven, riders know the line by the usual one.
    usual = todays.astype(float)
    for key, each in groupby(_gaps(baseline, trips), lambda gap: gap[:2]):
        usual[key] = min(usual[key], median(gap[3] for gap in each))
    hourly = 60 * own.longest_new_headway
    ceiling = np.where(bool(trips) & (usual > HOURLY_ALIKE * hourly), np.inf, hourly)
    longest = np.minimum(own.headway_growth * usual, ceiling)
    longest = np.maximum(longest, todays) if trips else longest
    for period, minutes in own.longest_headway.items():
        tolerated = todays[:, period] * (baseline.tolerant and bool(trips))
        longest[:, period] = np.maximum(60 * minutes, tolerated)
    return longest


class Headways(NamedTuple):
    longest: Float[np.ndarray, "lines 2 periods"]
    needed: Bool[np.ndarray, "lines 2 periods"]
    """Whether the line must run then."""
    longest_gap: Int[np.ndarray, "lines 2 periods"]
    """Today's after each period."""
    least_ratios: Float[np.ndarray, "lines 2 pairs"]
    most_uneven: Float[np.ndarray, "lines periods"]
    always: Bool[np.ndarray, " lines"]
    """Whether a line is judged although it keeps today's departures."""

    @classmethod
    def of(cls, baseline: Baseline, lines: Sequence[str]) -> "Headways":
        periods, own = baseline.service(lines).periods, [baseline.standards.of(x) for x in lines]
        today, runs = Spacing.of(periods, np), np.array([x in baseline.today.lines for x in lines])
        longest = np.stack([_longest(baseline, *x) for x in zip(lines, today.headway, strict=True)])
        ordered = np.array([x.peaks_first for x in own])[:, None, None]
        return cls(
            longest=(ALIKE * longest).astype(np.float32),
            needed=np.asarray(periods.trips > 1) & (longest < NEVER),
            longest_gap=today.gap_after.astype(np.int32),
            least_ratios=(ordered * np.minimum(_ratios(today), 1) / ALIKE).astype(np.float32),
            most_uneven=(HOURLY_ALIKE * _unevenness(today, np)).astype(np.float32),
            always=runs & (not baseline.tolerant),
        )

    @staticmethod
    def name() -> str:
        return "Headways"

    def _faults(self, service: OfferedService, xp: Any) -> tuple[Any, ...]:
        now, trips = Spacing.of(service.periods, xp), service.periods.trips
        judged = (service.rescheduled | self.always)[:, None, None]
        widest = xp.maximum(xp.maximum(now.headway, now.next_headway), self.longest_gap)
        closest = xp.minimum(BUNCHED * xp.minimum(now.headway, now.next_headway), self.longest_gap)
        bunched = (now.gap_after > 0) & (now.gap_after < closest)
        return (
            judged & ((trips > 0) | self.needed) & (now.headway > self.longest),
            judged & ((now.gap_after > ALIKE * widest) | bunched),
            judged & (trips[..., ORDERED[0]] > 1) & (_ratios(now) < self.least_ratios),
            judged & ((trips > 1).all(1) & (_unevenness(now, xp) > self.most_uneven))[:, None],
        )

    def excess(self, service: OfferedService, xp: Any) -> Any:
        return sum(x.sum((1, 2)) for x in self._faults(service, xp))

    def _unlisted(self, plan: PlanToCheck, line: str) -> Iterator[str]:
        """The search only draws headways from the list, so this is not a part of the excess."""
        baseline, listed = plan.baseline, plan.baseline.standards.headways
        known = {gap[3] for gap in _gaps(baseline, baseline.today.lines.get(line, []))}
        odd = defaultdict(list)
        for way, _, start, gap in _gaps(baseline, plan.timetable.lines[line]):
            if gap not in known and gap / 60 not in listed:
                odd[way, gap].append(start)
        for gap, start in {gap: x[0] for (_, gap), x in reversed(odd.items()) if x[1:]}.items():
            yield (
                f"{line} runs every {gap / 60:g} minutes from {clock(start)}, which is not "
                f"one of {some([*map(str, listed)], 20)}"
            )

    def breaches(self, plan: PlanToCheck) -> Iterator[str]:
        now, (long, gap, order, uneven) = (
            Spacing.of(plan.service.periods, np),
            self._faults(plan.service, np),
        )

        def every(i: int, way: int, period: int) -> str:
            minutes = now.headway[i, way, period] / 60
            often = f"every {minutes:.0f} minutes" if 60 * minutes < NEVER else "not at all"
            return f"{often} {period_words(period)}"

        def once(faults: Any) -> list[tuple[int, int, int]]:
            """A line that breaks it both ways is named for the first."""
            return [
                (i, int(faults[i, :, k].argmax()), k)
                for i, k in np.argwhere(faults.any(1)).tolist()
            ]

        for i, way, period in once(long):
            most = self.longest[i, way, period] / ALIKE / 60
            yield (
                f"{plan.towards(i, way)} runs {every(i, way, period)}, and must run every "
                f"{most:.0f} or better"
            )
        for i, way, period in once(gap):
            since, minutes = (
                clock(plan.service.periods.last[i, way, period].item()),
                now.gap_after[i, way, period] / 60,
            )
            yield f"{plan.towards(i, way)} has an uneven gap of {minutes:.0f} minutes after {since}"
        for i, way, pair in {(i, ORDERED[0, k]): (i, way, k) for i, way, k in once(order)}.values():
            quiet, busy = (every(i, way, period) for period in ORDERED[:, pair])
            yield f"{plan.towards(i, way)} runs {quiet}, but only {busy}"
        for i, _, period in once(uneven):
            yield f"{plan.towards(i, 0)} runs {every(i, 0, period)}, but back {every(i, 1, period)}"
        for i in np.flatnonzero(plan.service.rescheduled).tolist():
            yield from self._unlisted(plan, plan.lines[i])
