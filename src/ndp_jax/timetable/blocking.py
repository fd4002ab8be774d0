"""The blocks that are handed to a scheduler, and what they cost in paid hours and peak buses."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property, lru_cache
from itertools import pairwise, product
from statistics import median
from typing import NamedTuple, TypeAlias

import numpy as np
from jaxtyping import Float
from scipy.optimize import linear_sum_assignment

from ndp_jax.city.network.options import LAYOVER
from ndp_jax.phrases import unused
from ndp_jax.timetable.blocks import (
    bus_hours,
    empty_seconds,
    in_blocks,
    linked_runs,
    rested,
    stays_aboard,
)
from ndp_jax.timetable.timetable import STAY_ABOARD, Timetable
from ndp_jax.timetable.trip import Trip

LONG_BREAK = 3600
"""Seconds. In a longer break the bus is in: it is paid this much, and is not out at the peak."""
MOST_AT_ONCE = 2500
"""Trips in one assignment. A larger day is blocked in parts, by its lines."""
NEW_BLOCK, SEAT_THROUGH = 1e6, -1e7
"""What one more block costs, and a link on which passengers stay aboard, in paid seconds."""
OTHER_LINE, EMPTY_SECOND, TODAYS_LINK = 1e-2, 1e-6, -2e-2
"""These only settle ties."""
Block: TypeAlias = list[Trip]


class Layovers(NamedTuple):
    """Percent of a trip that its bus then rests."""

    usual: float = LAYOVER
    by_line: tuple[tuple[str, float], ...] = ()
    """Where a planner has set one. Less is then only allowed between the same trips as today."""


USUAL_LAYOVERS = Layovers()


def paid_hours(blocks: Collection[Block]) -> float:
    breaks = (b.start - a.end for block in blocks for a, b in pairwise(block))
    return sum(map(bus_hours, blocks)) + sum(min(x, LONG_BREAK) for x in breaks) / 3600


def peak_buses(blocks: Collection[Block]) -> int:
    steps = Counter[int]()
    for block in blocks:
        breaks = [(a.end, b.start) for a, b in pairwise(block) if b.start - a.end > LONG_BREAK]
        steps.update([block[0].start, *(start for _, start in breaks)])
        steps.subtract([block[-1].end, *(end for end, _ in breaks)])
    return int(np.cumsum([0, *(steps[moment] for moment in sorted(steps))]).max())


def _origin(trip: Trip) -> str:
    return trip.origin or trip.made_from


def _kind_of_link(a: Trip, b: Trip) -> tuple[tuple[str, int], tuple[str, int]]:
    return (a.line, a.pattern[-1]), (b.line, b.pattern[0])


class Blocker:
    """It learns from today's blocks which links between trips the agency allows."""

    def __init__(self, today: Timetable, layovers: Layovers) -> None:
        self.today, self.layover, self.own_layovers = today, layovers.usual, dict(layovers.by_line)
        self.agencys = in_blocks(today.buses)
        self._links = {pair for block in self.agencys.values() for pair in pairwise(block)}
        gaps = defaultdict(list)
        for a, b in (pair for pair in self._links if pair[0].line not in self.own_layovers):
            gaps[_kind_of_link(a, b)].append(max(b.start - a.end, 0))
        self._usual_gaps = {kind: median(each) for kind, each in gaps.items()}
        seated = stays_aboard(today, blocks=True)
        self._seated = {(today.running[a], today.running[b]) for a, b in seated}

    def usual_rest(self, line: str) -> float:
        """The percent of a trip that a line's buses rest: its layover, or less if today's do."""
        own = [(a, b) for a, b in self._links if a.line == line and line not in self.own_layovers]
        rests = [100 * max(b.start - a.end, 0) / max(a.end - a.start, 1) for a, b in own]
        return min(self.own_layovers.get(line, self.layover), median(rests) if rests else math.inf)

    def _todays_links(self, trips: Sequence[Trip]) -> Iterator[tuple[int, int, float]]:
        """Between the trips that have come of today's, if they have no less time. With a bonus."""
        heirs = defaultdict(list)
        for i, trip in enumerate(trips):
            heirs[_origin(trip)].append(i)
        for a, b in self._links | self._seated:
            for i, j in product(heirs.get(a.origin, ()), heirs.get(b.origin, ())):
                gap, was = trips[j].start - trips[i].end, max(b.start - a.end, 0)
                meet = (trips[i].pattern[-1], trips[j].pattern[0]) == (a.pattern[-1], b.pattern[0])
                if meet and was <= gap and trips[i].start < trips[j].start:
                    stays = (a, b) in self._seated and gap <= max(STAY_ABOARD, was)
                    yield i, j, SEAT_THROUGH if stays else TODAYS_LINK

    def _link_costs(
        self, trips: Sequence[Trip], linked: Collection[tuple[Trip, Trip]]
    ) -> Float[np.ndarray, "trips trips"]:
        start, end, first, last = np.array([(x.start, x.end, *x.stops[[0, -1]]) for x in trips]).T
        (ends, at_end), (starts, at_start) = (
            np.unique(x, return_inverse=True) for x in (last, first)
        )
        empty = empty_seconds(self.today, ends[:, None], starts)[at_end[:, None], at_start]
        ready = np.array([rested(x, self.own_layovers.get(x.line, self.layover)) for x in trips])
        gaps, lines = (
            start - end[:, None],
            np.unique([x.line for x in trips], return_inverse=True)[1],
        )
        allowed, givers, takers = (
            ready[:, None] + empty <= start,
            defaultdict(list),
            defaultdict(list),
        )
        for i, trip in enumerate(trips):
            giver, taker = _kind_of_link(trip, trip)
            givers[giver].append(i)
            takers[taker].append(i)
        for (giver, taker), gap in self._usual_gaps.items():
            some = np.ix_(givers[giver], takers[taker])
            allowed[some] |= gaps[some] >= gap
        idle = (
            np.minimum(gaps, LONG_BREAK)
            + OTHER_LINE * (lines[:, None] != lines)
            + EMPTY_SECOND * empty
        )
        costs = np.where(allowed & (start[:, None] < start), idle, NEW_BLOCK)
        position = {trip: i for i, trip in enumerate(trips)}
        pairs = (
            (position[a], position[b], SEAT_THROUGH)
            for a, b in linked
            if a in position and b in position
        )
        for i, j, bonus in (*self._todays_links(trips), *pairs):
            costs[i, j] = idle[i, j] + bonus
        return costs

    def _best_blocks(
        self, trips: Sequence[Trip], count: int, linked: Collection[tuple[Trip, Trip]] = ()
    ) -> Iterator[Block]:
        """Those with the least paid time among so many blocks, or among the fewest if that is more."""
        parts = math.ceil(len(trips) / MOST_AT_ONCE)
        trips = sorted(
            trips,
            key=lambda trip: (
                trip.line * (parts > 1),
                trip.start,
                trip.end,
                trip.line,
                trip.direction,
            ),
        )
        for part in range(parts):
            some = trips[part * len(trips) // parts : (part + 1) * len(trips) // parts]
            costs = np.pad(self._link_costs(some, linked), ((0, 0), (0, count // parts)))
            links = zip(*linear_sum_assignment(costs), strict=True)
            following = {i: j for i, j in links if j < len(some) and costs[i, j] < NEW_BLOCK}
            for first in sorted(set(range(len(some))) - set(following.values())):
                block = [first]
                while block[-1] in following:
                    block.append(following[block[-1]])
                yield [some[i] for i in block]

    @staticmethod
    def _as_many(blocks: Collection[Block], trips: Sequence[Trip]) -> int:
        """As there are of today's `blocks`, or fewer in step with the bus-hours."""
        share = bus_hours(trips) / (sum(map(bus_hours, blocks)) or 1)
        return math.ceil(len(blocks) * min(share, 1) - 1e-9)

    def reblock(self, kept: Sequence[Trip], changed: Sequence[Trip]) -> dict[Trip, str]:
        """A block for each changed trip, and for those that shared one of the agency's with any.

        A trip that had no block gets none.
        """
        stay, chosen, taken = set(kept), dict[Trip, str](), {x.block for x in self.today.trips}
        for source in sorted({source for source, _ in self.agencys}):
            own = {name: x for (feed, name), x in self.agencys.items() if feed == source}
            touched = {name: x for name, x in own.items() if not stay.issuperset(x)}
            trips = [trip for block in touched.values() for trip in block if trip in stay]
            trips += [
                x
                for x in changed
                if x.source == source and not x.repeats and (x.block or not x.made_from)
            ]
            blocks = list(self._best_blocks(trips, self._as_many(touched.values(), trips)))
            shared = Counter((i, x.block) for i, block in enumerate(blocks) for x in block)
            names = dict[int, str]()
            for (i, name), _ in shared.most_common():
                if i not in names and name in touched:
                    names[i] = name
                    del touched[name]
            for i, block in enumerate(blocks):
                taken.add(name := names.get(i) or unused(f"new-{i + 1}", taken))
                chosen |= dict.fromkeys(block, name)
        return chosen

    def _own_blocks(self, timetable: Timetable, like: Collection[Block]) -> list[Block]:
        trips = [trip for trip in timetable.buses if not trip.block]
        linked = [pair for run in linked_runs(timetable) for pair in pairwise(run)]
        return list(self._best_blocks(trips, self._as_many(like, trips), linked))

    @cached_property
    def _todays_own(self) -> list[Block]:
        return self._own_blocks(self.today, ())

    def blocks(self, timetable: Timetable) -> list[Block]:
        """The feed's, and our own best for the trips that have none."""
        same = set(timetable.buses) == set(self.today.buses)
        own = self._todays_own if same else self._own_blocks(timetable, self._todays_own)
        return sorted(
            [*in_blocks(timetable.buses).values(), *own], key=lambda block: block[0].start
        )

    def saved_without_changes(self, timetable: Timetable) -> float:
        """The paid hours that come off today's, if the blocks that it changes are only made anew."""
        same = {(trip.signature, trip.block) for trip in timetable.buses}
        touched = [
            x for x in self.agencys.values() if any((t.signature, t.block) not in same for t in x)
        ]
        trips = [trip for block in touched for trip in block]
        return paid_hours(touched) - paid_hours(list(self._best_blocks(trips, len(touched))))


blocker_of = lru_cache(1)(Blocker)
