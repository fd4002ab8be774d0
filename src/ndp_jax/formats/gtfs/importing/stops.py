"""A feed's stops: mending impossible positions, and merging those that are one place."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from ndp_jax.city.walks import in_metres
from ndp_jax.errors import InputError
from ndp_jax.formats.gtfs.feed import EXTRA, FeedTables
from ndp_jax.phrases import counted, some

QUICKEST = {True: 200 / 3.6, False: 500 / 3.6}
"""Metres a second that no bus, and no train, reaches between two stops."""
WIDEST_STATION = 600
"""Metres."""
ROUNDING_SECONDS = 60


def read_places(tables: FeedTables, used: pd.Series) -> pd.DataFrame:
    """By stop id: name, code, lon, lat, and the station that it is a platform of, or itself."""
    degrees = {name: tables.numbers("stops", f"stop_{name}") for name in ("lon", "lat")}
    stops = tables["stops"].assign(**degrees)
    in_use = stops.stop_id.isin(used)
    stops = stops[~tables.damage("stops", stops[EXTRA] != "", EXTRA, "", in_use)]
    first = stops.groupby("stop_id")[["lon", "lat"]].transform("first")
    elsewhere = (stops[["lon", "lat"]] - first).abs().max(axis=1) > 3e-4
    twice, clash = stops.stop_id.duplicated(), elsewhere & in_use[stops.index]
    stops = stops[~tables.damage("stops", twice, "stop_id", "is given twice", clash)]
    lon, lat = stops.lon.abs(), stops.lat.abs()
    on_earth = (lon <= 180) & (lat <= 90) & (lon + lat > 1e-3)
    places = stops[["lon", "lat"]].where(on_earth).assign(id=stops.stop_id, name=stops.stop_name)
    has_parent = stops.parent_station.isin(stops.stop_id) & (stops.parent_station != "")
    stations = stops.parent_station.where(has_parent, stops.stop_id)
    is_kerb = stops.location_type.isin(["", "0", "0.0"])
    return places.assign(station=stations, code=stops.stop_code, is_kerb=is_kerb).set_index("id")


def _misplaced(places: pd.DataFrame, trips: pd.DataFrame, calls: pd.DataFrame) -> pd.Index:
    """Stops that no vehicle could reach in time from any neighbour, though those lie well."""
    calls = calls[calls.stop_id.map(places.lon).notna()]
    points = in_metres(places.loc[calls.stop_id, ["lon", "lat"]].to_numpy())
    by_trip = calls.groupby("trip_id")
    arrives, leaves = by_trip.arrives.bfill().to_numpy(), by_trip.leaves.ffill().to_numpy()
    seconds = (arrives[1:] - leaves[:-1]) % 86400
    speeds = calls.trip_id.map(trips.set_index("trip_id").is_bus).map(QUICKEST).to_numpy(float)[1:]
    metres, ids = np.linalg.norm(np.diff(points, axis=0), axis=1), calls.stop_id.to_numpy()
    impossible = metres > speeds * (seconds + ROUNDING_SECONDS)
    legs = pd.DataFrame({"a": ids[:-1], "b": ids[1:], "impossible": impossible})
    legs = legs[(calls.trip_id.to_numpy()[1:] == calls.trip_id.to_numpy()[:-1]) & (metres > 0)]
    legs = pd.concat([legs, legs.rename(columns={"a": "b", "b": "a"})])
    legs = legs.groupby(["a", "b"]).impossible.all().reset_index()
    from_the_middle = np.linalg.norm(points - np.median(points, 0), axis=1)
    remote = pd.Series(from_the_middle, ids).groupby(level=0).first()
    cut_off = legs.groupby("a").impossible.all()
    # Of two stops with no other neighbours, the one farther from the town is the wrong one.
    blamed = legs[~legs.b.map(cut_off).astype(bool) | (legs.a.map(remote) > legs.b.map(remote))]
    lone = cut_off.index[cut_off & cut_off.index.isin(blamed.a)]
    astray = legs.a[legs.impossible & (legs.a.map(remote) > max(1e5, 10 * remote.median()))]
    far = remote.index[remote >= remote[astray].min() - 5e3] if len(astray) else lone
    return lone.union(far)


def mend_places(
    places: pd.DataFrame, trips: pd.DataFrame, calls: pd.DataFrame, notes: list[str], path: object
) -> pd.DataFrame:
    """Put a stop with an impossible position between its neighbours. Its `placed` is then False."""
    if calls.stop_id.map(places.lon).isna().all():
        raise InputError(
            f"{path}: no stop of the day's trips has a position in degrees in stops.txt"
        )
    misplaced = places.index.isin(_misplaced(places, trips, calls))
    places = places.assign(placed=places.lon.notna() & ~misplaced)
    trusted = places.placed | ~places.placed[calls.stop_id].any()
    places[["lon", "lat"]] = places[["lon", "lat"]].where(trusted)
    lost = calls[calls.trip_id.isin(calls.trip_id[~calls.stop_id.map(places.placed).astype(bool)])]
    if wrong := list(lost.stop_id[~lost.stop_id.map(places.placed).astype(bool)].unique()):
        for axis in ("lon", "lat"):
            by_trip = lost.stop_id.map(places[axis]).groupby(lost.trip_id)
            sides = pd.concat([by_trip.ffill(), by_trip.bfill()], axis=1)
            between = sides.mean(axis=1).groupby(lost.stop_id).mean()
            places.loc[wrong, axis] = between[wrong].fillna(places[axis][calls.stop_id].median())
        names = [f"{stop} ({places.name[stop]})" if places.name[stop] else stop for stop in wrong]
        notes.append(
            f"Impossible positions at {counted(len(wrong), 'stop')}, each now drawn by its "
            "neighbours, "
            f"and neither merged nor joined by walks: {some(names, 30)}"
        )
    return places


def merge_stops(places: pd.DataFrame, used: Collection[str], radius: float) -> pd.Series:
    """The id under which each used stop goes on: its station's, or that of one nearby.

    Nearest pairs merge first, and only while all of a group stay within `radius` metres of each
    other, so that the stops along a street do not chain into one.
    """
    platforms = places[places.index.isin(used)]
    stations = platforms[platforms.placed].groupby("station", sort=False)[["lon", "lat"]].mean()
    points, groups = in_metres(stations.to_numpy()), [[i] for i in range(len(stations))]
    pairs = KDTree(points).query_pairs(radius, output_type="ndarray")[: None if radius else 0]
    apart = np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1)
    for a, b in pairs[np.lexsort((*pairs.T, apart))]:
        widest = cdist(points[groups[a]], points[groups[b]]).max()
        if groups[a] is not groups[b] and widest <= radius:
            merged = sorted(groups[a] + groups[b])
            for member in merged:
                groups[member] = merged
    leaders = stations.index[[group[0] for group in groups]]
    return platforms.station.map(pd.Series(leaders, stations.index)).fillna(platforms.station)


def scattered_stations(places: pd.DataFrame, used: pd.Series) -> list[str]:
    """A station's platforms become one stop, however far apart they are."""
    platforms = places[places.index.isin(used) & places.placed]
    metres = pd.DataFrame(in_metres(platforms[["lon", "lat"]].to_numpy())).groupby(
        platforms.station.to_numpy()
    )
    across = ((metres.max() - metres.min()) ** 2).sum(axis=1) ** 0.5
    far = [f"{station} ({x:,.0f} m)" for station, x in across[across > WIDEST_STATION].items()]
    return [
        f"Warning: the platforms of these stations are far "
        f"apart, yet count as one stop: {some(far)}"
    ] * bool(far)
