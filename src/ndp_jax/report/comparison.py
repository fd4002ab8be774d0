"""The page of `compare`. It has no scripts."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ndp_jax.city.city import City, flatten
from ndp_jax.network.timetable import Points, Timetable
from ndp_jax.report.page import load_template
from ndp_jax.results.timetables import ComparisonRecord, TimetableFigures

SIDE = 1000
"""Of a map, in its own units."""


class Drawn(NamedTuple):
    """One timetable's map: paths for SVG by their class, and marked stops."""

    box: str
    unit: float
    paths: list[tuple[str, str]]
    marks: list[tuple[str, float, float, str]]


def _legs(timetable: Timetable, lines: Iterable[str]) -> dict[tuple[float, ...], Points]:
    """By where their stops are, which holds from one feed to another."""
    patterns = {trip.pattern for line in lines for trip in timetable.lines.get(line, ())}
    legs = sorted({leg for pattern in patterns for leg in pairwise(pattern)})
    return {
        tuple(timetable.degrees[list(leg)].ravel().round(4)): timetable.path(leg) for leg in legs
    }


def _draw(city: City, today: Timetable, other: Timetable, figures: TimetableFigures) -> Drawn:
    centre = today.degrees[today.served].mean(0)
    scale = SIDE / (np.ptp(flatten(today.degrees[today.served], True), axis=0).max() or 1)

    def flat(degrees: Points) -> Points:
        return flatten(degrees, True, centre) * [scale, -scale]

    def outline(lines: Iterable[Points]) -> str:
        return "".join(
            "M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in flat(line).tolist()) for line in lines
        )

    before, after = (_legs(one, figures.differences) for one in (today, other))
    layers = {
        "same": list(_legs(other, other.lines.keys() - figures.differences.keys()).values()),
        "changed": [path for leg, path in after.items() if leg in before],
        "dropped": [path for leg, path in before.items() if leg not in after],
        "added": [path for leg, path in after.items() if leg not in before],
    }
    shown = [*before.values(), *after.values()] or layers["same"] or [today.degrees]
    points = flat(np.concatenate(shown))
    margin = 0.06 * np.ptp(points, axis=0).max() + 5
    low, size = points.min(0) - margin, np.ptp(points, axis=0) + 2 * margin
    where = {stop.id: (stop.lon, stop.lat) for stop in other.stops}
    where |= dict(zip(city.ids, np.asarray(city.positions).tolist(), strict=True))
    marks: Any = [
        (kind, *flat(np.array([where[stop]]))[0].round(1).tolist(), name)
        for kind, stops in (("dropped", figures.stops_lost), ("added", figures.stops_gained))
        for stop, name in stops.items()
    ]
    box = " ".join(f"{x:.1f}" for x in (*low, *size))
    return Drawn(
        box, float(size.max()) / 150, [(kind, outline(x)) for kind, x in layers.items()], marks
    )


def comparison_page(compared: ComparisonRecord, city: City, timetables: Sequence[Timetable]) -> str:
    pairs = zip(timetables, compared.timetables, strict=True)
    maps = [_draw(city, timetables[0], timetable, figures) for timetable, figures in pairs]
    credit = city.geometry.credit if city.geometry else ""
    return load_template("comparison.html").render(compared=compared, maps=maps, credit=credit)
