"""Which bus runs which trips, and so what a timetable costs."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

from ndp_jax.city.network.options import LAYOVER
from ndp_jax.city.stops import SAME_STAND
from ndp_jax.city.walks import DETOUR
from ndp_jax.hours import Window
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


def linked_runs(timetable: Timetable) -> list[list[Trip]]:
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
    runs = sorted(linked_runs(timetable), key=lambda run: (run[0].stops[0], run[0].start))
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


def hours_within(trips: Iterable[Trip], window: Window) -> float:
    """Of the trips that set out in it."""
    return bus_hours(trip for trip in trips if window[0] <= trip.start < window[1])
