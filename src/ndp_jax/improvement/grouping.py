"""Which changed lines need each other: to pay their way, or to leave no one stranded."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, islice

import numpy as np

from ndp_jax.timetable.standards.street_rules import StreetRules
from ndp_jax.timetable.timetable import Timetable

MOST_TRIED = 3000


def group_lines(
    rules: StreetRules, start: Timetable, plan: Timetable, lines: Sequence[str], tolerance: float
) -> list[list[str]]:
    """The smallest groups, such that each costs between nothing and what all do, and so does the
    rest.

    The `tolerance` is a share of today's bus-hours.
    """

    def sides(line: str) -> list[Timetable]:
        return [replace(x, trips=x.lines.get(line, [])) for x in (start, plan)]

    hours = {x: np.diff([rules.hours(one)[1] for one in sides(x)]).item() for x in lines}
    calls = {x: np.diff([rules.calls(one) for one in sides(x)], axis=0)[0] for x in lines}
    total = sum(hours.values())
    slack = tolerance * rules.hours(rules.today)[1]
    before = rules.calls(start)
    stranded = {*rules.stranded(before), *rules.stranded(rules.calls(plan))}

    def stands(group: Sequence[str]) -> bool:
        paid = min(total, 0) - slack <= sum(hours[x] for x in group) <= max(total, 0) + slack
        return paid and stranded.issuperset(rules.stranded(before + sum(calls[x] for x in group)))

    groups, left = [], list(lines)
    while left:
        tried = (list(x) for size in range(1, len(left) // 2 + 1) for x in combinations(left, size))
        sound = (
            x
            for x in islice(tried, MOST_TRIED)
            if stands(x) and stands([y for y in left if y not in x])
        )
        groups.append(next(sound, left))
        left = [line for line in left if line not in groups[-1]]
    return groups
