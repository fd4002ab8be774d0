"""Cutting the shapes of a feed's trips into the paths between their stops."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import shapely
from jaxtyping import Float, Int
from scipy.spatial.distance import cdist

from ndp_jax.city.walks import in_metres
from ndp_jax.formats.gtfs.feed import FeedTables
from ndp_jax.formats.gtfs.importing.trips import FeedTrip

Paths = dict[tuple[int, int], Float[np.ndarray, "k 2"]]
"""Degrees between two stops, the first of which has the lower number."""
FARTHEST = 150
"""Metres from its shape beyond which a stop is joined by straight lines."""
SMOOTHING = 4e-5
MOST_POINTS = 20_000


def simplified(
    points: Float[np.ndarray, "k 2"], degrees: float = SMOOTHING
) -> Float[np.ndarray, "fewer 2"]:
    if len(points) < 3:
        return points
    line = shapely.simplify(shapely.linestrings(points), degrees, preserve_topology=False)
    return shapely.get_coordinates(line)


def read_shapes(tables: FeedTables) -> dict[str, Float[np.ndarray, "k 2"]]:
    columns = "lon", "lat", "sequence"
    points = pd.DataFrame({name: tables.numbers("shapes", f"shape_pt_{name}") for name in columns})
    sound = (points.lon.abs() <= 180) & (points.lat.abs() <= 90)
    sound &= (points.lon != 0) | (points.lat != 0)
    points = points[sound].sort_values("sequence", kind="stable")
    by_shape = points.groupby(tables["shapes"].shape_id)
    return {str(name): rows[["lon", "lat"]].to_numpy() for name, rows in by_shape}


def _match(apart: Float[np.ndarray, "stops points"]) -> Int[np.ndarray, " stops"]:
    """The nearest point to each stop, such that they follow one another, as on a loop they must."""
    totals = [apart[0]]
    for row in apart[1:]:
        totals.append(row + np.minimum.accumulate(totals[-1]))
    chosen = [apart.shape[1] - 1]
    for total in reversed(totals):
        chosen.append(int(total[: chosen[-1] + 1].argmin()))
    return np.array(chosen[:0:-1])


def cut_shapes(
    trips: Sequence[FeedTrip], shapes: Mapping[str, Float[np.ndarray, "k 2"]], places: pd.DataFrame
) -> dict[tuple[str, str], Float[np.ndarray, "k 2"]]:
    """From one of the feed's stops to the next. Of several, that of the commonest trip is taken."""
    paths: dict[tuple[str, str], Float[np.ndarray, "k 2"]] = {}
    for (name, stops), _ in Counter((x.shape, tuple(x.stops)) for x in trips).most_common():
        if all(leg in paths for leg in pairwise(stops)) or len(shapes.get(name, ())) < 2:
            continue
        line = shapely.linestrings(simplified(shapes[name]))
        line = shapely.segmentize(line, max(2e-4, line.length / MOST_POINTS))
        points = shapely.get_coordinates(line)
        degrees = places.loc[list(stops), ["lon", "lat"]].to_numpy()
        chosen = _match(apart := cdist(in_metres(degrees), in_metres(points)))
        near = apart[np.arange(len(stops)), chosen] <= FARTHEST
        for i, leg in enumerate(pairwise(stops)):
            if near[i] and near[i + 1] and leg not in paths:
                paths[leg] = simplified(points[chosen[i] : chosen[i + 1] + 1])
    return paths


def between_places(paths: Mapping[tuple[str, str], Any], index: Mapping[str, int]) -> Paths:
    found: Paths = {}
    for (a, b), path in (((index[a], index[b]), path) for (a, b), path in paths.items()):
        if a != b:
            found.setdefault((min(a, b), max(a, b)), path if a < b else path[::-1])
    return found
