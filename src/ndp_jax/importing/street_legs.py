"""The legs that the streets allow: from each stop to the next ones, on their own side."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from heapq import heappop, heappush
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float, Int
from scipy.spatial import KDTree

from ndp_jax.city.city import flatten
from ndp_jax.city.walks import EARTH_RADIUS, in_metres
from ndp_jax.importing.calibration import Drives, predict
from ndp_jax.importing.shapes import simplified
from ndp_jax.importing.streets import MOST_DETOUR, STOP_TO_STREET
from ndp_jax.importing.turns import Turns
from ndp_jax.io.osm import TurnRule, Way
from ndp_jax.network.legs import Legs, headings
from ndp_jax.network.timetable import Leg, Points, Timetable, length_of
from ndp_jax.phrases import counted

PIECE = 25
"""Metres. Longer stretches of a way are cut up, so that the nearest are found by their middles."""
CANDIDATES = 40
OFF_CENTRE = 1.5
"""Metres from the middle of the street at which a stop is plainly on one side."""
LONGEST_LEG = 600
"""Seconds at the streets' own speeds."""
MOST_NEXT = 10
"""Legs from one stop. Others are reached by way of these."""
SHARPEST_TURN = -0.9
"""As a cosine. No bus makes a hairpin turn at one point."""


class Pieces(NamedTuple):
    """Short stretches of street, one for each direction in which a bus may drive."""

    tail: Int[np.ndarray, " pieces"]
    head: Int[np.ndarray, " pieces"]
    """OpenStreetMap's nodes, or numbers of our own between them."""
    ends: Float[np.ndarray, "pieces 2 2"]
    way: Int[np.ndarray, " pieces"]
    speed: Float[np.ndarray, " pieces"]


class Stretch(NamedTuple):
    """Pieces that a bus has to drive one after another, up to a stop, a choice or another way."""

    pieces: list[int]
    seconds: float
    """To the start of the last."""
    onward: list[int]


def _cut_up(ways: Sequence[Way]) -> Pieces:
    nodes, points = (np.concatenate([getattr(way, x) for way in ways]) for x in ("nodes", "points"))
    owner = np.repeat(np.arange(len(ways)), [len(way.nodes) for way in ways])
    metres = np.linalg.norm(np.diff(in_metres(points), axis=0), axis=1)
    parts = np.clip(np.ceil(metres / PIECE), 1, 300).astype(int) * (np.diff(owner) == 0)
    first = np.repeat(np.arange(len(parts)), parts)
    step = np.arange(len(first)) - (np.cumsum(parts) - parts)[first]
    tail = np.where(step == 0, nodes[first], nodes.max() + 1 + np.arange(len(first)))
    head = np.where(step == parts[first] - 1, nodes[first + 1], np.roll(tail, -1))
    shares = (step[:, None] + [0, 1]) / parts[first, None]
    ends = points[first, None] + shares[..., None] * (points[first + 1] - points[first])[:, None]
    ids, speeds, one_way = (
        np.array([getattr(way, x) for way in ways])[owner[first]]
        for x in ("id", "speed", "one_way")
    )
    forwards, backwards = (tail, head, ends, ids, speeds), (head, tail, ends[:, ::-1], ids, speeds)
    both = zip(forwards, backwards, strict=True)
    return Pieces(*(np.concatenate([a[one_way >= 0], b[one_way <= 0]]) for a, b in both))


class DirectedStreets:
    def __init__(
        self, timetable: Timetable, ways: Sequence[Way], turns: Sequence[TurnRule]
    ) -> None:
        self.timetable, self.pieces = timetable, _cut_up(ways)
        self.centre = timetable.degrees.mean(0)
        ends = self._flat(self.pieces.ends)
        self.starts, self.steps = ends[:, 0], ends[:, 1] - ends[:, 0]
        self.metres = np.maximum(np.linalg.norm(self.steps, axis=1), 1e-3)
        self.seconds = (3.6 * self.metres / self.pieces.speed).tolist()
        self.leaving, self.turns = defaultdict(list), Turns(turns, ways)
        for piece, node in enumerate(self.pieces.tail.tolist()):
            self.leaving[node].append(piece)
        self.heads, self.ways = self.pieces.head.tolist(), self.pieces.way.tolist()
        self.bearings = (self.steps / self.metres[:, None]).tolist()
        self.berths: dict[int, list[tuple[float, int]]] = defaultdict(list)
        """On each piece: how far along each stop is."""
        self._stretches: dict[int, Stretch] = {}
        self.keeps_left = self._place_stops()

    def _flat(self, degrees: Any) -> Any:
        return flatten(degrees, True, self.centre) * np.radians(EARTH_RADIUS)

    def _place_stops(self) -> bool:
        """A stop faces as its buses do. One without any is on the side where the others are."""
        here = self._flat(self.timetable.degrees)
        tree = KDTree(self.starts + self.steps / 2)
        near = tree.query(here, range(1, min(CANDIDATES, len(self.starts)) + 1))[1]
        offsets, ahead = (
            here[:, None] - self.starts[near],
            self.steps[near] / self.metres[near, None],
        )
        along = np.clip((offsets * ahead).sum(2) / self.metres[near], 0, 1)
        gaps = np.linalg.norm(offsets - along[..., None] * self.steps[near], axis=2)
        left = ahead[..., 0] * offsets[..., 1] - ahead[..., 1] * offsets[..., 0]
        facing, votes = headings(self.timetable), 0

        def berth(stop: int, costs: Any) -> Any:
            best = np.argmin(np.where(gaps[stop] <= STOP_TO_STREET, gaps[stop] + costs, np.inf))
            berths = self.berths[near[stop, best]]
            if gaps[stop, best] > STOP_TO_STREET or costs[best] == np.inf:
                return 0
            berths += [(along[stop, best], stop)] * all(stop != other for _, other in berths)
            return left[stop, best]

        for stop, ways in facing.items():
            cosines = (ahead[stop] @ way for way in ways)
            sides = [berth(stop, np.where(x > 0, 25 * (1 - x), np.inf)) for x in cosines]
            votes += np.sign(sides[0]) * (len(sides) == 1 and abs(sides[0]) > OFF_CENTRE)
        rail = {stop for trip in self.timetable.trips if not trip.is_bus for stop in trip.pattern}
        for stop in sorted(set(range(len(here))) - facing.keys() - rail):
            berth(stop, np.where(left[stop] * (1 if votes > 0 else -1) >= 0, 0, 10))
        return bool(votes > 0)

    def _onward(self, piece: int) -> list[int]:
        (x, y), bearings = self.bearings[piece], self.bearings
        leaving = self.leaving[self.heads[piece]]
        return [p for p in leaving if x * bearings[p][0] + y * bearings[p][1] > SHARPEST_TURN]

    def _stretch(self, piece: int) -> Stretch:
        if piece not in self._stretches:
            pieces, way = [piece], self.ways[piece]
            while len(onward := self._onward(pieces[-1])) == 1 and not self.berths.get(pieces[-1]):
                if self.ways[onward[0]] != way or onward[0] == piece or len(pieces) > 1000:
                    break
                pieces += onward
            seconds = sum(self.seconds[p] for p in pieces[:-1])
            self._stretches[piece] = Stretch(pieces, seconds, onward)
        return self._stretches[piece]

    def next_stops(
        self,
        piece: int,
        along: float,
        stop: int,
        goal: int | None = None,
        limit: float = LONGEST_LEG,
    ) -> Iterator[tuple[int, float, Points]]:
        """Each stop that a bus reaches from here before any other: its seconds and its path.

        With a `goal`, it passes the others by.
        """
        queue = [(-along * self.seconds[piece], piece, (self.ways[piece],), -1)]
        seen, trail = set(), list[tuple[Stretch, int]]()
        while queue and queue[0][0] <= limit:
            seconds, entry, passed, before = heappop(queue)
            if (state := (entry, passed)) in seen:
                continue
            if before >= 0:  # It may come round to where it started.
                seen.add(state)
            trail.append((stretch := self._stretch(entry), before))
            last, seconds = stretch.pieces[-1], seconds + stretch.seconds
            berths = self.berths.get(last)
            berths = berths and [x for x in berths if goal is None or x[1] == goal]
            if berths and (ahead := [x for x in berths if before >= 0 or x > (along, stop)]):
                share, reached = min(ahead)
                yield reached, seconds + share * self.seconds[last], self._path(trail, along, share)
                continue
            for onward in stretch.onward:
                if self.turns.allows(passed, self.heads[last], self.ways[onward]):
                    ways: Any = self.turns.passing(passed, self.ways[onward])
                    heappush(queue, (seconds + self.seconds[last], onward, ways, len(trail) - 1))

    def drawn(self, legs: Mapping[Leg, float]) -> Iterator[tuple[Leg, Points]]:
        """The paths of legs that buses drive in so many seconds, where the streets agree."""
        stands = {
            stop: (piece, along) for piece, here in self.berths.items() for along, stop in here
        }
        for (a, b), seconds in legs.items():
            if a != b and a in stands and b in stands:
                limit = min(2 * seconds + 120, LONGEST_LEG)
                for *_, path in islice(self.next_stops(*stands[a], a, b, limit), 1):
                    yield (a, b), path

    def _path(self, trail: Sequence[tuple[Stretch, int]], first: float, last: float) -> Points:
        """To the last of the `trail`. Each of its stretches has the position of the one before."""
        pieces, before = list[int](), len(trail) - 1
        while before >= 0:
            stretch, before = trail[before]
            pieces[:0] = stretch.pieces
        ends = self.pieces.ends[pieces]
        start, end = (a + x * (b - a) for (a, b), x in ((ends[0], first), (ends[-1], last)))
        return np.vstack([start, ends[:-1, 1], end])


def _drives(legs: Sequence[tuple[float, Points]]) -> Drives:
    middles = np.reshape([in_metres(path).mean(0) for _, path in legs], (-1, 3))
    return Drives(
        np.array([x for x, _ in legs]), np.array([length_of(x) for _, x in legs]), middles
    )


def with_street_legs(
    timetable: Timetable, ways: Sequence[Way], turns: Sequence[TurnRule], notes: list[str]
) -> Timetable:
    """Their times are calibrated on the legs that buses drive, whose own shapes stay."""
    if not (ways := [way for way in ways if way.speed]):
        return timetable
    streets, found = DirectedStreets(timetable, ways, turns), dict[Leg, tuple[float, Points]]()
    for piece, berths in list(streets.berths.items()):
        for along, a in berths:
            for b, seconds, path in islice(streets.next_stops(piece, along, a), MOST_NEXT):
                if a != b and seconds < found.get((a, b), (np.inf,))[0]:
                    found[a, b] = max(seconds, 1), path
    if not found:
        return timetable
    driven = Legs(timetable).mean_seconds
    direct = {
        leg
        for leg, (_, path) in found.items()
        if length_of(path) <= MOST_DETOUR * timetable.apart(*leg) + 300
    }
    known = [leg for leg in found if leg in direct and driven.get(leg, 0) > 0]
    times = predict(
        _drives([found[leg] for leg in known]),
        np.array([driven[leg] for leg in known]),
        _drives(list(found.values())),
    )
    notes.append(
        f"Streets: buses keep {'left' if streets.keeps_left else 'right'}. Changes may use "
        f"{counted(len(found.keys() - driven.keys()), 'new leg')}, within "
        f"{counted(len(turns), 'turn restriction')}"
    )
    # Some feeds' shapes only join the stops.
    shaped = {leg: path for leg, path in timetable.paths.items() if len(path) > 2}
    shapeless = {leg: x for leg, x in driven.items() if leg not in shaped}
    drawn = {leg: path for leg, (_, path) in found.items() if leg in direct or leg not in driven}
    drawn |= streets.drawn({leg: x for leg, x in shapeless.items() if leg not in drawn})
    paths = {leg: simplified(path).round(5) for leg, path in drawn.items()}
    timed = dict(zip(found, np.maximum(np.round(times), 1).astype(int).tolist(), strict=True))
    return replace(timetable, paths={**timetable.paths, **paths, **shaped}, street_legs=timed)
