"""Which changed lines need each other: to pay their way, or to keep a standard."""

from collections.abc import Callable, Mapping, Sequence
from itertools import chain, combinations, islice

MOST_LOOKED_AT = 3000
"""Sets of lines whose bus-hours are added up, for each group."""


def group_lines(
    units: Sequence[Sequence[str]],
    hours: Mapping[str, float],
    spare_hours: float,
    stands: Callable[[list[str]], bool],
    tries: int,
) -> list[list[str]]:
    """The smallest groups of the `units` that are found, such that each `stands` by itself.

    Each line adds so many bus-`hours`, and a group at most the spare ones. Only then is `stands`
    asked, and only so many times.
    """
    groups, left = [], list(units)
    while True:
        sets = (x for size in range(1, len(left) // 2 + 1) for x in combinations(left, size))
        splits = ((own, [x for x in left if x not in own]) for own in islice(sets, MOST_LOOKED_AT))
        paid = (
            x
            for x in splits
            if all(sum(map(hours.__getitem__, chain(*side))) <= spare_hours + 1e-6 for side in x)
        )
        for own, rest in islice(paid, max(tries, 0)):
            tries -= 1
            if stands(list(chain(*own))) and stands(list(chain(*rest))):
                groups.append(list(chain(*own)))
                left = rest
                break
        else:
            return list(filter(None, [*groups, list(chain(*left))]))
