"""A plan that the search has found, by the exact figures."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property
from itertools import chain

from ndp_jax.commands.improving.request import ImproveRequest
from ndp_jax.improvement.carrying import ByLine
from ndp_jax.improvement.goals import Goal, Measured
from ndp_jax.timetable.changes.week_plan import WeekPlan, apply_to_week
from ndp_jax.timetable.standards.checking import Breach, breaches
from ndp_jax.timetable.standards.cost import Spending
from ndp_jax.timetable.standards.settings import Budget
from ndp_jax.timetable.standards.week import other_days_breaches
from ndp_jax.timetable.timetable import Timetable


class Trial:
    """The given changes and these. Each figure is worked out when it is first asked for."""

    def __init__(self, request: ImproveRequest, goal: Goal, by_line: ByLine) -> None:
        self.request, self.goal, self.by_line, self.baseline = (
            request,
            goal,
            by_line,
            request.scope.baseline,
        )
        self.changes = replace(
            request.given, changes=[*request.given.changes, *chain(*by_line.values())]
        )
        self._parts = {frozenset(by_line): self}
        self.breaches = cache(self._breaches)

    def _breaches(self, budget: Budget) -> list[Breach]:
        others = other_days_breaches(self.baseline, self.applied, budget)
        return [*breaches(self.baseline, self.timetable, budget), *others]

    @cached_property
    def applied(self) -> WeekPlan:
        return apply_to_week(self.changes, self.baseline.week, self.baseline.layovers)

    @property
    def timetable(self) -> Timetable:
        return self.applied.timetable

    @cached_property
    def measured(self) -> Measured:
        return self.goal.measure(self.timetable)

    @property
    def gain(self) -> float:
        return self.goal.gain(self.measured)

    @cached_property
    def spending(self) -> Spending:
        return Spending.of(self.baseline, self.timetable)

    def only(self, lines: Sequence[str]) -> "Trial":
        if (key := frozenset(lines)) not in self._parts:
            self._parts[key] = Trial(
                self.request, self.goal, {x: own for x, own in self.by_line.items() if x in key}
            )
        return self._parts[key]

    def together(self, parts: Sequence["Trial"]) -> "Trial":
        return self.only([line for part in parts for line in part.by_line])
