"""Two CPU devices on two cores, against one device pinned to one core. It needs Linux."""

import json
import os
import time

import jax
import numpy as np
import tyro

from benchmarks.runs import measure, print_table
from ndp_jax import load_city
from ndp_jax.io.policies import load_policy
from ndp_jax.problem.build import Brief, build_problem
from ndp_jax.runtime.devices import choose_devices
from ndp_jax.runtime.driver import Limits, drive
from ndp_jax.search.anneal.annealer import Anneal
from ndp_jax.search.evolution import Evolution
from ndp_jax.training.cities import synthetic_cities
from ndp_jax.training.episodes import Recipe
from ndp_jax.training.reinforce import Reinforce


def steps_per_second(city: str, seconds: float) -> dict[str, float]:
    """The same work in each step, however many devices share it."""
    devices, town = choose_devices("cpu"), load_city(city)
    problem = build_problem(town, Brief(**town.rules), 0.5, precision="rounded")
    cities = synthetic_cities(0, 2048, Recipe.stops)
    degree = int(np.isfinite(cities.link_times).sum(-1).max())
    work = {
        "anneal": (Anneal(chains=2, spread=devices), problem),
        "ea": (Evolution(spread=devices), problem),
        "nea": (Evolution(load_policy(), spread=devices), problem),
        "training": (Reinforce(Recipe(cities=2048), degree, devices), cities),
    }
    rates = {}
    for name, (search, data) in work.items():
        limits = Limits(deadline=time.monotonic(), least_seconds=seconds)
        key = jax.random.PRNGKey(0)
        run = drive(search, key, data, devices=devices, limits=limits, cost=lambda _: 0)
        rates[name] = run.steps / run.seconds
    return rates


def main(city: str = "mumford3", seconds: float = 8, inner: bool = False) -> None:
    """Print steps a second. `inner` measures in this process, on the cores that it has."""
    if inner:
        print(json.dumps(steps_per_second(city, seconds)))
        return
    cores, rates = sorted(os.sched_getaffinity(0)), []
    for count in (1, 2):
        os.sched_setaffinity(0, cores[:count])
        flags = "--city", city, "--seconds", str(seconds), "--inner"
        rates.append(json.loads(measure("-m", "benchmarks.devices", *flags)[0]))
    one, two = rates
    rows = ([k, f"{one[k]:.2f}", f"{two[k]:.2f}", f"{two[k] / one[k]:.2f}"] for k in one)
    print_table(["steps a second", "one core", "two cores", "ratio"], rows)


if __name__ == "__main__":
    tyro.cli(main)
