"""Which of the plans that were found keep the rules, and which of those is the best."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ndp_jax.commands.improving.request import ImproveRequest
from ndp_jax.commands.improving.trials import Trial
from ndp_jax.evaluation.timetables.riders import RiderEvaluator
from ndp_jax.improvement.crowding import Crowding
from ndp_jax.improvement.goals import Goal, QuickJourneys
from ndp_jax.improvement.results import NEXT_TO_NOTHING
from ndp_jax.timetable.standards.checking import Breach
from ndp_jax.timetable.standards.cost import Cost
from ndp_jax.timetable.standards.settings import Budget


class Judge:
    def __init__(
        self, request: ImproveRequest, goal: Goal, riders: RiderEvaluator, crowding: Crowding | None
    ) -> None:
        self.request, self.goal, self.riders, self.crowding = request, goal, riders, crowding
        self.start = self.today = Trial(request, goal, {})
        if request.given.changes:
            self.today = Trial(replace(request, given=replace(request.given, changes=())), goal, {})
        self._plain = lru_cache(8)(self._plain_minutes)

    def breaches(self, trial: Trial, budget: Budget) -> list[Breach]:
        """What the planner's own changes already break is theirs to answer for, but for the
        cost."""
        own = [x for x in self.start.breaches(budget) if x.standard != Cost.name()]
        return [x for x in trial.breaches(budget) if x not in own]

    def _plain_minutes(self, trial: Trial, quick: bool) -> float:
        router = self.riders.assumptions.quick if quick else self.riders.router
        times = self.riders.clock.times(trial.timetable, destinations=router.destinations)
        return float(np.average(times, weights=router.demand))

    def _slower(self, trial: Trial, budget: Budget, quick: bool) -> bool:
        """Whether it is slower by the plain clock, although it may cost as much as today."""
        if (
            not isinstance(self.goal, QuickJourneys)
            or budget.share < 1
            or budget.buses < trial.baseline.buses
        ):
            return False
        return bool(trial.by_line) and self._plain(trial, quick) > max(
            self._plain(x, quick) for x in (self.today, self.start)
        )

    def broken(self, trial: Trial, budget: Budget, *, quick: bool = False) -> list[str]:
        """If `quick`, a large city's plain clock is from a sample of destinations."""
        if found := self.breaches(trial, budget):
            return [x.words for x in found]
        if self._slower(trial, budget, quick):
            return ["It is slower than today by the plain clock"]
        return self.crowding.broken(trial.timetable) if self.crowding else []

    def choose(self, found: Sequence[Trial], budget: Budget) -> Trial:
        """The best that keeps the rules, or else the first. Changing less wins a near tie."""
        sound = [trial for trial in found if not self.broken(trial, budget)]
        fallbacks = [self.start, *[self.today] * (not self.request.options.keep_start)]
        simple = [x for x in dict.fromkeys(fallbacks) if not self.broken(x, budget)]
        return max(
            [*simple, *sound],
            key=lambda x: x.gain - NEXT_TO_NOTHING * len(x.changes.changes),
            default=found[0],
        )
