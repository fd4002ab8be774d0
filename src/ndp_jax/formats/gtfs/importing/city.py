"""From a day's trips to a city with its walks and rail, and today's lines in it."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
import pandas as pd
from jaxtyping import Float
from scipy.spatial import KDTree

from ndp_jax.city.city import MOST_STOPS, City, Footpaths
from ndp_jax.city.line import Line
from ndp_jax.city.network.headways import buses_in_service
from ndp_jax.city.network.network import RouteList
from ndp_jax.city.network.options import MOST_ROUTES, FleetRules
from ndp_jax.city.network.rules import Rules
from ndp_jax.city.network.seeding import buses_needed, seed_routes, sound_pieces
from ndp_jax.city.pieces import in_largest_piece, joined_pieces
from ndp_jax.city.walks import in_metres, straight_walks
from ndp_jax.errors import InputError
from ndp_jax.formats.gtfs.importing.feeds import Day
from ndp_jax.formats.gtfs.importing.links import slow_down, time_links
from ndp_jax.formats.gtfs.importing.patterns import running_lines
from ndp_jax.formats.gtfs.importing.stops import merge_stops
from ndp_jax.phrases import counted, some

WALK = 500
"""Metres within which the demand of a stop that has no calls moves to the nearest one that has."""
LONGEST_HEADWAY_HOURS = 24


@dataclass(frozen=True)
class Imported:
    city: City
    """Without demand or rules, at first."""
    today: list[Line]
    index: dict[str, int]
    """For each stop of the feed, the city's stop that takes its demand, or -1."""
    points: Float[np.ndarray, "n 3"]
    """The city's stops in metres, or NaN where the feed's position is impossible."""
    fates: list[list[str]]
    """For each stop of the feed: its id, its name, the city's stop, and what became of it."""

    @property
    def buses(self) -> float:
        return sum(buses_in_service(self.today, FleetRules()))


def _fates(
    places: pd.DataFrame,
    merged: pd.Series,
    stops: pd.DataFrame,
    walked_to: pd.Index,
    notes: list[str],
) -> pd.DataFrame:
    """`stop` is the city's stop that takes each feed stop's demand, or empty."""
    by_station = places.station.map(merged.groupby(places.station).first())
    home = merged.reindex(places.index).fillna(by_station)
    everywhere = in_metres(places[["lon", "lat"]].fillna({"lat": 90, "lon": 0}).to_numpy())
    metres, nearest = KDTree(in_metres(stops.to_numpy())).query(everywhere)
    near = pd.Series(stops.index[nearest], places.index).where(metres <= WALK, "")
    fate = np.select(
        [home.isin(walked_to), home == places.index, home.notna()],
        ["dropped: no bus calls that day, so its passengers walk", "kept", "merged"],
        "dropped: no bus calls that day",
    )
    for words, count in pd.Series(fate[fate != "kept"]).value_counts().items():
        verb, _, why = str(words).partition(": ")
        notes.append(
            f"{verb.capitalize()} {counted(count, 'stop')}: {why or 'platforms, or near another'}"
        )
    return places[["name"]].assign(stop=home.fillna(near), fate=fate)


def _walked_to(
    places: pd.DataFrame, merged: pd.Series, travelled: Collection[str], radius: float, walk: float
) -> pd.Series:
    served_station = places.station.isin(places.station[merged.index])
    idle = places[places.index.isin(travelled) & places.placed & ~served_station].dropna()
    served = KDTree(in_metres(places.loc[merged.index, ["lon", "lat"]].to_numpy()))
    metres = served.query(in_metres(idle[["lon", "lat"]].to_numpy()))[0]
    return merge_stops(places, idle.index[(metres > radius) & (metres <= walk)], radius)


def build_city(
    day: Day,
    name: str,
    radius: float,
    max_walk: float,
    travelled: Collection[str],
    notes: list[str],
    *,
    window_times: bool,
) -> Imported:
    """A stop without calls stays if it is `travelled` to, and within a walk of one with calls."""
    places = day.places
    merged = merge_stops(places, {stop for trip in day.trips for stop in trip.stops}, radius)
    walked_to = _walked_to(places, merged, travelled, radius, max_walk)
    merged = pd.concat([merged, walked_to])
    placed = places.placed[merged.index].groupby(merged, sort=False).any()
    counting = merged[places.placed[merged.index] | ~merged.map(placed).astype(bool)]
    stops = places.loc[counting.index].groupby(counting, sort=False)[["lon", "lat"]].mean()
    if not 2 <= (n := len(stops)) <= MOST_STOPS:
        advice = "Lower --merge-radius." if n < 2 else "Raise --merge-radius, or cut the feed."
        raise InputError(
            f"{name} has {counted(n, 'stop')}, and a city has 2 to {MOST_STOPS}. {advice}"
        )
    fates = _fates(places, merged, stops, walked_to.index, notes)
    position = {stop: i for i, stop in enumerate(stops.index)}
    index = {stop: position.get(home, -1) for stop, home in fates.stop.items()}

    ids = tuple(stops.index)
    positions = stops.to_numpy().round(7)
    known = placed[stops.index].to_numpy()
    points = np.where(known[:, None], in_metres(positions), np.nan)
    minutes = (day.window[1] - day.window[0]) / 60
    buses, others = ([trip for trip in day.trips if trip.is_bus == bus] for bus in (True, False))
    late = [
        x
        for x in day.overnight
        if x.runs_in_window and all(stop in merged.index for stop in x.stops)
    ]
    late_buses, late_rail = ([x for x in late if x.is_bus == bus] for bus in (True, False))
    walks = straight_walks(positions, max_walk)
    rail = running_lines(others + late_rail, index, minutes)
    if names := sorted({trip.line for trip in others if trip.runs_in_window}):
        notes.append(
            f"Kept {counted(len(names), 'line')} of other route types as they run, in rail.csv: "
            f"{some(names, 99)}"
        )
    if not (today := running_lines(buses + late_buses, index, minutes)):
        raise InputError(
            f"no bus in {name} leaves its first stop, once stops are merged. Lower --merge-radius."
        )
    sure = known[walks.ends].all(0)
    city = City(
        name,
        ids,
        slow_down(time_links(buses, index, n, in_window=window_times), points, ids, notes),
        np.zeros((n, n)),
        np.ones(n, bool),
        positions,
        geographic=True,
        names=tuple(places.name[stops.index]),
        walks=Footpaths(walks.ends[:, sure], walks.minutes[sure]),
        rail=tuple(rail),
    )
    return Imported(city, today, index, points, fates.reset_index().to_numpy().tolist())


def note_pieces(found: Imported, notes: list[str]) -> None:
    city, labels = found.city, joined_pieces(found.city)
    buses = np.array(buses_in_service(found.today, FleetRules()))
    firsts = [line.stops[0] for line in found.today]
    joined = labels == np.bincount(labels[firsts], buses).argmax()
    apart = "Apart from the rest, even on foot: {}. No trips cross over"
    linked = "Joined only by walks or rail: {}. The paper's objective leaves these out"
    for outside, words in ((~joined, apart), (joined & ~in_largest_piece(city), linked)):
        if outside.any():
            names = list(dict.fromkeys(line.name for line in found.today if outside[line.stops[0]]))
            share = f"{buses[outside[firsts]].sum() / (buses.sum() or 1):.1%} of the bus-hours"
            stops = f"{counted(int(outside.sum()), 'stop')} and {share}"
            notes.append(words.format(stops + f" ({some(names, 30)})" * bool(names)))


def with_rules(found: Imported, routes: RouteList, others: int, fleet: int) -> City:
    """The paper's rules are those that `routes` keep. So many `others` lie in other pieces.

    The longest headway is the least whole number of hours at which today's buses cover the stops.
    """
    city, sizes = found.city, [len(route) for route in routes]
    stops = [line.stops for line in found.today]
    longest = max(map(len, chain(routes, *(sound_pieces(city, line, len(line)) for line in stops))))
    roomy = {
        "routes": min(MOST_ROUTES, max(4, round(1.2 * (len(routes) + others)))),
        "min_stops": 2,
        "max_stops": min(2 * longest, longest + 50),
    }
    rules = Rules(**roomy, fleet_rules=FleetRules())  # type: ignore[arg-type]
    cheapest = seed_routes(city, rules, stops, [1 / line.headway for line in found.today])

    def needed(hours: int) -> int:
        slow = replace(rules, fleet_rules=FleetRules(max_headway=60.0 * hours))
        return buses_needed(city, slow, cheapest)

    enough = max(fleet, needed(LONGEST_HEADWAY_HOURS))
    hours = next(hours for hours in range(1, LONGEST_HEADWAY_HOURS + 1) if needed(hours) <= enough)
    own = {"routes": len(sizes), "min_stops": min(sizes), "max_stops": max(sizes)}
    return replace(city, rules=own, fleet_rules=roomy | {"max_headway": 60 * hours})
