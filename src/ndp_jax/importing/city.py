"""From a feed to a city and today's routes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ndp_jax.errors import InputError
from ndp_jax.importing.demand import counted_demand, gravity
from ndp_jax.importing.lines import choose_routes, time_links
from ndp_jax.importing.stops import in_metres, merge_stops, read_places
from ndp_jax.importing.trips import day_of_trips
from ndp_jax.io.gtfs.feed import Tables
from ndp_jax.io.tables.pairs import Pairs
from ndp_jax.model.city import MOST_STOPS, City
from ndp_jax.phrases import counted

WALK = 500
"""Metres within which the demand of a stop that is dropped moves to the nearest one left."""


@dataclass(frozen=True)
class Imported:
    city: City
    day: date
    routes: dict[str, list[str]]
    """By the name of their line."""
    fates: list[list[str]]
    """For each stop of the feed: its id, its name, the city's stop, and what became of it."""
    notes: list[str]


def _fates(places: pd.DataFrame, merged: pd.Series, stops: pd.DataFrame) -> pd.DataFrame:
    """`stop` is the city's stop that takes each feed stop's demand, or empty."""
    home = merged.reindex(places.index).fillna(
        places.station.map(merged.groupby(places.station).first())
    )
    kept = home.isin(stops.index)
    metres, nearest = KDTree(in_metres(stops)).query(
        in_metres(places.fillna({"lat": 90, "lon": 0}))
    )
    near = pd.Series(stops.index[nearest], places.index).where(metres <= WALK, "")
    conditions = [kept & (home == places.index), kept, home.notna()]
    words = ["kept", "merged", "dropped: on no line's route"]
    fate = np.select(conditions, words, "dropped: no bus calls that day")
    return places[["name"]].assign(stop=home.where(kept, near), fate=fate)


def build_city(
    tables: Tables,
    name: str,
    day: date | None,
    types: Sequence[int],
    radius: float,
    trips_by_stop: Pairs | None,
) -> Imported:
    notes: list[str] = []
    places = read_places(tables)
    day, trips = day_of_trips(tables, places, day, types, notes)
    merged = merge_stops(places, {stop for trip in trips for stop in trip.stops}, radius)
    routes = choose_routes(trips, merged.to_dict(), notes)
    kept = merged[merged.isin([stop for route in routes.values() for stop in route])]
    stops = places.loc[kept.index].groupby(kept, sort=False)[["lat", "lon"]].mean()
    if not 2 <= (n := len(stops)) <= MOST_STOPS:
        advice = "Lower --merge-radius." if n < 2 else "Raise --merge-radius, or cut the feed."
        raise InputError(f"{tables.path}: {n} stops, and a city has 2 to {MOST_STOPS}. {advice}")

    fates, position = _fates(places, merged, stops), {s: i for i, s in enumerate(stops.index)}
    for fate, count in fates.fate[fates.fate != "kept"].value_counts().items():
        verb, _, why = str(fate).partition(": ")
        notes.append(
            f"{verb.capitalize()} {counted(count, 'stop')}: {why or 'platforms, or near another'}"
        )
    index = {stop: position[home] for stop, home in kept.items()}
    sizes = [len(route) for route in routes.values()]
    city = City(
        name,
        tuple(stops.index),
        time_links(trips, index, n),
        np.zeros((n, n)),
        np.ones(n, bool),
        stops[["lon", "lat"]].to_numpy().round(7),
        geographic=True,
        rules={"routes": len(sizes), "min_stops": min(sizes), "max_stops": max(sizes)},
        names=tuple(places.name[stops.index]),
    )
    homes = {stop: position.get(home, -1) for stop, home in fates.stop.items()}
    if trips_by_stop:
        demand = counted_demand(trips_by_stop, homes, n, notes)
    else:
        calls = np.zeros(n + 1)
        for trip in trips:
            np.add.at(calls, [homes[stop] for stop in trip.stops], trip.runs)
        demand = gravity(calls[:n], city.drive_times)
    estimated = trips_by_stop is None or trips_by_stop.estimated
    city = replace(city, demand=demand, demand_estimated=estimated)
    return Imported(city, day, routes, fates.reset_index().to_numpy().tolist(), notes)
