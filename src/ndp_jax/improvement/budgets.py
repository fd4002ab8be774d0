"""Refusing a budget that no changes can reach."""

import math
from collections.abc import Collection, Sequence

import numpy as np
from jaxtyping import Float

from ndp_jax.errors import InputError
from ndp_jax.hours import DAY
from ndp_jax.improvement.scope import Scope
from ndp_jax.phrases import counted, some
from ndp_jax.timetable.blocks import bus_hours, rested
from ndp_jax.timetable.standards.cost import ROUNDING
from ndp_jax.timetable.standards.settings import Budget
from ndp_jax.timetable.trip import Trip


def _lines_to_lose(
    scope: Scope,
    amounts: Float[np.ndarray, "lines moments"],
    limit: float,
    changed: Collection[str],
) -> int | None:
    """Besides the `changed` ones, to bring every sum down to the limit. None if all are too few."""
    free = np.array([scope.is_free(line) for line in scope.start.lines])
    gratis = free & np.isin(list(scope.start.lines), list(changed))
    largest = -np.sort(-amounts[free & ~gratis], 0)
    left = amounts[~gratis].sum(0) - np.cumsum(np.pad(largest, ((1, 0), (0, 0))), 0)
    enough = np.flatnonzero(left.max(1) <= limit + ROUNDING)
    return int(enough[0]) if len(enough) else None


def _buses_in_use(scope: Scope) -> Float[np.ndarray, "lines moments"]:
    """However the lines are retimed."""
    slack, moments = (
        60 * scope.baseline.standards.most_shift * scope.retime,
        np.arange(0, 2 * DAY, 60),
    )

    def in_use(trips: Sequence[Trip]) -> Float[np.ndarray, " moments"]:
        spans = [
            (x.start + slack, rested(x, scope.baseline.layover) - slack) for x in trips if x.is_bus
        ]
        begun, ended = np.sort(np.reshape([x for x in spans if x[0] < x[1]], (-1, 2)), 0).T
        return np.searchsorted(begun, moments, "right") - np.searchsorted(ended, moments, "right")

    return np.array(list(map(in_use, scope.start.lines.values())))


def check_budget(scope: Scope, budget: Budget) -> None:
    changed = scope.baseline.changed_lines(scope.start, retime=scope.retime)
    limit = budget.share * bus_hours(scope.baseline.today.buses)
    allowed = math.inf if budget.lines is None else budget.lines
    if len(changed) > allowed:
        raise InputError(
            f"--start already changes {counted(len(changed), 'line')}: "
            f"{some(changed)}. Raise --changes."
        )
    hours = [[bus_hours(x for x in trips if x.is_bus)] for trips in scope.start.lines.values()]
    for words, amounts, most in (
        (f"{limit:,.1f} bus-hours a day", np.array(hours), limit),
        (f"{budget.buses} bus{'es' * (budget.buses > 1)}", _buses_in_use(scope), budget.buses),
    ):
        if (least := _lines_to_lose(scope, amounts, most, changed)) is None:
            raise InputError(
                f"the lines that may not change need more than {words}. Raise the budget, --keep "
                "fewer lines, or --include those with few trips."
            )
        if len(changed) + least > allowed:
            raise InputError(
                f"to come down to {words} takes changes to at least "
                f"{counted(len(changed) + least, 'line')}, and --changes is {budget.lines}"
            )
