"""The blocks that are handed to a scheduler, and what they cost in paid hours and peak buses."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property, lru_cache
from itertools import pairwise
from statistics import median
from typing import NamedTuple, TypeAlias

import numpy as np
from jaxtyping import Bool, Float, Int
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
from ndp_jax.timetable.patterns import nearest_in_time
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
PEAK_PRICES = 60, 300, 900, 1800
"""Paid seconds that are given in turn, for one bus fewer at the peak."""
Block: TypeAlias = list[Trip]
Links: TypeAlias = dict[tuple[Trip, Trip], float]
"""Those that are allowed whatever the layover, each with what it adds to the cost."""


class Layovers(NamedTuple):
    """Percent of a trip that its bus then rests."""

    usual: float = LAYOVER
    by_line: tuple[tuple[str, float], ...] = ()
    """Where a planner has set one. Less is then only allowed between the same trips as today."""


USUAL_LAYOVERS = Layovers()


def paid_hours(blocks: Collection[Block]) -> float:
    breaks = (b.start - a.end for block in blocks for a, b in pairwise(block))
    return sum(map(bus_hours, blocks)) + sum(min(x, LONG_BREAK) for x in breaks) / 3600


def _buses_out(blocks: Collection[Block]) -> tuple[Int[np.ndarray, " k"], Int[np.ndarray, " k"]]:
    """The moments at which their number changes, and that number from each on."""
    steps = Counter[int]({0: 0})
    for block in blocks:
        breaks = [(a.end, b.start) for a, b in pairwise(block) if b.start - a.end > LONG_BREAK]
        steps.update([block[0].start, *(start for _, start in breaks)])
        steps.subtract([block[-1].end, *(end for end, _ in breaks)])
    moments, changes = np.array(sorted(steps.items())).T
    return moments, changes.cumsum()


def peak_buses(blocks: Collection[Block]) -> int:
    return int(_buses_out(blocks)[1].max())


def _assigned(
    trips: Sequence[Trip], costs: Float[np.ndarray, "trips trips"], count: int
) -> list[Block]:
    """The cheapest links that leave so many blocks, or the fewest if that is more."""
    links = zip(*linear_sum_assignment(np.pad(costs, ((0, 0), (0, count)))), strict=True)
    following = {i: j for i, j in links if j < len(trips) and costs[i, j] < NEW_BLOCK}
    blocks = [[i] for i in sorted(set(range(len(trips))) - set(following.values()))]
    for block in blocks:
        while block[-1] in following:
            block.append(following[block[-1]])
    return [[trips[i] for i in block] for block in blocks]


def _under_the_peak(
    trips: Sequence[Trip],
    costs: Float[np.ndarray, "trips trips"],
    count: int,
    others: Sequence[Block],
    most: int,
) -> list[Block]:
    """While too many buses are out beside the `others`, a short break at such a moment costs
    more."""
    start, end = np.array([(trip.start, trip.end) for trip in trips]).T
    cheapest = blocks = _assigned(trips, costs, count)
    for price in (*PEAK_PRICES, 0):
        moments, out = _buses_out([*others, *blocks])
        if out.max() <= most:
            return blocks
        if not price or out.max() > most + len(PEAK_PRICES):
            break
        crowded = moments[out > most]
        idle_then = np.searchsorted(crowded, start) > np.searchsorted(crowded, end[:, None])
        costs = costs + price * (
            idle_then & (start - end[:, None] <= LONG_BREAK) & (costs < NEW_BLOCK)
        )
        blocks = _assigned(trips, costs, count)
    return cheapest


def _kind_of_link(a: Trip, b: Trip) -> tuple[tuple[str, int], tuple[str, int]]:
    return (a.line, a.pattern[-1]), (b.line, b.pattern[0])


class Blocker:
    """It learns from today's blocks which links between trips the agency allows."""

    def __init__(self, today: Timetable, layovers: Layovers) -> None:
        self.today, self.layover, self.own_layovers = today, layovers.usual, dict(layovers.by_line)
        self.agencys, self.blocks = in_blocks(today.buses), lru_cache(8)(self._blocks)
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

    def _todays_links(self, blocks: Iterable[Block], trips: Sequence[Trip]) -> Links:
        """Those of these blocks, between the trips that have come of theirs, if they have no less
        time."""
        heirs, links = defaultdict(list), Links()
        for trip in trips:
            heirs[trip.origin or trip.made_from].append(trip)
        for a, b in (pair for block in blocks for pair in pairwise(block)):
            if heirs[a.origin] and heirs[b.origin]:
                first, second = (nearest_in_time(heirs[x.origin], x.start) for x in (a, b))
                gap, was = second.start - first.end, max(b.start - a.end, 0)
                meet = (first.pattern[-1], second.pattern[0]) == (a.pattern[-1], b.pattern[0])
                if meet and was <= gap and first.start < second.start:
                    stays = (a, b) in self._seated and gap <= max(STAY_ABOARD, was)
                    links[first, second] = SEAT_THROUGH if stays else TODAYS_LINK
        return links

    def _allowed(
        self, trips: Sequence[Trip], empty: Float[np.ndarray, "trips trips"]
    ) -> Bool[np.ndarray, "trips trips"]:
        """After the layover and the empty drive, or after the gap that is usual for such a link
        today."""
        start, end = np.array([(trip.start, trip.end) for trip in trips]).T
        ready = np.array([rested(x, self.own_layovers.get(x.line, self.layover)) for x in trips])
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
            a, b = np.ix_(givers[giver], takers[taker])
            allowed[a, b] |= start[b] - end[a] >= gap
        return allowed & (start[:, None] < start)  # type: ignore[no-any-return]

    def _link_costs(
        self, day: Timetable, trips: Sequence[Trip], links: Links
    ) -> Float[np.ndarray, "trips trips"]:
        start, end, first, last = np.array([(x.start, x.end, *x.stops[[0, -1]]) for x in trips]).T
        ends, at_end = np.unique(last, return_inverse=True)
        empty = empty_seconds(day, ends[:, None], first)[at_end]
        lines = np.unique([trip.line for trip in trips], return_inverse=True)[1]
        ties = OTHER_LINE * (lines[:, None] != lines) + EMPTY_SECOND * empty
        idle = np.minimum(start - end[:, None], LONG_BREAK) + ties
        costs = np.where(self._allowed(trips, empty), idle, NEW_BLOCK)
        position = {trip: i for i, trip in enumerate(trips)}
        for (a, b), bonus in links.items():
            if a in position and b in position:
                costs[position[a], position[b]] = idle[position[a], position[b]] + bonus
        return costs

    def _best_blocks(
        self,
        day: Timetable,
        trips: Sequence[Trip],
        count: int,
        links: Links,
        beside: Sequence[Block] | None = None,
    ) -> list[Block]:
        """Those with the least paid time.

        `beside` other blocks, they try to keep to today's peak.
        """
        parts, blocks = math.ceil(len(trips) / MOST_AT_ONCE), list[Block]()
        trips = sorted(
            trips, key=lambda x: (x.line * (parts > 1), x.start, x.end, x.line, x.direction)
        )
        for part in range(parts):
            some = trips[part * len(trips) // parts : (part + 1) * len(trips) // parts]
            costs = self._link_costs(day, some, links)
            if beside is None or parts > 1:
                blocks += _assigned(some, costs, count // parts)
            else:
                blocks += _under_the_peak(some, costs, count, beside, self._todays_peak)
        return blocks

    @cached_property
    def _todays_peak(self) -> int:
        return peak_buses(self.blocks(self.today))

    @staticmethod
    def _as_many(blocks: Collection[Block], trips: Sequence[Trip]) -> int:
        """As there are of today's `blocks`, or fewer in step with the bus-hours."""
        share = bus_hours(trips) / (sum(map(bus_hours, blocks)) or 1)
        return math.ceil(len(blocks) * min(share, 1) - 1e-9)

    def reblock(
        self, day: Timetable, kept: Sequence[Trip], changed: Sequence[Trip]
    ) -> dict[Trip, str]:
        """A block for each changed trip, and for those that shared one of the agency's with any.

        A trip that had no block gets none. The `day` has the stops of all of them.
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
            others = [
                x
                for (feed, name), x in self.agencys.items()
                if feed != source or name not in touched
            ]
            count, links = (
                self._as_many(touched.values(), trips),
                self._todays_links(touched.values(), trips),
            )
            blocks = self._best_blocks(day, trips, count, links, [*others, *self._todays_own])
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

    def _own_blocks(self, timetable: Timetable, beside: Sequence[Block] | None) -> list[Block]:
        trips = [trip for trip in timetable.buses if not trip.block]
        linked = {pair: SEAT_THROUGH for run in linked_runs(timetable) for pair in pairwise(run)}
        return self._best_blocks(timetable, trips, 0, linked, beside)

    @cached_property
    def _todays_own(self) -> list[Block]:
        return self._own_blocks(self.today, None)

    def _blocks(self, timetable: Timetable) -> list[Block]:
        """The feed's, and the fewest of our own for the trips that have none."""
        feeds, same = (
            list(in_blocks(timetable.buses).values()),
            set(timetable.buses) == set(self.today.buses),
        )
        own = self._todays_own if same else self._own_blocks(timetable, feeds)
        return sorted([*feeds, *own], key=lambda block: block[0].start)

    def saved_without_changes(self, timetable: Timetable) -> float:
        """The paid hours that come off today's, if the blocks that it changes are only made
        anew."""
        same = {(trip.signature, trip.block) for trip in timetable.buses}
        touched = [
            x for x in self.agencys.values() if any((t.signature, t.block) not in same for t in x)
        ]
        trips = [trip for block in touched for trip in block]
        return paid_hours(touched) - paid_hours(
            self._best_blocks(self.today, trips, len(touched), self._todays_links(touched, trips))
        )


blocker_of = lru_cache(4)(Blocker)
