"""The legs that the streets allow: from each stop to the next ones, on their own side."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice, takewhile
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ndp_jax.city.city import flatten
from ndp_jax.city.stops import Leg, Points, length_of
from ndp_jax.city.walks import EARTH_RADIUS
from ndp_jax.formats.gtfs.importing.shapes import simplified
from ndp_jax.formats.osm.calibration import Drives, predict
from ndp_jax.formats.osm.pieces import cut_up
from ndp_jax.formats.osm.reading import TurnRule, Way
from ndp_jax.formats.osm.streets import MOST_DETOUR, STOP_TO_STREET
from ndp_jax.formats.osm.turns import Turns
from ndp_jax.phrases import counted
from ndp_jax.quickest import QuickestWays
from ndp_jax.timetable.legs import Legs, headings
from ndp_jax.timetable.timetable import Timetable

CANDIDATES = 40
OFF_CENTRE = 1.5
"""Metres from the middle of the street at which a stop is plainly on one side."""
LONGEST_LEG = 600
"""Seconds at the streets' own speeds."""
MOST_NEXT = 10
"""Legs from one stop. Others are reached by way of these."""
SHARPEST_TURN = -0.9
"""As a cosine. No bus makes a hairpin turn at one point."""


class Stretch(NamedTuple):
    """Pieces that a bus has to drive one after another, up to a stop, a choice or another way."""

    pieces: list[int]
    seconds: float
    """To the start of the last."""
    onward: list[int]


class Entry(NamedTuple):
    """Where a bus enters a stretch."""

    piece: int
    passed: tuple[int, ...]
    """The ways that it has come by, as far back as a turn restriction asks."""
    under_way: bool
    """False where it starts, since it may come round to that stretch again."""


class DirectedStreets:
    def __init__(
        self, timetable: Timetable, ways: Sequence[Way], turns: Sequence[TurnRule]
    ) -> None:
        self.timetable, self.pieces = timetable, cut_up(ways)
        self.centre = timetable.stops.degrees.mean(0)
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
        here = self._flat(self.timetable.stops.degrees)
        tree = KDTree(self.starts + self.steps / 2)
        near = tree.query(here, range(1, min(CANDIDATES, len(self.starts)) + 1))[1]
        offsets = here[:, None] - self.starts[near]
        ahead = self.steps[near] / self.metres[near, None]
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

        def ahead(state: Entry) -> list[tuple[float, int]]:
            berths = self.berths.get(self._stretch(state.piece).pieces[-1], ())
            wanted = (x for x in berths if goal is None or x[1] == goal)
            return [x for x in wanted if state.under_way or x > (along, stop)]

        def steps(state: Entry) -> Iterator[tuple[Entry, float]]:
            last = (stretch := self._stretch(state.piece)).pieces[-1]
            for onward in () if ahead(state) else stretch.onward:
                if self.turns.allows(state.passed, self.heads[last], self.ways[onward]):
                    passed = self.turns.passing(state.passed, self.ways[onward])
                    yield Entry(onward, passed, True), stretch.seconds + self.seconds[last]

        behind = along * self.seconds[piece]
        search = QuickestWays([Entry(piece, (self.ways[piece],), False)], steps)
        for seconds, state in takewhile(lambda x: x[0] - behind <= limit, search):
            if berths := ahead(state):
                (share, reached), stretch = min(berths), self._stretch(state.piece)
                seconds += stretch.seconds + share * self.seconds[stretch.pieces[-1]] - behind
                yield reached, seconds, self._path(search.way_to(state), along, share)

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

    def _path(self, way: Sequence[Entry], first: float, last: float) -> Points:
        ends = self.pieces.ends[[x for entry in way for x in self._stretch(entry.piece).pieces]]
        start, end = (a + x * (b - a) for (a, b), x in ((ends[0], first), (ends[-1], last)))
        return np.vstack([start, ends[:-1, 1], end])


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
        if length_of(path) <= MOST_DETOUR * timetable.stops.apart(*leg) + 300
    }
    known = [leg for leg in found if leg in direct and driven.get(leg, 0) > 0]
    times = predict(
        Drives.of([found[leg] for leg in known]),
        np.array([driven[leg] for leg in known]),
        Drives.of(list(found.values())),
    )
    notes.append(
        f"Streets: buses keep {'left' if streets.keeps_left else 'right'}. Changes may use "
        f"{counted(len(found.keys() - driven.keys()), 'new leg')}, within "
        f"{counted(len(turns), 'turn restriction')}"
    )
    # Some feeds' shapes only join the stops.
    shaped = {leg: path for leg, path in timetable.stops.paths.items() if len(path) > 2}
    shapeless = {leg: x for leg, x in driven.items() if leg not in shaped}
    drawn = {leg: path for leg, (_, path) in found.items() if leg in direct or leg not in driven}
    drawn |= streets.drawn({leg: x for leg, x in shapeless.items() if leg not in drawn})
    paths = {leg: simplified(path).round(5) for leg, path in drawn.items()}
    timed = dict(zip(found, np.maximum(np.round(times), 1).astype(int).tolist(), strict=True))
    paths = {**timetable.stops.paths, **paths, **shaped}
    return replace(timetable, stops=replace(timetable.stops, paths=paths, street_legs=timed))
