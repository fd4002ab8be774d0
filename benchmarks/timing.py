"""Timing functions, and the networks to time them on."""

import time
from collections.abc import Callable
from typing import Any

import jax

from ndp_jax import City, solve
from ndp_jax.padding.city import pad_routes


def seconds(function: Callable[..., Any], *arguments: Any, repeats: int = 5) -> float:
    """The quickest of several calls, after one that may compile."""
    times = []
    for _ in range(repeats + 1):
        began = time.perf_counter()
        jax.block_until_ready(function(*arguments))
        times.append(time.perf_counter() - began)
    return min(times[1:])


def good_network(city: City) -> Any:
    """A passengers' network, in which nearly every route is as long as the rules allow."""
    routes = solve(city, alpha=1, iterations=30).routes
    return pad_routes([[city.index[stop] for stop in r] for r in routes], city.rules["max_stops"])
