"""Random timetables, a plain search of their time-expanded graph, and a town to change."""

import json
from datetime import date
from itertools import product
from pathlib import Path

import gtfs_guru
import numpy as np

import ndp_jax
from ndp_jax.city.city import City, Footpaths
from ndp_jax.city.settings import DAYTIME, ImportSettings
from ndp_jax.city.stops import Stop, Stops
from ndp_jax.formats.changes.reading import parse_change, read_changes
from ndp_jax.formats.timetables import read_timetable
from ndp_jax.timetable.changes.kinds import Changes, apply_changes
from ndp_jax.timetable.timetable import Timetable
from ndp_jax.timetable.trip import Transfer, Trip
from tests.importing.feeds import KM, degrees, make_feed

PLACES, OPENS = 7, 8 * 3600


def random_timetable(seed, rules=False):
    """Two kerbs at each place; walks, rings, holds, calls of no time, one-way doors and blocks."""
    rng = np.random.default_rng(seed)
    positions = np.array([degrees(*rng.uniform(0, 4, 2)) for _ in range(PLACES)])
    ends = np.transpose([rng.choice(PLACES, 2, replace=False) for _ in range(3)])
    walks = Footpaths(np.unique(np.sort(ends, 0), axis=1), None)
    walks = Footpaths(walks.ends, rng.integers(1, 15, walks.ends.shape[1]) / 2)
    demand, ids = rng.uniform(0, 9, (PLACES,) * 2) * (1 - np.eye(PLACES)), tuple("abcdefg")
    city = City(
        "random",
        ids,
        1 / (1 - np.eye(PLACES) + 1e-99),
        demand,
        np.ones(PLACES, bool),
        positions,
        True,
        walks=walks,
    )
    stops = [Stop(f"s{i}", "", "", *positions[i // 2], i // 2) for i in range(2 * PLACES)]
    trips = []
    for block in range(5):
        here, now = rng.integers(2 * PLACES), OPENS + 30 * rng.integers(-20, 60)
        for _ in range(rng.integers(1, 4)):
            calls = np.append(here, rng.integers(2 * PLACES, size=rng.integers(1, 6)))
            calls[-1] = here if rng.random() < 0.3 else calls[-1]
            steps = (
                30
                * rng.integers(0, 12, (len(calls), 2))
                * (rng.random((len(calls), 2)) < [0.9, 0.2])
            )
            steps[0], steps[-1, 1], steps[1, 0] = 0, 0, steps[1, 0] + 30
            arrives, leaves = (now + np.cumsum(steps).reshape(-1, 2)).T
            doors, name = rng.random((2, len(calls))) < 0.85, f"t{len(trips)}"
            about = {"block": f"b{block}", "origin": name, "route_id": f"r{block}"}
            trips.append(Trip(name, f"r{block}", 0, calls, arrives, leaves, *doors, **about))
            here = calls[-1] ^ rng.integers(2) if rng.random() < 0.8 else rng.integers(2 * PLACES)
            now = leaves[-1] + 60 * rng.integers(0, 14)
    pairs = {tuple(rng.integers(2 * PLACES, size=2).tolist()) for _ in range(40 * rules)}
    transfers = [
        Transfer(int(rng.choice([1, 2, 3])), 60 * int(rng.integers(9)), (a,), (b,))
        for a, b in sorted(pairs)
    ]
    day = {
        "day": date(2027, 3, 1),
        "settings": ImportSettings(window=(OPENS, OPENS + 3600), hours_given=True),
    }
    return city, Timetable(**day, stops=Stops(stops), trips=trips, transfers=transfers)


def _shortest(costs):
    for k in range(len(costs)):
        costs = np.minimum(costs, costs[:, k, None] + costs[k])
    return costs


def walks_of(city):
    """Seconds between all places, or infinity."""
    on_foot = np.where(np.eye(PLACES), 0, np.inf)
    on_foot[*city.walks.ends] = on_foot[*city.walks.ends[::-1]] = 60 * city.walks.minutes
    return np.where((on_foot := _shortest(on_foot)) <= 600, on_foot, np.inf)


def expanded_times(city, timetable, penalty=5, wait=1, walk=1, first_wait=1):
    """Mean minutes between places. Node 2c arrives at call c, and node 2c + 1 leaves it."""
    on_foot = walks_of(city)
    calls = [(trip, k) for trip in timetable.trips for k in range(len(trip.stops))]
    places = [trip.stops[k] // 2 for trip, k in calls]
    rules = {(*rule.from_stops, *rule.to_stops): rule for rule in timetable.transfers}
    graph = np.where(np.eye(2 * len(calls)), 0, np.inf)
    for (i, (a, k)), (j, (b, m)) in product(enumerate(calls), repeat=2):
        pause, foot = b.leaves[m] - a.arrives[k], on_foot[places[i], places[j]]
        least = 120 + foot
        if rule := rules.get((a.stops[k], b.stops[m])):
            least = (least, 0 if foot < np.inf else foot, rule.seconds, np.inf)[rule.kind]
            foot = min(foot, max(least - 120, 0)) if rule.kind == 2 else foot
            # The router's one limit: a change of no time, on to a leg of no time, is missed.
            least = max(least, int(b.arrives[min(m + 1, len(b.stops) - 1)] == b.leaves[m]))
        if k and a.alights[k] and b.boards[m] and m < len(b.stops) - 1 and pause >= least:
            graph[2 * i, 2 * j + 1] = 60 * penalty + walk * foot + wait * (pause - foot)
        follows = j == i + 1 and a is not b and a.block == b.block
        if (i == j and k) or (follows and places[i] == places[j] and pause <= 600):
            graph[2 * i, 2 * j + 1] = min(pause, graph[2 * i, 2 * j + 1])
        if a is b and m == k + 1:
            graph[2 * i + 1, 2 * j] = b.arrives[m] - a.leaves[k]
    off = [0 if k and trip.alights[k] else np.inf for trip, k in calls]
    ending = np.array(off)[:, None] + walk * on_foot[places]
    onward = (_shortest(graph)[1::2, ::2, None] + ending).min(1)
    leaves = np.array(
        [trip.leaves[k] if trip.boards[k] and k < len(trip.stops) - 1 else -1 for trip, k in calls]
    )
    means = []
    for now in range(timetable.settings.window[0] + 30, timetable.settings.window[1], 60):
        spare = leaves - now - on_foot[:, places]
        first = np.where(
            spare >= 0, walk * on_foot[:, places] + wait * first_wait * np.maximum(spare, 0), np.inf
        )
        means.append(
            np.minimum((first[:, :, None] + onward).min(1), walk * on_foot).clip(max=10800)
        )
    return np.mean(means, 0) / 60


def built(lines, demand=None, walks=(), **more):
    """A city and its timetable, with no feed to import. Each stop is a place, at its `KM`.

    `lines` has for each line, or line and direction, its stops, the minutes of a link, and its
    departures as minutes since midnight. A trailing mark, as in "1'", gives a line a second
    pattern.
    """
    ids = sorted({stop for stops, *_ in lines.values() for stop in stops})
    positions, trips, n = np.array([degrees(*KM[x]) for x in ids]), [], len(ids)
    for key, (stops, minutes, starts) in lines.items():
        line, way = (key, 0) if isinstance(key, str) else key
        calls, times = (
            np.array([ids.index(x) for x in stops]),
            60 * np.cumsum([0, *np.broadcast_to(minutes, len(stops) - 1)]),
        )
        for start in starts:
            name, doors, own = (
                f"{line}-{way}-{start}",
                np.ones((2, len(stops)), bool),
                60 * start + times,
            )
            trips.append(
                Trip(
                    name, line.rstrip("'"), way, calls, own, own, *doors, origin=name, route_id=line
                )
            )
    trips_between = np.zeros((n, n)) if demand else 1 - np.eye(n)
    for (a, b), count in (demand or {}).items():
        trips_between[ids.index(a), ids.index(b)] = count
    paths = Footpaths(
        np.reshape([[ids.index(x) for x in pair] for pair in walks], (-1, 2)).astype(int).T,
        np.full(len(walks), 3.0),
    )
    links = np.where(np.eye(n), np.inf, 1.0)
    city = City(
        "built", tuple(ids), links, trips_between, np.ones(n, bool), positions, True, walks=paths
    )
    stops = Stops([Stop(x, f"Stop {x}", "", *positions[i], i) for i, x in enumerate(ids)])
    return city, Timetable(
        day=date(2027, 3, 1),
        stops=stops,
        trips=trips,
        settings=ImportSettings(window=DAYTIME),
        **more,
    )


def every(minutes, first=6 * 60, last=22 * 60):
    return range(first, last + 1, minutes)


def made(today, *changes, turns=()):
    """The timetable with these changes, which are as in their file."""
    return apply_changes(
        Changes(Path("x"), [parse_change(dict(x)) for x in changes], turns), today
    ).timetable


LINES = {"1": ("ABCD", 2), "2": ("CEF", 3), "3": ("BIGCB", 2), "4": ("XA", 4)}


def town_feed(**keywords):
    """Line 3 is a one-way ring. Each leaves on the hour from 07:00 to 12:00."""
    feed = make_feed(LINES, one_way=["3"], hours=range(7, 13), **keywords)
    agency = "agency_name,agency_url,agency_timezone\nTown buses,https://example.com,Europe/Paris\n"
    return feed | {"agency": agency}


def write_changes(*changes, name="changes.toml", turns=()):
    def table(change):
        return "\n".join(["[[change]]", *(f"{k} = {json.dumps(x)}" for k, x in change.items())])

    Path(name).write_text("\n".join([f"turns = {json.dumps(turns)}", *map(table, changes), ""]))
    return name


def changed(*changes, city="town", turns=()):
    today = read_timetable(ndp_jax.load_city(Path(city)))
    return apply_changes(read_changes(Path(write_changes(*changes, turns=turns)), today), today)


def patterns(timetable, line):
    trips = timetable.lines.get(line, ())
    return {"".join(timetable.stops[stop].id for stop in trip.pattern) for trip in trips}


def errors_of(feed):
    return {error.code for error in gtfs_guru.validate(str(feed)).errors()}
