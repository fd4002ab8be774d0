"""A feed's stops, and merging those that are one place to a passenger."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from jaxtyping import Float
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from ndp_jax.io.gtfs.feed import Tables

EARTH_RADIUS = 6_371_000


def in_metres(places: pd.DataFrame) -> Float[np.ndarray, "places 3"]:
    """Points in space, whose distances are those on the ground across a city."""
    lat, lon = np.radians(places[["lat", "lon"]].to_numpy(float)).T
    return EARTH_RADIUS * np.stack(
        [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], 1
    )


def read_places(tables: Tables) -> pd.DataFrame:
    """By stop id: name, lat, lon, and the station that it is a platform of, or else itself."""
    stops = tables["stops"]
    needed = stops.stop_id.isin(tables["stop_times"].stop_id)
    places = pd.DataFrame({"id": stops.stop_id, "name": stops.stop_name})
    for name, most in (("lat", 90), ("lon", 180)):
        places[name] = tables.numbers("stops", f"stop_{name}", blank=True)
        off_earth = needed & ~(places[name].abs() <= most)
        tables.refuse("stops", off_earth, f"stop_{name}", f"is not from -{most} to {most}")
    has_parent = stops.parent_station.isin(stops.stop_id)
    return places.assign(station=stops.parent_station.where(has_parent, stops.stop_id)).set_index(
        "id"
    )


def merge_stops(places: pd.DataFrame, used: Collection[str], radius: float) -> pd.Series:
    """The id under which each used stop goes on: its station's, or that of one nearby.

    Nearest pairs merge first, and only while all of a group stay within `radius` metres of each
    other, so that the stops along a street do not chain into one.
    """
    platforms = places[places.index.isin(used)]
    stations = platforms.groupby("station", sort=False)[["lat", "lon"]].mean()
    points, groups = in_metres(stations), [[i] for i in range(len(stations))]
    pairs = (
        KDTree(points).query_pairs(radius, output_type="ndarray")
        if radius
        else np.zeros((0, 2), int)
    )
    apart = np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1)
    for a, b in pairs[np.lexsort((*pairs.T, apart))]:
        if (
            groups[a] is not groups[b]
            and cdist(points[groups[a]], points[groups[b]]).max() <= radius
        ):
            merged = sorted(groups[a] + groups[b])
            for member in merged:
                groups[member] = merged
    leaders = stations.index[[group[0] for group in groups]]
    return platforms.station.map(pd.Series(leaders, stations.index))
