"""From a day's trips to the lines as they run, and to two-way routes for the paper's objective."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from ndp_jax.city.city import City
from ndp_jax.city.line import Line
from ndp_jax.city.network.seeding import sound_pieces
from ndp_jax.formats.gtfs.importing.trips import FeedTrip
from ndp_jax.phrases import by_name, counted, some
from ndp_jax.timetable.blocks import stays_aboard
from ndp_jax.timetable.timetable import Timetable

MOST_STAY = 0.75
"""The share of a pattern's trips."""
_ACCESS = {(True, False): "on", (False, True): "off"}


def running_lines(
    trips: Sequence[FeedTrip], index: Mapping[str, int], minutes: float
) -> list[Line]:
    """A line for each sequence of stops and doors that leaves in a window of so many `minutes`.

    `index` gives the city's stop for each of the feed's. Calls in a row at one stop become one.
    """
    sums: dict[tuple[tuple[int, ...], tuple[str, ...]], np.ndarray] = {}
    runs: dict[object, Counter[str]] = defaultdict(Counter)
    for trip in trips:
        stops = np.array([index[stop] for stop in trip.stops])
        if trip.runs_in_window and len(firsts := np.flatnonzero(np.diff(stops, prepend=-1))) > 1:
            times = np.stack([trip.arrives, trip.leaves])
            times[0, 0], times[1, -1] = times[1, 0], times[0, -1]
            arrives, leaves = times[0, firsts], np.maximum.reduceat(times[1], firsts)
            access = (np.logical_or.reduceat(x, firsts) for x in (trip.boards, trip.alights))
            words = [_ACCESS.get(doors, "both") for doors in zip(*access, strict=True)]
            figures = np.stack([np.roll(arrives, -1) - leaves, leaves - arrives])
            pattern = tuple(stops[firsts].tolist()), ("both", *words[1:-1], "both")
            sums[pattern] = sums.get(pattern, 0) + trip.runs_in_window * figures
            runs[pattern][trip.line] += trip.runs_in_window  # type: ignore[assignment]
    lines = []
    for pattern, total in sums.items():
        often, name = sum(runs[pattern].values()), " + ".join(sorted(runs[pattern], key=by_name))
        legs, holds = np.maximum(total / often / 60, 0).round(4).tolist()
        lines.append(
            Line(pattern[0], legs[:-1], round(minutes / often, 4), name, holds, list(pattern[1]))
        )
    return sorted(lines, key=lambda line: (by_name(line.name), line.headway))


def without_loops(stops: Sequence[int]) -> list[int]:
    """The longest route that is left by starting anywhere and cutting out each loop in turn."""
    best: list[int] = []
    for first in range(len(stops)):
        route: list[int] = []
        for stop in stops[first:] if len(stops) - first > len(best) else ():
            route = route[: route.index(stop) + 1] if stop in route else [*route, stop]
            best = max(best, route, key=len)
    return best


def _main_routes(
    patterns: Mapping[str, Counter[tuple[int, ...]]], notes: list[str]
) -> dict[str, list[int]]:
    """For each line, the pattern of stops that makes most calls in the day."""
    usual = {line: patterns[line].most_common(1)[0][0] for line in sorted(patterns, key=by_name)}
    routes: dict[str, list[int]] = {}
    for line, pattern in usual.items():
        # Some feeds give each direction a name of its own.
        one_way = pattern[::-1] not in patterns[line]
        if not any(one_way and usual[other] == pattern[::-1] for other in routes):
            routes[line] = without_loops(pattern)
    if cut := [line for line in routes if len(routes[line]) < len(usual[line])]:
        lines = counted(len(cut), "line")
        notes.append(f"In routes.txt, cut the loops out of {lines}: {some(cut, 99)}")
    return routes


def two_way_routes(
    city: City, trips: Sequence[FeedTrip], index: Mapping[str, int], notes: list[str]
) -> list[tuple[str, list[int]]]:
    """Each line's main route, then such nameless parts of others as serve and join every stop."""
    patterns: dict[str, Counter[tuple[int, ...]]] = defaultdict(Counter)
    for trip in trips:
        pattern = tuple(stop for stop, _ in groupby(index[stop] for stop in trip.stops))
        if len(pattern) > 1:
            patterns[trip.line][pattern] += int(trip.runs) * len(set(pattern))
    routes, joined = list(_main_routes(patterns, notes).items()), DisjointSet(range(len(city.ids)))
    pieces = [
        (line, piece)
        for line in sorted(patterns, key=by_name)
        for pattern, _ in patterns[line].most_common()
        for piece in sound_pieces(city, pattern, len(pattern))
    ]
    new = list(routes)
    while new:
        for _, route in new:
            for stop in route:
                joined.merge(route[0], stop)
        gains = [len({joined[stop] for stop in piece}) - 1 for _, piece in pieces]
        pieces = [piece for piece, gain in zip(pieces, gains, strict=True) if gain]
        new = [pieces[np.argmax([gain for gain in gains if gain])]] if pieces else []
        for _, piece in new:
            # Only from where it leaves the routes so far, or it would add to today's route time.
            parts = [i for i, (a, b) in enumerate(pairwise(piece)) if not joined.connected(a, b)]
            routes.append(("", piece[parts[0] : parts[-1] + 2]))
    return routes


def with_stays(lines: Sequence[Line], timetable: Timetable) -> list[Line]:
    """Where most of a line's buses go on as one line, its passengers may stay aboard."""
    trips, (opens, closes) = timetable.running, timetable.settings.window
    following = dict(stays_aboard(timetable, blocks=timetable.has_blocks))
    onward = defaultdict[tuple[int, ...], list[tuple[str, float]]](list)
    for i, trip in enumerate(trips if following else ()):
        if trip.is_bus and opens <= trip.start < closes:
            places = timetable.stops.places[trip.stops[trip.boards | trip.alights]].tolist()
            after = trips[following[i]] if i in following else None
            stay = (after.line, (after.start - trip.end) / 60) if after else ("", 0)
            onward[tuple(place for place, _ in groupby(places))].append(stay)

    def staying(line: Line) -> Line:
        stays = onward[tuple(line.stops)] or [("", 0)]
        (name, count), *_ = Counter(name for name, _ in stays).most_common()
        rows = (
            x.name for x in lines if name in x.name.split(" + ") and x.stops[0] == line.stops[-1]
        )
        if not name or count < MOST_STAY * len(stays):
            return line
        pause = sum(minutes for other, minutes in stays if other == name) / count
        return replace(line, onward=next(rows, ""), pause=round(pause, 4))

    return list(map(staying, lines))
