"""Running times on a new way, such that no time is saved on paper.

A trip keeps its times on every stretch that it keeps, and its slack before the end. Between two
stops that it keeps, a new stretch takes at least the old one's time, scaled by their lengths, less
a little for each stop fewer. The search uses the same arithmetic, on JAX's arrays.
"""

import math
from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool

from ndp_jax.city.stops import SAME_STAND, Leg, Way
from ndp_jax.timetable.legs import Legs, LegTime
from ndp_jax.timetable.spacing import Amount
from ndp_jax.timetable.timetable import Timetable
from ndp_jax.timetable.trip import Trip

SAVED_BY_A_STOP = 20
"""Seconds."""
EXPRESS_LEG = 2.0
"""Kilometres. A longer leg that buses drive today keeps its own time."""
SLACK_WITHIN = 1.5
"""A trip's slack is looked for in its last so many kilometres."""
ONE = 1024
"""Rates and shares are in whole parts of this, so that the host and the search agree exactly."""


class LegRule(NamedTuple):
    """How long one leg of a new way takes, given the times of a trip on the old way."""

    since: Amount = 0
    until: Amount = 0
    """The calls of the old way between which the leg lies."""
    rate: Amount = 0
    less: Amount = 0
    """It takes at least `rate` times the time between those calls, `less` so many seconds."""
    new: Amount = 1
    """1 if it also takes at least what buses need for it at that hour."""
    rejoins: Amount = 0
    """1 if it ends at the call `until`."""


def _kept_calls(today: Timetable, old: Way, new: Way) -> list[tuple[int, int]]:
    """Pairs of positions. Another stand at the same end counts as that end."""
    if set(old[1:-1]).isdisjoint(new) and set(new[1:-1]).isdisjoint(old) and old[0] == new[0]:
        found = [(0, 0)]
    else:
        runs = SequenceMatcher(None, old, new, autojunk=False).get_matching_blocks()
        found = [(i + k, j + k) for i, j, size in runs for k in range(size)]
    for i, j in ((0, 0), (len(old) - 1, len(new) - 1)):
        free = all(i != a and j != b for a, b in found)
        found += [(i, j)] * bool(free and today.stops.apart(old[i], new[j]) <= SAME_STAND)
    return sorted(found)


def _length_ratio(today: Timetable, legs: Sequence[Leg], old: Way) -> float:
    """By the streets or in straight lines, whichever makes the `legs` seem longer."""
    measures = today.stops.leg_km, today.stops.straight_km
    return max(sum(map(km, legs)) / max(sum(map(km, pairwise(old))), 0.05) for km in measures)


def _stretch(legs: Legs, old: Way, new: Way, since: int) -> Iterator[LegRule]:
    """Both ways begin and end at stops that the trip keeps."""
    today, until, own = legs.today, since + len(old) - 1, list(pairwise(new))
    if old == new:
        yield LegRule(since, until, rate=ONE, new=0, rejoins=1)
        return
    slow = [x for x in own if x not in today.driven or today.stops.leg_km(x) <= EXPRESS_LEG]
    ratio, seconds = _length_ratio(today, slow, old), {x: legs.usual_seconds(x) + 1 for x in slow}
    saved = SAVED_BY_A_STOP * max(len(old) - len(new), 0) * min(ratio, 1) ** (slow != own)
    total = sum(map(seconds.__getitem__, slow))
    for i, leg in enumerate(own, 1):
        share = seconds[leg] / total if leg in seconds else 0
        rate, less = math.ceil(ONE * ratio * share), int(saved * share)
        yield LegRule(since, until, rate, less, rejoins=int(i == len(own)))


def leg_rules(legs: Legs, old: Way, new: Way, first_call: int = 0) -> tuple[list[LegRule], int]:
    """For each leg of the `new` way; and the share of the slack to add, if the `old` one ends a
    trip.

    `first_call` is the position at which the `old` way begins in its trip.
    """
    rules, slack = [LegRule()] * (len(new) - 1), ONE
    kept = _kept_calls(legs.today, old, new) if old else []
    if kept and kept[0][1]:
        rules[kept[0][1] - 1] = LegRule(until=first_call + kept[0][0], rejoins=1)
    for (a, c), (b, d) in pairwise(kept):
        rules[c:d] = _stretch(legs, old[a : b + 1], new[c : d + 1], first_call + a)
        if b == len(old) - 1:
            slack = max(ONE - sum(rule.rate for rule in rules[c:d]), 0)
    return rules, slack * (len(old) > 1)


def slack_of(today: Timetable, trip: Trip) -> int:
    """The seconds, in whole minutes, by which its last legs are slower than the rest of it."""
    km = np.cumsum([today.stops.leg_km(leg) for leg in pairwise(trip.pattern)])
    seconds = np.cumsum(trip.stated[0, 1:] - trip.stated[1, :-1])
    near = (km[-1] - km <= min(SLACK_WITHIN, km[-1] / 4)) | (np.arange(len(km)) == len(km) - 2)
    near &= km > 0
    spare = seconds[-1] - seconds[near] * km[-1] / km[near]
    return int(spare.max(initial=0) // 60 * 60)


def _larger(a: Any, b: Any) -> Any:
    return a + (b - a) * (b > a)


def drive_leg(
    rule: LegRule, usual: LegTime, old: tuple[Any, Any], so_far: tuple[Any, Any], grain: Any
) -> tuple[Any, Any]:
    """The seconds from the start to the end of a leg, and those that the stretch still owes.

    `so_far` is the same before the leg. `old` are the seconds from the old trip's start to its
    leaving `since` and its reaching `until`. Where a stretch ends, the trip is a whole number of
    `grain` seconds ahead of the old one or behind it, so that later timepoints stay on the minute.
    """
    least = (rule.rate * (old[1] - old[0]) + ONE - 1) // ONE - rule.less
    seconds = _larger(rule.new * usual.seconds, least)
    owed = so_far[1] + rule.new * (usual.seconds + usual.lent - seconds)
    arrives = so_far[0] + seconds + rule.rejoins * _larger(owed, 0)
    return arrives + rule.rejoins * ((old[1] - arrives) % grain), owed * (1 - rule.rejoins)


def end_of_trip(arrives: Any, owed: Any, slack: Any, share: Any, grain: Any) -> Any:
    """From the time at which the last leg would end."""
    end = arrives + _larger(owed, 0) + slack * share // ONE
    return end + -end % grain


def without_calls(trip: Trip, dropped: Bool[np.ndarray, " calls"], grain: int) -> Trip | None:
    """It passes those stops by. None if fewer than two are left."""
    if not dropped.any() or len(kept := np.flatnonzero(~dropped)) < 2:
        return None if dropped.any() else trip
    stops, arrives, leaves, boards, alights = (x[kept] for x in trip.calls)
    saved = np.minimum(SAVED_BY_A_STOP * (np.diff(kept) - 1), (arrives[1:] - leaves[:-1]) // 2)
    earlier, spread = np.append(0, np.cumsum(saved // grain * grain)), leaves - trip.stated[1, kept]
    return trip.with_calls(stops, arrives - earlier, leaves - earlier, boards, alights, spread)


def with_call(trip: Trip, after: int, stop: int, share: float, added: int) -> Trip:
    """It also calls so far along the leg that leaves the call `after`, and takes seconds more."""
    (arrives, leaves), later = trip.stated, added * (np.arange(len(trip.stops)) > after)
    stated, actual = (
        round(a + share * (b + added - a))
        for a, b in (
            (leaves[after], arrives[after + 1]),
            (trip.leaves[after], trip.arrives[after + 1]),
        )
    )
    old = (
        trip.stops,
        trip.arrives + later,
        trip.leaves + later,
        trip.boards,
        trip.alights,
        trip.leaves - leaves,
    )
    new = stop, actual, actual, True, True, actual - stated
    return trip.with_calls(*(np.insert(x, after + 1, y) for x, y in zip(old, new, strict=True)))
