"""The first bus from a stop comes little later than today, and the last little earlier."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Int

from ndp_jax.phrases import clock, counted
from ndp_jax.timetable.spacing import NEVER
from ndp_jax.timetable.standards.baseline import Baseline, PlanToCheck
from ndp_jax.timetable.standards.service import OfferedService


class FirstAndLast(NamedTuple):
    """Seconds since midnight."""

    first_by: Int[np.ndarray, " stops"]
    last_from: Int[np.ndarray, " stops"]
    line_first_by: Int[np.ndarray, "lines 2"]
    line_last_from: Int[np.ndarray, "lines 2"]
    """Where a planner has set them, for each direction."""

    @classmethod
    def of(cls, baseline: Baseline, lines: Sequence[str]) -> "FirstAndLast":
        today, standards = baseline.service(lines), baseline.standards
        boarded = [trip.stops[:-1][trip.boards[:-1]] for trip in baseline.today.trips]
        departures = np.bincount(np.concatenate(boarded), minlength=len(baseline.today.stops))
        held, own = departures >= standards.least_departures, [standards.of(x) for x in lines]
        first = np.array(
            [[NEVER if x.first_bus is None else x.first_bus] for x in own] * np.ones(2)
        )
        last = np.array([[-1 if x.last_bus is None else x.last_bus] for x in own] * np.ones(2))
        if baseline.tolerant:
            runs = today.periods.trips.any(2)
            first = np.where(runs, np.maximum(first, today.periods.first.min(2)), first)
            last = np.where(runs, np.minimum(last, today.periods.last.max(2)), last)
        limits = (
            np.where(held, today.first.min(0) + 60 * standards.first_bus_later, NEVER),
            np.where(held, today.last.max(0) - 60 * standards.last_bus_earlier, -1),
        )
        return cls(*(x.astype(np.int32) for x in (*limits, first, last)))

    @staticmethod
    def name() -> str:
        return "First and last buses"

    def _faults(self, service: OfferedService) -> tuple[Any, ...]:
        first, last = service.first.min(0), service.last.max(0)
        starts, ends = service.periods.first.min(2), service.periods.last.max(2)
        return (
            (last >= 0) & (first > self.first_by),
            (last >= 0) & (last < self.last_from),
            (ends >= 0) & (starts > self.line_first_by),
            (ends >= 0) & (ends < self.line_last_from),
        )

    def excess(self, service: OfferedService, xp: Any) -> Any:
        return sum(faults.sum() for faults in self._faults(service))

    def breaches(self, plan: PlanToCheck) -> Iterator[str]:
        today, now = plan.baseline.service(plan.lines), plan.service
        late, early, line_late, line_early = self._faults(now)
        for which, faults, before, after, pick in (
            ("first", late, today.first, now.first, np.argmin),
            ("last", early, today.last, now.last, np.argmax),
        ):
            by_line = defaultdict(list)
            for stop in np.flatnonzero(faults).tolist():
                was, new = (x[pick(x[:, stop]), stop].item() for x in (before, after))
                by_line[plan.lines[int(pick(before[:, stop]))]].append(
                    (abs(new - was), stop, was, new)
                )
            for line, stops in by_line.items():
                (_, stop, was, new), more = max(stops), len(stops) - 1
                others = f", and so it goes at {counted(more, 'more stop')}" * bool(more)
                yield (
                    f"On {line}, the {which} bus from {plan.timetable.stops.name(stop)} is "
                    f"at {clock(new)} in place of {clock(was)}{others}"
                )
        for which, faults, times, limits in (
            ("first", line_late, now.periods.first.min(2), self.line_first_by),
            ("last", line_early, now.periods.last.max(2), self.line_last_from),
        ):
            for i, way in np.argwhere(faults).tolist():
                yield (
                    f"The {which} {plan.towards(i, way)} sets out at "
                    f"{clock(times[i, way].item())}, and its standard is "
                    f"{clock(limits[i, way])}"
                )
