"""Which bus runs which trips, and so what a timetable costs."""

from bisect import bisect_left, insort
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

from ndp_jax.city.network.options import LAYOVER
from ndp_jax.city.stops import SAME_STAND, Leg
from ndp_jax.city.walks import DETOUR
from ndp_jax.phrases import unused
from ndp_jax.timetable.timetable import STAY_ABOARD, Timetable
from ndp_jax.timetable.trip import Trip

EMPTY_SPEED = 30 / 3.6
STAGES = 0, 300, 900, np.inf
"""Seconds of empty driving. Buses are first saved by the shorter drives."""


def empty_seconds(timetable: Timetable, origins: Any, targets: Any) -> Any:
    metres = timetable.stops.apart(origins, targets)
    return np.where(metres <= SAME_STAND, 0, DETOUR * metres / EMPTY_SPEED)


def rested(trip: Trip, layover: float) -> float:
    return trip.end + layover / 100 * (trip.end - trip.start) - 1e-6


def _linked(timetable: Timetable) -> list[list[Trip]]:
    """The bus trips, in runs that transfers of type 4 give to one bus. Most are alone."""
    by_id, following, led = {x.id: x for x in timetable.buses}, dict[Trip, Trip](), set[Trip]()
    for rule in (rule for rule in timetable.transfers if rule.kind == 4):
        a, b = by_id.get(rule.from_trip), by_id.get(rule.to_trip)
        if a and b and a.start < b.start >= a.end and a not in following and b not in led:
            following[a] = b
            led.add(b)
    runs = [[trip] for trip in timetable.buses if trip not in led]
    for run in runs:
        while run[-1] in following:
            run.append(following[run[-1]])
    return runs


def _handovers(
    timetable: Timetable, runs: Sequence[Sequence[Trip]], layover: float
) -> Iterator[tuple[Any, Any, Any]]:
    """For each stand: the runs whose bus can go there, the first run it is in time for, and the
    seconds of driving. The runs are sorted by stand, and then by start."""
    stands, starts = np.array([(run[0].stops[0], run[0].start) for run in runs]).T
    ends = np.array([run[-1].stops[-1] for run in runs])
    # A trip of no time must not hand its bus to itself.
    ready = np.maximum([rested(run[-1], layover) for run in runs], starts + 1e-3)
    for stand, first, count in zip(*np.unique(stands, True, False, True), strict=True):
        empty = empty_seconds(timetable, ends, stand)
        rank = np.searchsorted(starts[first : first + count], ready + empty)
        yield np.flatnonzero(rank < count), first + rank[rank < count], empty[rank < count]


def fewest_blocks(timetable: Timetable, layover: float = LAYOVER) -> list[list[Trip]]:
    """Each bus's trips. Each unit of a maximum flow hands a bus from one trip to a later one.

    Node i is the end of trip i, and n + i the queue of buses at its stand as it leaves. So the
    graph grows with trips times stands, and not with the square of the trips.
    """
    runs = sorted(_linked(timetable), key=lambda run: (run[0].stops[0], run[0].start))
    if not (n := len(runs)):
        return []
    givers, queues, empty = map(
        np.concatenate, zip(*_handovers(timetable, runs, layover), strict=True)
    )
    each, source, sink = np.arange(n), 2 * n, 2 * n + 1
    waits = np.flatnonzero(np.diff([run[0].stops[0] for run in runs]) == 0)
    flow = csr_array((2 * n + 2,) * 2, dtype=np.int32)
    for longest in STAGES:
        near = empty <= longest
        tails = np.concatenate([n + waits, np.full(n, source), n + each, givers[near]])
        heads = np.concatenate([n + waits + 1, each, np.full(n, sink), n + queues[near]])
        room = np.where(np.arange(len(tails)) < len(waits), n, 1).astype(np.int32)
        graph = csr_array((room, (tails.astype(np.int32), heads.astype(np.int32))), flow.shape)
        flow = flow + maximum_flow(csr_array(graph - flow), source, sink).flow
    arriving, waiting, following = defaultdict(list), deque[int](), {}
    for giver, queue in zip(*(flow[:n, n:source] > 0).nonzero(), strict=True):
        arriving[queue].append(giver)
    for i, takes in enumerate(flow[n:source, [sink]].toarray().ravel()):
        waiting.extend(sorted(arriving[i], key=lambda giver: runs[giver][-1].end))
        if takes:
            following[waiting.popleft()] = i
    blocks = [[i] for i in sorted(set(range(n)) - set(following.values()))]
    for block in blocks:
        while block[-1] in following:
            block.append(following[block[-1]])
    return sorted(
        ([x for i in block for x in runs[i]] for block in blocks), key=lambda block: block[0].start
    )


def most_in_motion(trips: Sequence[Trip]) -> int:
    starts, ends = np.sort([trip.start for trip in trips]), np.sort([trip.end for trip in trips])
    moving = np.arange(1, len(trips) + 1) - np.searchsorted(ends, starts, "right")
    return int(moving.max(initial=0))


def bus_hours(trips: Iterable[Trip]) -> float:
    return sum(trip.end - trip.start for trip in trips) / 3600


def in_blocks(trips: Iterable[Trip]) -> dict[tuple[int, str], list[Trip]]:
    """The trips of each of the feeds' own blocks, in order."""
    blocks = defaultdict(list)
    for trip in sorted(trips, key=lambda trip: trip.start):
        if trip.block:
            blocks[trip.source, trip.block].append(trip)
    return blocks


def fit_into_blocks(
    today: Timetable, fixed: Iterable[Trip], changed: Sequence[Trip]
) -> dict[Trip, str]:
    """A block for each changed trip, while the `fixed` ones stay in theirs.

    It keeps its own if it fits there, with no more rest than it takes to be on time. Else it joins
    another that has changed, with the usual layover, or starts a new one.
    """
    blocks, chosen, shortest = in_blocks(fixed), {}, defaultdict[Leg, float](lambda: np.inf)
    touched = list(dict.fromkeys((x.source, x.block) for x in changed if x.block))
    taken = {trip.block for trip in today.trips}
    for a, b in (pair for block in in_blocks(today.trips).values() for pair in pairwise(block)):
        leg = a.pattern[-1], b.pattern[0]
        shortest[leg] = max(0, min(shortest[leg], b.start - a.end))

    @cache
    def drive(end: int, start: int) -> float:
        """The agency's own empty drives may be quicker than we would guess."""
        return min(shortest[end, start], float(empty_seconds(today, end, start)))

    def fits(trip: Trip, name: str, layover: float) -> bool:
        block = blocks[trip.source, name]
        at = bisect_left(block, trip.start, key=lambda other: other.start)
        return all(
            rested(a, layover) + drive(a.pattern[-1], b.pattern[0]) <= b.start
            for a, b in pairwise([*block[max(at - 1, 0) : at], trip, *block[at : at + 1]])
        )

    def settle(trip: Trip, name: str) -> None:
        insort(blocks[trip.source, name], trip, key=lambda other: other.start)
        chosen[trip] = name

    for trip in (in_turn := sorted(changed, key=lambda trip: trip.start)):
        if trip.block and fits(trip, trip.block, 0):
            settle(trip, trip.block)
    ready, at = np.zeros(len(touched) + len(changed)), np.full(len(touched) + len(changed), -1)
    for trip in (trip for trip in in_turn if trip not in chosen):
        # Most blocks are ruled out at once by the last trip that has joined them.
        empty = empty_seconds(today, at[: len(touched)], trip.pattern[0]) * (
            at[: len(touched)] >= 0
        )
        likely = np.flatnonzero(ready[: len(touched)] + empty <= trip.start).tolist()
        own = (i for i in likely if touched[i][0] == trip.source)
        if (i := next((i for i in own if fits(trip, touched[i][1], LAYOVER)), -1)) < 0:
            taken.add(name := unused(f"new-{(i := len(touched)) + 1}", taken))
            touched.append((trip.source, name))
        settle(trip, touched[i][1])
        ready[i], at[i] = rested(trip, LAYOVER), trip.pattern[-1]
    return chosen


def stays_aboard(timetable: Timetable, *, blocks: bool) -> list[tuple[int, int]]:
    """The pairs of `running` trips from one to the other of which passengers need not change."""
    trips, pairs, by_block = timetable.running, set(), defaultdict(list)
    for i, trip in enumerate(trips):
        if blocks and trip.block:
            by_block[trip.source, trip.block].append(i)
    for block in by_block.values():
        for at, i in enumerate(block):
            later = (block[k] for k in range(at + 1, len(block)))
            j = next((j for j in later if trips[j].start >= trips[i].end), None)
            soon = j is not None and trips[j].start - trips[i].end <= STAY_ABOARD
            if j and soon and timetable.stops.same_place(trips[i].stops[-1], trips[j].stops[0]):
                pairs.add((i, j))
    index = {trip.id: i for i, trip in enumerate(trips)}
    for rule in timetable.transfers:
        if rule.kind in (4, 5) and rule.from_trip in index and rule.to_trip in index:
            a, b = index[rule.from_trip], index[rule.to_trip]
            if rule.kind == 5:
                pairs.discard((a, b))
            elif a < b and trips[a].end <= trips[b].start:
                pairs.add((a, b))
    return sorted(pairs)
