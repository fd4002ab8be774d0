"""How long the exact figures will take after the search, and so how thorough they can be."""

from collections.abc import Callable
from dataclasses import replace
from time import monotonic

import numpy as np

from ndp_jax.commands.improving.judging import Judge
from ndp_jax.commands.improving.ranking import Ranking
from ndp_jax.commands.improving.trials import Trial
from ndp_jax.timetable.changes.shift import Shift

MOST_GROUPS, MOST_SPLITS = 8, 8
JUDGING_SHARE = 0.03
"""Of the time limit: for scoring groups, and again for finding them."""
MOSTLY_COMPILING = 5
"""Seconds. What took less is timed again."""
WRITING_SECONDS_A_CALL = 6e-5


def timed(work: Callable[[], object]) -> float:
    began = monotonic()
    work()
    return monotonic() - began


def _rehearsed(work: Callable[[], object]) -> float:
    return seconds if (seconds := timed(work)) > MOSTLY_COMPILING else timed(work)


def plan_the_end(judge: Judge, evaluating: float) -> tuple[Ranking, float]:
    """And the seconds for all the plans.

    `evaluating` are those that all of today's figures took.
    """
    request, goal, start = judge.request, judge.goal, judge.start
    if not request.limits.seconds:
        return Ranking(judge, MOST_GROUPS, MOST_SPLITS), 0
    budgets, line = (
        list(request.budgets.values()),
        max(start.timetable.lines.values(), key=lambda x: len(x) * x[0].is_bus)[0].line,
    )

    def trial() -> Trial:
        return Trial(request, goal, {line: [Shift(line=line, minutes=1, overrules=True)]})

    judge.riders.assumptions.prepare()
    checking, like = _rehearsed(lambda: trial().breaches(budgets[0])), trial()
    scoring = _rehearsed(lambda: goal.measure(like.timetable))
    effect = _rehearsed(
        lambda: goal.effect(
            start.measured, like.measured._replace(timetable=replace(like.timetable))
        )
    )
    spare = JUDGING_SHARE * request.limits.seconds / len(budgets)
    groups = int(np.clip(spare / (2 * scoring + effect), 2, MOST_GROUPS))
    splits = int(np.clip(spare / (3 * checking), 2, MOST_SPLITS))
    writing = WRITING_SECONDS_A_CALL * sum(len(x.stops) for x in start.timetable.trips)
    comparing = min(evaluating, 12 * scoring) + 2 * scoring + 1.5 * effect
    each = (
        (4 + splits) * checking
        + 3 * scoring
        + min(groups, 1.5) * (scoring + effect)
        + comparing
        + writing
    )
    return Ranking(judge, groups, splits), len(budgets) * each
