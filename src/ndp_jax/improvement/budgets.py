"""Refusing a budget that no changes can reach."""

import math
from collections.abc import Collection

import numpy as np
from jaxtyping import Float

from ndp_jax.errors import InputError
from ndp_jax.hours import DAY
from ndp_jax.improvement.scope import Scope
from ndp_jax.phrases import counted, some
from ndp_jax.timetable.blocks import bus_hours, rested
from ndp_jax.timetable.standards.street_rules import MOST_SHIFT, ROUNDING, Budget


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
    slack, moments = 60 * MOST_SHIFT * scope.rules.retime, np.arange(0, 2 * DAY, 60)
    return np.array(
        [
            np.searchsorted(sorted(x.start + slack for x in held), moments, "right")
            - np.searchsorted(
                sorted(rested(x, scope.rules.layover) - slack for x in held), moments, "right"
            )
            for trips in scope.start.lines.values()
            for held in [
                [
                    x
                    for x in trips
                    if x.is_bus and rested(x, scope.rules.layover) - x.start > 2 * slack
                ]
            ]
        ]
    )


def check_budget(scope: Scope, budget: Budget) -> None:
    changed, limit = scope.rules.changed_lines(scope.start), scope.rules.limits(budget)[1]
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
