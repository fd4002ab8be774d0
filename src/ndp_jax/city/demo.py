"""A generated city, so that there is something to design without any download."""

from pathlib import Path

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay, distance_matrix

from ndp_jax.city.city import City
from ndp_jax.city.reading import Reading

BUS_SPEED = 20 / 60
"""Kilometres a minute."""


def generate_city(stops: int, seed: int, name: str = "generated") -> City:
    """A town with a dense centre, a few smaller ones, and gravity demand. Positions are in km."""
    # NumPy promises that this generator's stream never changes, so neither does the demo.
    rng = np.random.RandomState(seed)
    # A jittered sunflower spiral: stops thin out towards the edge, and never crowd.
    rank = np.arange(stops) + 0.5
    radius = 0.62 * np.sqrt(stops) * (rank / stops) ** 0.6
    angle = rank * np.pi * (3 - np.sqrt(5))
    spiral = radius[:, None] * np.stack([1.25 * np.cos(angle), 0.9 * np.sin(angle)], 1)
    positions = np.round(spiral + rng.uniform(-0.28, 0.28, (stops, 2)), 3)
    apart = distance_matrix(positions, positions)

    near = np.zeros((stops, stops), bool)
    corners = Delaunay(positions).simplices
    near[corners, np.roll(corners, 1, 1)] = True
    near = np.triu(near | near.T)
    short = apart < 1.35 * np.median(apart[near])
    streets = near & short & (rng.uniform(size=near.shape) < 0.85)
    streets |= minimum_spanning_tree(apart * near).toarray() > 0
    link_times = np.where(streets | streets.T, np.maximum(1, np.round(apart / BUS_SPEED)), np.inf)

    hubs = rng.choice(np.arange(stops // 3, stops), max(1, stops // 25), replace=False)
    jobs = 0.15 + 3 * np.exp(-radius / 1.5) + 1.5 * np.exp(-apart[hubs].min(0) / 0.7)
    homes = rng.lognormal(0, 0.5, stops)
    # Few ride for what they can walk, and fewer the farther it is.
    pull = np.outer(homes, jobs) * (1 - np.exp(-apart)) * np.exp(-apart / 7)
    demand = np.round((pull + pull.T) * 300 * stops / pull.sum())
    ids = tuple(str(i + 1) for i in range(stops))
    return City(name, ids, link_times, demand, np.ones(stops, bool), positions)


def read(source: str | Path, reading: Reading) -> City | None:
    if not isinstance(source, str) or source.lower() != "demo":
        return None
    city = generate_city(80, seed=7, name="demo")
    city.rules.update(routes=12, min_stops=6, max_stops=18)
    return city
