"""A timetable as the events of the kernel on the clock."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Int
from scipy.sparse import csr_array

from ndp_jax.routing.clock.scan import (
    BOARDS,
    CHANGE,
    CHANGES,
    NO_WALK,
    RIDES,
    DesiredDepartures,
    Events,
    Parts,
)
from ndp_jax.routing.padding import ints, reals
from ndp_jax.timetable.blocks import stays_aboard
from ndp_jax.timetable.desired_times import DesiredTimes
from ndp_jax.timetable.timetable import Timetable
from ndp_jax.timetable.trip import Transfer, Trip

LEAST_ROOM = 2**12, 2**10
"""For events, and for rows."""


class Calls(NamedTuple):
    """Those of all `running` trips, one trip after another."""

    trip: Int[np.ndarray, " calls"]
    stop: Int[np.ndarray, " calls"]
    arrives: Int[np.ndarray, " calls"]
    leaves: Int[np.ndarray, " calls"]
    boards: Bool[np.ndarray, " calls"]
    alights: Bool[np.ndarray, " calls"]
    firsts: Int[np.ndarray, " trips+1"]

    @classmethod
    def of(cls, trips: Sequence[Trip]) -> "Calls":
        sizes = np.array([len(trip.stops) for trip in trips], int)
        columns = zip([np.zeros(0, int)] * 5, *(trip.calls for trip in trips), strict=True)
        stop, arrives, leaves, boards, alights = map(np.concatenate, columns)
        firsts, trip = np.append(0, np.cumsum(sizes)), np.repeat(np.arange(len(trips)), sizes)
        boards[firsts[1:] - 1], alights[firsts[:-1]] = False, False
        return cls(trip, stop, arrives, leaves, boards > 0, alights > 0, firsts)


class Boardings(NamedTuple):
    """The ways from a row on to a bus."""

    row: Int[np.ndarray, " ways"]
    call: Int[np.ndarray, " ways"]
    walk: Int[np.ndarray, " ways"]
    lead: Int[np.ndarray, " ways"]
    """The seconds before the departure by which one must be in that row: mostly the walk.
    Below 0 where transfers.txt allows a change of bus less than its usual time."""
    waits: Bool[np.ndarray, " ways"] | bool = False
    """Whether the bus waits for late riders, at a timed transfer."""


class EventLayout(NamedTuple):
    """How a timetable is turned into events."""

    blocks: bool
    """Whether passengers may stay aboard by the feed's blocks."""
    change: int = CHANGE
    first_wait_apart: bool = False
    """Unless it is, `load_trips` and `mean_times` must weigh the first wait as any other."""
    pruned: bool = True
    """This is exact if a walk weighs no less than a wait or a ride."""
    room: tuple[int, int] = LEAST_ROOM
    watched: Int[np.ndarray, " calls"] | None = None
    """A number for each group of arrivals whose riders' next buses are wanted, and else -1."""


class Padded(NamedTuple):
    events: Events
    desired: DesiredDepartures
    calls: Calls
    joins: Int[np.ndarray, " events"]
    """The call at which those who take an event come on board, or -1."""
    quits: Int[np.ndarray, " events"]
    """The call at which they leave its trip, or -1. Those who stay aboard do both."""


def _from_places(calls: Calls, place: Any, on_foot: Any, *, pruned: bool) -> Boardings:
    """If `pruned`, none walks to a later call of a trip that it could board no sooner before."""
    boarding = np.flatnonzero(calls.boards)
    at_place = csr_array(
        (np.ones(len(boarding), bool), (place[boarding], boarding)), (len(on_foot), len(place))
    )
    ways = csr_array(on_foot != NO_WALK) @ at_place
    ways.sort_indices()
    row, call = np.repeat(np.arange(len(on_foot)), np.diff(ways.indptr)), ways.indices
    walk = on_foot[row, place[call]]
    if pruned and len(row):
        leave, trip = calls.leaves[call] - walk, calls.trip[call]
        needless = np.append(
            False, (np.diff(row) == 0) & (np.diff(trip) == 0) & (np.diff(leave) <= 0)
        )
        row, call, walk = row[~needless], call[~needless], walk[~needless]
    return Boardings(row, call, walk, walk)


def _by_rules(
    timetable: Timetable,
    calls: Calls,
    place: Int[np.ndarray, " calls"],
    on_foot: Int[np.ndarray, "m m"],
    layout: EventLayout,
) -> tuple[Int[np.ndarray, " calls"], list[Boardings]]:
    """Calls under the same rows of transfers.txt change by a row of their own, and so do those of
    one watched arrival. The others get -1."""

    def fitting(stops: Sequence[int], route: str, trip: str) -> Int[np.ndarray, " some"]:
        found = np.concatenate([at_stop[stop] for stop in stops])
        for names, name in ((routes, route), (origins, trip)):
            found = found[names[calls.trip[found]] == name] if name else found
        return found

    def precision(rule: Transfer) -> tuple[int, int]:
        trips, routes = (rule.from_trip, rule.to_trip), (rule.from_route, rule.to_route)
        return sum(map(bool, trips)), sum(map(bool, routes))

    rows, ways, change = np.full(len(place), -1), list[Boardings](), layout.change
    rules = [x for x in timetable.transfers if x.kind < 4 and x.from_stops and x.to_stops]
    rules = sorted(rules, key=precision) * any(rule.kind for rule in rules)
    if not rules and layout.watched is None:
        return rows, ways
    routes, origins = (
        np.array([getattr(x, key) for x in timetable.running]) for key in ("route_id", "listed_as")
    )
    order = np.argsort(calls.stop, kind="stable")
    bounds = np.searchsorted(calls.stop[order], np.arange(1, len(timetable.stops)))
    at_stop, watched = np.split(order, bounds), rows if layout.watched is None else layout.watched
    applying = defaultdict[int, list[int]](
        list, {call: [] for call in np.flatnonzero(watched >= 0).tolist()}
    )
    groups = defaultdict(list)
    for number, rule in enumerate(rules):
        for call in fitting(rule.from_stops, rule.from_route, rule.from_trip).tolist():
            applying[call].append(number)
    for call, numbers in applying.items():
        if calls.alights[call] and (watched[call] >= 0 or any(rules[x].kind for x in numbers)):
            groups[place[call], watched[call], *numbers].append(call)
    for row, ((here, _, *numbers), members) in enumerate(groups.items(), 3 * len(on_foot) + 1):
        rows[members], walk = row, on_foot[here, place]
        lead, walked, waits = walk.copy(), walk.copy(), np.zeros(len(walk), bool)
        for rule in (rules[number] for number in numbers):  # The most precise has the last word.
            onto = fitting(rule.to_stops, rule.to_route, rule.to_trip)
            timed = np.where(walk[onto] == NO_WALK, NO_WALK, -change)
            lead[onto] = (walk[onto], timed, rule.seconds - change, NO_WALK)[rule.kind]
            walked[onto], waits[onto] = walk[onto], rule.kind == 1
            if rule.kind == 2:
                stated = max(rule.seconds - change, 0)
                walked[onto] = np.where(walk[onto] == NO_WALK, stated, walk[onto].clip(max=stated))
        call = np.flatnonzero((lead != NO_WALK) & calls.boards)
        # The scan must have passed the trip's next call when it comes to this boarding.
        soonest = calls.leaves[call] - calls.arrives[call + 1] - change + 1
        leads = np.maximum(lead[call], soonest)
        ways.append(Boardings(np.full(len(call), row), call, walked[call], leads, waits[call]))
    return rows, ways


def _in_a_ring(rows: Int[np.ndarray, "3 events"], first: int) -> int:
    """Renumber each call's row, -1 - call, in place, and give the number of rows.

    Such a row is soon of no more use, so calls take turns in a ring of rows.
    """
    fresh = np.flatnonzero((rows[0] < 0) & (rows[0] != rows[1]))
    rank = np.zeros(1 - rows.min(initial=0), np.int32)
    rank[-rows[0, fresh]] = np.arange(1, len(fresh) + 1)
    made = np.cumsum(np.bincount(fresh, minlength=rows.shape[1]))
    uses = [np.flatnonzero(row < 0) for row in rows]
    ranks = [rank.take(-row.take(at)) for row, at in zip(rows, uses, strict=True)]
    size = 1 + max(
        int((made.take(at) - x).max(initial=0)) for at, x in zip(uses, ranks, strict=True)
    )
    for row, at, own in zip(rows, uses, ranks, strict=True):
        row[at] = first + own % size
    return first + size


def _coarsely(count: int, least: int) -> int:
    """Round up to one of a few sizes, so that a changed timetable keeps its programs."""
    return max(least, count + -count % 2 ** max(count.bit_length() - 2, 0))


def pad_timetable(
    timetable: Timetable,
    places: Int[np.ndarray, " stops"],
    on_foot: Int[np.ndarray, "m m"],
    desired: DesiredTimes,
    layout: EventLayout,
) -> Padded:
    """`places` are the stops' rows of `on_foot`."""
    calls, m, change = Calls.of(timetable.running), len(on_foot), layout.change
    middle = int(desired.moments[0] + desired.moments[-1]) // 2
    place, arrives, leaves = places[calls.stop], calls.arrives - middle, calls.leaves - middle
    nowhere, for_changes = 2 * m, (2 * m + 1) * layout.first_wait_apart
    own_rows, ways = _by_rules(timetable, calls, place, on_foot, layout)
    rows, usual = 3 * m + 1 + len(ways), _from_places(calls, place, on_foot, pruned=layout.pruned)
    groups = list[Int[np.ndarray, "columns events"]]()

    def add(
        time: Any, rows: tuple[Any, ...], kind: Any, parts: Parts, joins: Any = -1, quits: Any = -1
    ) -> None:
        columns = np.broadcast_arrays(time, *rows, kind, joins, quits, *parts)
        groups.append(np.array(columns, np.int32))

    def board(way: Boardings, wait: str) -> None:
        departs, aboard = leaves[way.call], -2 - way.call
        parts = Parts(ride=-departs, walk=way.walk, **{wait: departs - way.walk})
        add(departs - way.lead, (way.row, way.row, aboard), BOARDS + way.waits, parts, way.call)

    for way in (usual._replace(row=usual.row + for_changes), *ways):
        board(way, "wait")
    if layout.first_wait_apart:
        board(usual, "first_wait")
    boardings = sum(group.shape[1] for group in groups)
    starts, ready = np.bincount(calls.firsts) > 0, arrives + change
    call = np.flatnonzero(~starts)
    onward = np.where(starts[call + 1], nowhere, -2 - call)
    ending = np.where(calls.alights[call], m + place[call], nowhere)
    add(ready[call], (-1 - call, onward, ending), RIDES, Parts(ride=arrives[call]), quits=call)
    seated = stays_aboard(timetable, blocks=layout.blocks)
    before, after = np.reshape(seated, (-1, 2)).astype(int).T
    last, first = calls.firsts[before + 1] - 1, calls.firsts[after]
    add(ready[last], (-1 - last, -1 - last, -2 - first), RIDES, Parts(), first, last)
    call = np.flatnonzero(calls.alights)
    changing = np.where(own_rows < 0, place + for_changes, own_rows)[call]
    parts = Parts(ride=arrives[call], wait=-arrives[call], change=1)
    add(ready[call], (-1 - call, -1 - call, changing), CHANGES, parts, quits=call)

    # At one moment departures come first, and then the calls from a trip's end to its start.
    table = np.concatenate(groups, 1)
    by_call = boardings + np.argsort(table[1, boardings:], kind="stable")
    order = np.append(np.arange(boardings), by_call)
    # One sort of distinct numbers is several times quicker than a stable one.
    keys = np.sort(-table[0].take(order).astype(np.int64) << 32 | np.arange(len(order)))
    moments = (desired.moments - middle)[::-1]
    after = np.searchsorted(keys >> 32, -moments, "right")
    table = table.take(order.take(keys[: after[-1]] & 0xFFFFFFFF), 1)
    boarding_rows = _coarsely(rows, max(layout.room[1] // 2, 4 * m))
    rows = _coarsely(_in_a_ring(table[1:4], rows), layout.room[1])
    spare = 0, _coarsely(after[-1].item(), layout.room[0]) - after[-1]
    time, target, kept, offered, kind, _, _, *each = ints(np.pad(table, ((0, 0), spare)))
    more = 0, -len(moments) % (240 if len(moments) > 200 else 64)
    departures = DesiredDepartures(
        time=ints(np.pad(moments, more)),
        share=reals(np.pad(desired.shares[::-1], more)),
        after=ints(np.pad(np.append(0, after), more)),
        count=ints(len(moments)),
    )
    events = Events(target, kept, offered, kind, time, Parts(*each), rows, min(boarding_rows, rows))
    return Padded(events, departures, calls, joins=table[5], quits=table[6])
