"""Small random cities and networks, and their files."""

import numpy as np

from ndp_jax import City


def random_city(seed, n=10, decimals=0, extra_links=0.25, zero_links=False):
    """A random tree with some more links, and asymmetric demand."""
    rng = np.random.default_rng(seed)
    linked = np.triu(rng.random((n, n)) < extra_links, 1)
    for stop in range(1, n):
        linked[rng.integers(max(0, stop - 2), stop), stop] = True
    times = np.round(rng.uniform(1, 9, (n, n)), decimals)
    if zero_links:
        times[1:] *= rng.random((n - 1, n)) > 0.4
    times = np.where(linked, times, np.inf)
    demand = rng.integers(0, 50, (n, n)) * (1 - np.eye(n))
    ids = tuple(str(i + 1) for i in range(n))
    times = np.minimum(times, times.T)
    return City("tiny", ids, times, demand, np.ones(n, bool), rng.uniform(0, 10, (n, 2)))


def random_routes(seed, city, count, most):
    """Random walks that repeat no stop. They seldom connect the city."""
    rng, routes = np.random.default_rng(seed), []
    for _ in range(count):
        route = [int(rng.integers(len(city.ids)))]
        for _ in range(rng.integers(1, most)):
            onward = set(np.flatnonzero(np.isfinite(city.link_times[route[-1]]))) - set(route)
            if onward:
                route.append(int(rng.choice(sorted(onward))))
        routes.append(route)
    return routes


def named(city, routes):
    return [[city.ids[stop] for stop in route] for route in routes]


def indexed(city, routes):
    return [[city.ids.index(str(stop)) for stop in route] for route in routes]


def tables(city):
    """The city's three tables, as rows."""
    ids = city.ids
    places = zip(ids, city.positions.tolist(), city.terminals, strict=True)
    links = np.argwhere(np.isfinite(city.link_times))
    return {
        "nodes": [["id", "x", "y", "terminal"], *([i, *p, int(t)] for i, p, t in places)],
        "links": [
            ["from", "to", "travel_time"],
            *([ids[a], ids[b], float(city.link_times[a, b])] for a, b in links),
        ],
        "demand": [
            ["from", "to", "demand"],
            *([ids[a], ids[b], float(city.demand[a, b])] for a, b in np.argwhere(city.demand)),
        ],
    }


def write_city(folder, city):
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in tables(city).items():
        text = "".join(",".join(map(str, row)) + "\n" for row in rows)
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return folder
