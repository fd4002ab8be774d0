"""Two CPU devices on two cores, against one device pinned to one core. It needs Linux."""

import multiprocessing
import os
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import Any

import jax
import numpy as np
import tyro
from jaxtyping import Int

from benchmarks.runs import print_table
from ndp_jax import load_city
from ndp_jax.network.rules import Rules
from ndp_jax.padding.city import build_problem
from ndp_jax.pure import load_policy
from ndp_jax.runtime.devices import choose_devices
from ndp_jax.runtime.driver import advance
from ndp_jax.search.anneal.annealer import Anneal
from ndp_jax.search.evolution import Evolution
from ndp_jax.learning.cities import synthetic_cities
from ndp_jax.learning.recipe import Recipe
from ndp_jax.learning.reinforce import Reinforce

STEPS = {"anneal": 30, "ea": 100, "nea": 2, "training": 1}
"""Timed at once: a second or two on one core."""


@cache
def prepared(name: str, city: str) -> Callable[[int], Any]:
    """Runs so many steps. They are the same work, however many devices share it."""
    devices, town = choose_devices("cpu"), load_city(city)
    if name == "training":
        data = synthetic_cities(0, 512, Recipe.stops)
        degree = int(np.isfinite(data.link_times).sum(-1).max())
        search = Reinforce(Recipe(cities=512), degree, devices)
    else:
        data = build_problem(town, Rules(**town.rules), 0.5, precision="rounded")
        search = Evolution(load_policy() if name == "nea" else None, spread=devices)
        search = Anneal(chains=2, spread=devices) if name == "anneal" else search
    search, data = devices.put((search, data))
    state = devices.jit(type(search).init)(search, jax.random.PRNGKey(0), data)
    loop = devices.jit(advance, small_steps=name == "anneal")
    pace = np.float32([0, 0.5, 0])
    return lambda steps: jax.block_until_ready(
        loop(search, state, data, np.int32([0, steps]), pace)
    )


def steps_per_second(name: str, city: str) -> float:
    run, began = prepared(name, city), perf_counter()
    run(STEPS[name])
    return STEPS[name] / (perf_counter() - began)


def ticks() -> Int[np.ndarray, " 2"]:
    """All processor time so far, and the part that the host of a virtual machine took back."""
    counts = [int(word) for word in Path("/proc/stat").read_text().split()[1:9]]
    return np.array([sum(counts), counts[-1]])


def main(city: str = "mumford3", turns: int = 5, work: tuple[str, ...] = tuple(STEPS)) -> None:
    """Print the median steps a second. The processes take turns, and so meet the same noise.

    Two separate processes at once, with a core each, show the most that the machine allows.
    """
    cores, context = sorted(os.sched_getaffinity(0)), multiprocessing.get_context("spawn")
    with (
        ProcessPoolExecutor(1, context, os.sched_setaffinity, (0, cores[:1])) as first,
        ProcessPoolExecutor(1, context, os.sched_setaffinity, (0, cores[1:2])) as second,
        ProcessPoolExecutor(1, context, os.sched_setaffinity, (0, cores[:2])) as both,
    ):

        def row(name: str) -> list[str]:
            def rate(*pools: ProcessPoolExecutor) -> float:
                running = [pool.submit(steps_per_second, name, city) for pool in pools]
                return sum(run.result() for run in running)

            rate(first, both), rate(second)
            before = ticks()
            rates = [(rate(first), rate(both), rate(first, second)) for _ in range(turns)]
            one, two, apart = map(median, zip(*rates, strict=True))
            total, stolen = ticks() - before
            figures = (f"{x:.2f}" for x in (one, two, two / one, apart / one))
            return [name, *figures, f"{two / apart:.0%}", f"{stolen / total:.0%}"]

        header = [
            "steps a second",
            "one core",
            "two cores",
            "ratio",
            "two processes' ratio",
            "share of that",
            "stolen",
        ]
        print_table(header, map(row, work))


if __name__ == "__main__":
    tyro.cli(main)
