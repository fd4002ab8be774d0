"""Independent truth: plain Dijkstra and brute force, sharing no code with the package."""

import heapq
from collections import defaultdict
from fractions import Fraction
from functools import cache
from itertools import combinations_with_replacement, pairwise

import numpy as np
from scipy.sparse.csgraph import csgraph_from_dense, floyd_warshall

TICKS = 10**30
"""In a minute: so many that sums of decimal times are whole numbers, and ties are exact."""


@cache
def exact(minutes):
    return int(Fraction(str(float(minutes))) * TICKS)


@cache
def _drive_times(data, n):
    return floyd_warshall(csgraph_from_dense(np.frombuffer(data).reshape(n, n), null_value=np.inf))


def drive_times(city):
    return _drive_times(city.link_times.astype(float).tobytes(), len(city.ids)).copy()


def trips_from(origin, city, routes, penalty):
    """Minutes and transfers to each stop: Dijkstra over (route, position), in ticks."""
    serving = defaultdict(list)
    for r, route in enumerate(routes):
        for k, stop in enumerate(route):
            serving[stop].append((r, k))
    queue = [(0, 0, place) for place in serving[origin]]
    settled, found = set(), {}
    while queue:
        time, transfers, (r, k) = heapq.heappop(queue)
        if (r, k) in settled:
            continue
        settled.add((r, k))
        stop = routes[r][k]
        if stop not in found:
            found[stop] = time / TICKS, transfers
            for place in serving[stop]:
                heapq.heappush(queue, (time + exact(penalty), transfers + 1, place))
        for j in (k - 1, k + 1):
            if 0 <= j < len(routes[r]):
                leg = exact(city.link_times[stop, routes[r][j]])
                heapq.heappush(queue, (time + leg, transfers, (r, j)))
    return found


def figures(city, routes, *, alpha=0.5, penalty=5, limits=None):
    """The metrics, and `feasible`. `limits` is (S, MIN, MAX)."""
    n = len(city.ids)
    count, least, most = limits or (len(routes), 2, n)
    minutes = served = apart = 0
    shares, total = [0.0] * 4, city.demand.sum()
    for i in range(n):
        found = trips_from(i, city, routes, penalty)
        for j in set(range(n)) - {i}:
            time, transfers = found.get(j, (None, 3))
            shares[min(transfers, 3)] += 100 * city.demand[i, j] / total
            if time is None:
                apart += 1
            else:
                minutes += time * city.demand[i, j]
                served += city.demand[i, j]
    trip_time = minutes / served if served else 0
    route_time = sum(city.link_times[a, b] for route in routes for a, b in pairwise(route))
    faults = abs(len(routes) - count) + sum(
        max(least - len(r), 0)
        + max(len(r) - most, 0)
        + len(r)
        - len(set(r))
        + (not city.terminals[r[0]])
        + (not city.terminals[r[-1]])
        for r in routes
    )
    broken = apart / (n * (n - 1)) + faults / (count * most)
    longest = drive_times(city).max()
    cost = alpha * trip_time / longest + (1 - alpha) * 2 * route_time / (3 * count * longest)
    return {
        "cost": cost + 5 * (broken + 0.1 * (broken > 0)),
        "mean_trip_time": trip_time,
        "route_time": route_time,
        **dict(zip(("d0", "d1", "d2", "dun"), shares, strict=True)),
        "feasible": broken == 0 and bool(np.isfinite(route_time)),
    }


def simple_paths(city, least, most):
    """Every route, each in one direction only."""
    paths, growing = [], [[stop] for stop in range(len(city.ids))]
    for _ in range(most - 1):
        growing = [
            [*path, int(stop)]
            for path in growing
            for stop in np.flatnonzero(np.isfinite(city.link_times[path[-1]]))
            if stop not in path
        ]
        paths += [path for path in growing if len(path) >= least and path[0] < path[-1]]
    return paths


def all_feasible(city, limits):
    """The mean trip time and route time of every feasible network."""
    count, least, most = limits
    found = []
    for routes in combinations_with_replacement(simple_paths(city, least, most), count):
        if len({stop for route in routes for stop in route}) == len(city.ids):
            result = figures(city, routes, limits=limits)
            if result["feasible"]:
                found.append((result["mean_trip_time"], result["route_time"]))
    return np.array(found)
