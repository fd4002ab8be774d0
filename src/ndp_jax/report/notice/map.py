"""A line's map for paper: its way, the part that it leaves, its stops, and streets by their
names."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from ndp_jax.city.city import flatten
from ndp_jax.city.geometry import Geometry, unpack
from ndp_jax.city.stops import Leg, Points
from ndp_jax.city.walks import METRES_A_DEGREE, in_metres
from ndp_jax.phrases import some
from ndp_jax.timetable.patterns import usual_trips
from ndp_jax.timetable.timetable import Timetable

WIDTH, HEIGHT, MARGIN = 700, 380, 30
LEAST_METRES = 1200
"""Across a map."""
LETTER = 5.6
"""The pixels that one takes."""
ALONG = 25
"""Metres within which a way follows a street."""


class Label(NamedTuple):
    words: str
    x: float
    y: float
    angle: float
    kind: str


class LineMap(NamedTuple):
    paths: list[tuple[str, str]]
    """Each one's class, and its outline in SVG."""
    marks: list[tuple[Any, ...]]
    """The class and the position of each."""
    labels: list[Label]
    scale: tuple[float, str]
    """A bar's pixels, and its length in words."""


class Streets:
    def __init__(self, geometry: Geometry) -> None:
        self.geometry, self.lines = geometry, list(map(unpack, geometry.streets))
        self.waters = list(map(unpack, geometry.waters))
        named = [
            (name, _dense(x))
            for name, x in zip(geometry.street_names, self.lines, strict=False)
            if name
        ]
        self.names = [name for name, points in named for _ in points]
        self.points = np.vstack([np.zeros((0, 2)), *(points for _, points in named)])
        self.tree = KDTree(in_metres(self.points))

    def along(self, paths: Sequence[Points]) -> dict[str, Points]:
        """The streets that these paths follow for more than a crossing, each with its points
        there."""
        points, found = np.vstack([np.zeros((0, 2)), *map(_dense, paths)]), defaultdict(list)
        metres, nearest = self.tree.query(in_metres(points), distance_upper_bound=ALONG)
        for point, i in zip(points[metres < np.inf], nearest[metres < np.inf], strict=True):
            found[self.names[i]].append(point)
        return {name: np.array(x) for name, x in found.items() if len(x) * ALONG >= 150}


def _dense(path: Points) -> Points:
    along = np.append(0, np.linalg.norm(np.diff(in_metres(path), axis=0), axis=1).cumsum())
    steps = np.arange(0, along[-1] + 1, ALONG)
    return np.transpose([np.interp(steps, along, axis) for axis in path.T])


class _Sheet:
    """Degrees become pixels, and a label is only placed where it covers no other."""

    def __init__(self, points: Points) -> None:
        self.centre, self.labels, self._taken = (
            (points.min(0) + points.max(0)) / 2,
            list[Label](),
            np.zeros((0, 2)),
        )
        across = np.maximum(
            np.ptp(METRES_A_DEGREE * flatten(points, True, self.centre), axis=0), LEAST_METRES / 2
        )
        self.scale = float(((np.array([WIDTH, HEIGHT]) - 2 * MARGIN) / across).min())

    def pixels(self, points: Points) -> Points:
        flat = (
            self.scale * METRES_A_DEGREE * flatten(np.reshape(points, (-1, 2)), True, self.centre)
        )
        return flat * [1, -1] + [WIDTH / 2, HEIGHT / 2]

    def outline(self, lines: Iterable[Points]) -> str:
        drawn = (np.round(self.pixels(line)).astype(int) for line in lines)
        seen = (
            x[np.append(True, np.diff(x, axis=0).any(1))]
            for x in drawn
            if (x.max(0) >= 0).all() and (x.min(0) <= [WIDTH, HEIGHT]).all()
        )
        return "".join(
            "M" + "L".join(f"{x} {y}" for x, y in line.tolist()) for line in seen if len(line) > 1
        )

    def label(self, words: str, kind: str, middles: Iterable[Any], angle: float = 0) -> None:
        """At the first of these places that is free."""
        along = np.outer(
            np.linspace(-0.5, 0.5, len(words) + 1) * LETTER * len(words),
            [np.cos(angle), np.sin(angle)],
        )
        for middle in middles:
            covered = middle + along
            inside = ((covered > 8) & (covered < [WIDTH - 8, HEIGHT - 22])).all()
            if inside and cdist(covered, self._taken).min(initial=99) > 12:
                self._taken = np.vstack([self._taken, covered])
                self.labels.append(
                    Label(
                        words,
                        round(middle[0], 1),
                        round(middle[1], 1),
                        round(math.degrees(angle)),
                        kind,
                    )
                )
                return

    def name_stop(self, words: str, kind: str, point: Points) -> None:
        half = LETTER * len(words) / 2 + 9
        self.label(
            words,
            kind,
            self.pixels(point)[0]
            + np.array([[half, 0], [-half, 0], [0, -13], [0, 13], [half, 13], [-half, -13]]),
        )

    def name_street(self, words: str, points: Points) -> None:
        pixels = self.pixels(points)
        pixels = pixels[((pixels > 0) & (pixels < [WIDTH, HEIGHT])).all(1)]
        if len(pixels) > 1 and np.ptp(pixels, axis=0).max() > LETTER * len(words) / 3:
            middle = pixels[np.linalg.norm(pixels - pixels.mean(0), axis=1).argmin()]
            near = pixels[np.linalg.norm(pixels - middle, axis=1) < 50]
            x, y = np.linalg.svd(near - near.mean(0), full_matrices=False)[2][0]
            aside = 10 * np.array([-y, x])
            self.label(
                words, "street", [middle - aside, middle + aside], math.atan(y / (x or 1e-9))
            )


def _paths(timetable: Timetable, line: str) -> dict[Leg, Points]:
    ways = {trip.pattern for trip in timetable.lines.get(line, ())}
    return {leg: timetable.stops.path(leg) for way in sorted(ways) for leg in pairwise(way)}


def street_words(streets: Streets, today: Timetable, plan: Timetable, line: str) -> list[str]:
    old, new = (streets.along(list(_paths(x, line).values())) for x in (today, plan))
    gained, left = ([x for x in one if x not in other] for one, other in ((new, old), (old, new)))
    return [
        f"It {verb} along {some(names, 10)}."
        for verb, names in (("runs", gained), ("no longer runs", left))
        if names and new
    ]


def line_maps(
    streets: Streets, today: Timetable, plan: Timetable, line: str, closed: Sequence[int]
) -> Iterator[LineMap]:
    """The whole line and, if only a small part of it changes, that part."""
    old, new, stops = _paths(today, line), _paths(plan, line), plan.stops
    dropped, calls = (
        [x for leg, x in old.items() if leg not in new],
        {stop for leg in new for stop in leg},
    )
    # A leg to a stop that is only passed by now is still driven.
    driven = KDTree(in_metres(np.vstack([np.zeros((0, 2)), *map(_dense, new.values())])))
    dropped = [x for x in dropped if driven.query(in_metres(_dense(x)))[0].max() > 2 * ALONG]
    fresh = sorted(calls - {stop for leg in old for stop in leg}) if old else []
    ends = [
        x.pattern[i]
        for x in usual_trips(plan.lines.get(line) or today.lines[line]).values()
        for i in (0, -1)
    ]
    whole, changed = np.vstack([*old.values(), *new.values()]), stops.degrees[[*fresh, *closed]]
    sheets = [_Sheet(whole)]
    if len(changed) and (part := _Sheet(changed)).scale > 2.5 * sheets[0].scale:
        sheets.append(part)
    for sheet in sheets:
        names = {
            stops.name(x): (kind, x)
            for kind, own in (("stop", calls), ("closed", closed), ("new", fresh), ("end", ends))
            for x in own
        }
        for kinds in (
            ("end",),
            ("new", "closed") * (sheet is sheets[-1]),
            ("street",),
            ("stop",) * (not streets.names),
        ):
            for name, (kind, stop) in ((name, x) for name, x in names.items() if x[0] in kinds):
                if kind == "end" or len(sheet.labels) < 14:
                    sheet.name_stop(name, kind, stops.degrees[stop])
            for name, points in (
                streets.along([*new.values(), *dropped]).items() if "street" in kinds else ()
            ):
                sheet.name_street(name, points)
        for name, *point in streets.geometry.towns[:60]:
            sheet.label(name, "town", sheet.pixels(np.array(point)))
        main, others = (
            streets.geometry.main_streets,
            {x.pattern for x in plan.trips if x.line != line},
        )
        layers = {
            "lake": [x for x in streets.waters if (x[0] == x[-1]).all()],
            "river": [x for x in streets.waters if (x[0] != x[-1]).any()],
            "street": streets.lines[main:] if sheet.scale > 0.03 else [],
            "road": streets.lines[:main]
            or (list(map(stops.path, sorted(others))) if not streets.lines else []),
            "dropped": dropped,
            "way": new.values(),
        }
        marks = [
            (kind, *np.round(sheet.pixels(stops.degrees[x])[0], 1).tolist())
            for kind, own in (("stop", sorted(calls)), ("new", fresh), ("closed", closed))
            for x in own
        ]
        metres = max(
            x * 10**k
            for k in range(1, 6)
            for x in (1, 2, 5)
            if x * 10**k * sheet.scale <= 140 or k == x == 1
        )
        bar = (
            round(metres * sheet.scale),
            f"{metres} m" if metres < 1000 else f"{metres // 1000} km",
        )
        yield LineMap(
            [(kind, sheet.outline(x)) for kind, x in layers.items()], marks, sheet.labels, bar
        )
