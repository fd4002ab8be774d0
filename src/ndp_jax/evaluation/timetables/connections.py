"""The changes of bus that most riders make, and how likely each is to be missed."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from jaxtyping import Int

from ndp_jax.evaluation.timetables.assignment import Assignment
from ndp_jax.evaluation.timetables.figures import Connection, ConnectionFigures
from ndp_jax.routing.clock.padding import Calls, Padded
from ndp_jax.routing.clock.scan import BOARDS, CHANGES
from ndp_jax.timetable.timetable import Timetable, towards

WATCHED, SHOWN, SHOWN_IF_NEW = 24, 8, 3
"""Arrivals whose riders are followed to their next bus, and connections that are listed."""
Course: TypeAlias = tuple[str, int]
"""A line and a direction."""
Arrival: TypeAlias = tuple[int, Course]
"""At a place."""


class Made(NamedTuple):
    words: tuple[str, str, str]
    figures: ConnectionFigures


Connections: TypeAlias = Mapping[tuple[Arrival, Course], Made]


def _arrivals(timetable: Timetable, calls: Int[np.ndarray, " some"], every: Calls) -> list[Arrival]:
    places, trips = (
        timetable.stops.places[every.stop[calls]].tolist(),
        (timetable.running[x] for x in every.trip[calls]),
    )
    return [(place, (trip.line, trip.direction)) for place, trip in zip(places, trips, strict=True)]


def watch(
    timetable: Timetable, plain: Assignment, also: Collection[Arrival]
) -> tuple[list[Arrival], Int[np.ndarray, " calls"]]:
    """The arrivals from which most riders change and those others, and each call's position among
    them or -1."""
    calls, riders = Calls.of(timetable.running), Counter[Arrival]()
    changing = np.flatnonzero(plain.changing)
    for arrival, count in zip(
        _arrivals(timetable, changing, calls), plain.changing[changing].tolist(), strict=True
    ):
        riders[arrival] += count
    chosen = list(dict.fromkeys([*also, *(x for x, _ in riders.most_common(WATCHED))]))
    numbers, watched = (
        {arrival: i for i, arrival in enumerate(chosen)},
        np.full(len(calls.stop), -1),
    )
    near = np.flatnonzero(
        np.isin(timetable.stops.places[calls.stop], [place for place, _ in chosen])
    )
    watched[near] = [numbers.get(x, -1) for x in _arrivals(timetable, near, calls)]
    return chosen, watched


def connections_made(
    timetable: Timetable,
    padded: Padded,
    loads: Assignment,
    watched: Int[np.ndarray, " calls"],
    lateness: float,
) -> Connections:
    """Riders who board are taken to have come by the last watched bus from which anyone changed."""
    taken, calls = np.flatnonzero(loads.taken > 1e-6), padded.calls
    kind, time, target, offered = (
        np.asarray(x)[taken]
        for x in (
            padded.events.kind,
            padded.events.time,
            padded.events.target,
            padded.events.offered,
        )
    )
    alighting, sums = (
        (kind == CHANGES) & (watched[padded.quits[taken]] >= 0),
        defaultdict[Any, Any](float),
    )
    stops = {}
    for row in np.unique(offered[alighting]):
        arrivals, boardings = (
            np.flatnonzero(alighting & (offered == row))[::-1],
            np.flatnonzero((kind >= BOARDS) & (target == row)),
        )
        spare = (
            time[boardings]
            - time[arrivals][np.searchsorted(time[arrivals], time[boardings], "right") - 1]
        ) / 60
        missed = np.exp(-spare / (lateness or 1)) / 2 * (kind[boardings] == BOARDS) * (lateness > 0)
        call = padded.quits[taken[arrivals[:1]]]
        (arrival,) = _arrivals(timetable, call, calls)
        stops[arrival] = timetable.stops.name(calls.stop[call[0]])
        for event, *values in zip(taken[boardings], spare, missed, strict=True):
            trip = timetable.running[calls.trip[padded.joins[event]]]
            sums[arrival, (trip.line, trip.direction)] += loads.taken[event] * np.array(
                [1, *values]
            )

    def made(arrival: Arrival, onward: Course, riders: float, spare: float, missed: float) -> Made:
        arriving = towards(timetable, *arrival[1]).removesuffix(f" towards {stops[arrival]}")
        words = stops[arrival], arriving, towards(timetable, *onward)
        return Made(
            words,
            ConnectionFigures(
                round(riders, 2), round(spare / riders, 2), round(100 * missed / riders, 2)
            ),
        )

    return {
        key: made(*key, *x.tolist())
        for key, x in sorted(sums.items(), key=lambda pair: -pair[1][0])
    }


def busiest(own: Connections, todays: Connections) -> Iterator[Connection]:
    """Today's busiest, and then those of its own busiest that are not among them."""
    usual = list(todays)[:SHOWN]
    for key in [*usual, *[x for x in list(own)[:SHOWN] if x not in usual][:SHOWN_IF_NEW]]:
        before, after = (x[key].figures if key in x else None for x in (todays, own))
        yield Connection(*(own.get(key) or todays[key]).words, today=before, here=after)
