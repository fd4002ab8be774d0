"""Which bus runs which trips, and so what a timetable costs."""

from bisect import bisect_left, insort
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

from ndp_jax.city.walks import DETOUR
from ndp_jax.network.options import LAYOVER
from ndp_jax.network.timetable import SAME_STAND, STAY_ABOARD, Timetable, Trip
from ndp_jax.phrases import unused

EMPTY_SPEED = 30 / 3.6
STAGES = 0, 300, 900, np.inf
"""Seconds of empty driving. Buses are first saved by the shorter drives."""


def empty_seconds(timetable: Timetable, origins: Any, targets: Any) -> Any:
    metres = timetable.apart(origins, targets)
    return np.where(metres <= SAME_STAND, 0, DETOUR * metres / EMPTY_SPEED)


def rested(trip: Trip, layover: float) -> float:
    return trip.end + layover / 100 * (trip.end - trip.start) - 1e-6


def _handovers(
    timetable: Timetable, trips: Sequence[Trip], layover: float
) -> Iterator[tuple[Any, Any, Any]]:
    """For each stand: the trips whose bus can go there, the first trip it is in time for, and the
    seconds of driving. The trips are sorted by stand, and then by start."""
    stands, starts = (
        np.array(x) for x in zip(*((t.stops[0], t.start) for t in trips), strict=True)
    )
    ends = np.array([trip.stops[-1] for trip in trips])
    # A trip of no time must not hand its bus to itself.
    ready = np.maximum([rested(trip, layover) for trip in trips], starts + 1e-3)
    for stand, first, count in zip(*np.unique(stands, True, False, True), strict=True):
        empty = empty_seconds(timetable, ends, stand)
        rank = np.searchsorted(starts[first : first + count], ready + empty)
        yield np.flatnonzero(rank < count), first + rank[rank < count], empty[rank < count]


def fewest_blocks(timetable: Timetable, layover: float = LAYOVER) -> list[list[Trip]]:
    """Each bus's trips. Each unit of a maximum flow hands a bus from one trip to a later one.

    Node i is the end of trip i, and n + i the queue of buses at its stand as it leaves. So the
    graph grows with trips times stands, and not with the square of the trips.
    """
    trips = sorted(timetable.buses, key=lambda trip: (trip.stops[0], trip.start))
    if not (n := len(trips)):
        return []
    givers, queues, empty = map(
        np.concatenate, zip(*_handovers(timetable, trips, layover), strict=True)
    )
    each, source, sink = np.arange(n), 2 * n, 2 * n + 1
    waits = np.flatnonzero(np.diff([trip.stops[0] for trip in trips]) == 0)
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
        waiting.extend(sorted(arriving[i], key=lambda giver: trips[giver].end))
        if takes:
            following[waiting.popleft()] = i
    blocks = [[i] for i in sorted(set(range(n)) - set(following.values()))]
    for block in blocks:
        while block[-1] in following:
            block.append(following[block[-1]])
    return sorted(([trips[i] for i in block] for block in blocks), key=lambda block: block[0].start)


def most_in_motion(trips: Sequence[Trip]) -> int:
    starts, ends = np.sort([trip.start for trip in trips]), np.sort([trip.end for trip in trips])
    moving = np.arange(1, len(trips) + 1) - np.searchsorted(ends, starts, "right")
    return int(moving.max(initial=0))


def bus_hours(trips: Iterable[Trip]) -> float:
    return sum(trip.end - trip.start for trip in trips) / 3600


def fit_into_blocks(timetable: Timetable, changed: Sequence[Trip]) -> dict[Trip, str]:
    """A block for each changed trip, while the agency's others stay in theirs.

    It keeps its own if it fits there, with no more rest than it takes to be on time. Else it joins
    another that has changed, with the usual layover, or starts a new one.
    """
    blocks: dict[str, list[Trip]] = defaultdict(list)
    for trip in sorted(set(timetable.trips) - set(changed), key=lambda trip: trip.start):
        blocks[trip.block].append(trip)
    chosen, touched = {}, list(dict.fromkeys(trip.block for trip in changed if trip.block))

    def fits(trip: Trip, name: str, layover: float) -> bool:
        at = bisect_left(blocks[name], trip.start, key=lambda other: other.start)
        around = [*blocks[name][max(at - 1, 0) : at], trip, *blocks[name][at : at + 1]]
        return all(
            rested(a, layover) + empty_seconds(timetable, a.stops[-1], b.stops[0]) <= b.start
            for a, b in pairwise(around)
        )

    def settle(trip: Trip, name: str) -> None:
        insort(blocks[name], trip, key=lambda other: other.start)
        chosen[trip] = name

    for trip in (in_turn := sorted(changed, key=lambda trip: trip.start)):
        if trip.block and fits(trip, trip.block, 0):
            settle(trip, trip.block)
    for trip in (trip for trip in in_turn if trip not in chosen):
        if not (name := next((name for name in touched if fits(trip, name, LAYOVER)), None)):
            touched.append(name := unused(f"new-{len(touched) + 1}", blocks))
        settle(trip, name)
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
            if j and soon and timetable.same_place(trips[i].stops[-1], trips[j].stops[0]):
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
