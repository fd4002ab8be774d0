"""The shapes of changed ways, and the distances along them in the agency's own unit."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ndp_jax.city.walks import in_metres
from ndp_jax.formats.gtfs.writing.calls import Kept, Template
from ndp_jax.formats.gtfs.writing.source import SourceFeed
from ndp_jax.formats.gtfs.writing.table import Row
from ndp_jax.phrases import unused
from ndp_jax.timetable.timetable import Timetable
from ndp_jax.timetable.trip import Trip

DISTANCE = "shape_dist_traveled"


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return np.nan


def _text(distance: float) -> str:
    return np.format_float_positional(distance, 6, trim="-")


def distances_of(
    today: Timetable, trip: Trip, kept: Sequence[Kept | None], like: Template
) -> list[str]:
    """Legs that are kept have the agency's lengths. All are empty if it does not give them."""
    own = np.array([_number(cells.get(DISTANCE, "")) for cells in like.cells])
    if not (
        np.isfinite(own[[0, -1]]).all() and (length := today.stops.kilometres(like.trip.pattern))
    ):
        return [""] * len(kept)
    unit = (own[-1] - own[0]) / length
    given = [old.cells.get(DISTANCE, "") if old else "" for old in kept]
    found = [given[0] if kept[0] == (like, 0) else "0"]
    for call, leg in enumerate(pairwise(trip.pattern), 1):
        before, step = kept[call - 1], _number(given[call]) - _number(given[call - 1])
        if not (before and before.leads_to(kept[call]) and step >= 0):
            step = unit * max(today.stops.kilometres(leg), 0.001)
        elif found[-1] == given[call - 1]:
            found.append(given[call])
            continue
        found.append(_text(float(found[-1]) + step))
    return found


class Shapes:
    def __init__(self, feed: SourceFeed, today: Timetable) -> None:
        self.feed, self.today = feed, today
        self._taken = set(feed.tables["shapes"].shape_id) | set(feed.tables["trips"].shape_id)
        self._made: dict[object, str] = {}

    def of(self, pattern: Sequence[int], distances: Sequence[str]) -> str:
        if (key := (*pattern, *distances)) not in self._made:
            self._made[key] = name = unused(f"changed-{len(self._made) + 1}", self._taken)
            self._add(name, pattern, distances)
        return self._made[key]

    def _add(self, name: str, pattern: Sequence[int], distances: Sequence[str]) -> None:
        table, points = self.feed["shapes"], list[tuple[str, str, str]]()
        measured = distances[-1] and DISTANCE in table.keys
        for call, leg in enumerate(pairwise(pattern)):
            path, far = self.today.stops.path(leg), [""] * len(self.today.stops.path(leg))
            if measured and len(path) > 1:
                along = np.append(
                    0, np.linalg.norm(np.diff(in_metres(path), axis=0), axis=1).cumsum()
                )
                ends = distances[call : call + 2]
                inner = np.interp(along[1:-1], along[[0, -1]], [*map(float, ends)])
                far = [ends[0], *map(_text, inner), ends[1]]
            # A leg begins where the last has ended, and two points may not share a distance.
            joined = bool(points and measured)
            for (lon, lat), distance in list(zip(path.tolist(), far, strict=True))[joined:]:
                if not points or points[-1][:2] != (f"{lat:.6f}", f"{lon:.6f}"):
                    points.append((f"{lat:.6f}", f"{lon:.6f}", distance))
        for number, (lat, lon, distance) in enumerate(points, 1):
            place = {"shape_pt_lat": lat, "shape_pt_lon": lon, "shape_pt_sequence": str(number)}
            table.add(Row(0, {"shape_id": name, **place, DISTANCE: distance}))
