"""One small city for whole runs. They share its shape, and so one compilation for each method."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

import ndp_jax
from tests import reference
from tests.making import random_city

ROOT = Path(__file__).parents[1]
LIMITS = 3, 2, 4
RULES = dict(zip(("routes", "min_stops", "max_stops"), LIMITS, strict=True))
FLAGS = ["--routes", "3", "--min-stops", "2", "--max-stops", "4"]


def tiny(seed=0, decimals=0):
    """A ring of six stops with two chords, on which no shortest path has over four stops."""
    rng = np.random.default_rng(seed)
    times = np.full((6, 6), np.inf)
    for a, b in (*((i, (i + 1) % 6) for i in range(6)), (0, 2), (3, 5)):
        times[a, b] = times[b, a] = np.round(rng.uniform(3, 7), decimals)
    return replace(random_city(seed, n=6), link_times=times)


def solve(city=None, **options):
    return ndp_jax.solve(city or tiny(), **RULES | {"iterations": 60} | options)


@cache
def everything(seed, decimals=0):
    return reference.all_feasible(tiny(seed, decimals), LIMITS)


def both(result):
    assert result.feasible
    return result.metrics.mean_trip_time, result.metrics.route_time


def sweep(**options):
    return ndp_jax.sweep(tiny(), **RULES | {"iterations": 60, "alphas": [0, 0.5, 1]} | options)
