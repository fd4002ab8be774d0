"""How quick is it, and how much memory does it take? Run these on an idle machine."""

import json
import multiprocessing
import os
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import cache, partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any

import jax
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, ScalarFormatter
from scipy.sparse.csgraph import floyd_warshall

import ndp_jax
from benchmarks.measuring import PICTURES, Table, generated, imported, measure, seconds, solve
from ndp_jax import pure
from ndp_jax.city.network.options import FleetRules
from ndp_jax.city.network.rules import Rules
from ndp_jax.evaluation.networks.journeys import JourneyRouter
from ndp_jax.formats.routes import one_network
from ndp_jax.pure import load_policy
from ndp_jax.route_design.anneal.annealer import Anneal
from ndp_jax.route_design.anneal.energies.cost import redesign_seconds
from ndp_jax.route_design.anneal.sizing import redesigns_per_step
from ndp_jax.route_design.evolution.evolution import Evolution
from ndp_jax.route_design.objectives.cost_padding import build_problem
from ndp_jax.route_design.objectives.problem import Score
from ndp_jax.route_design.policy.cities import synthetic_cities
from ndp_jax.route_design.policy.recipe import Recipe
from ndp_jax.route_design.policy.reinforce import Reinforce
from ndp_jax.route_design.policy.training import Training
from ndp_jax.routing.arrays import Routes
from ndp_jax.routing.closure import BLOCK, never
from ndp_jax.routing.padding import round_size
from ndp_jax.routing.shortest.trips import direct_rides
from ndp_jax.runtime.devices import choose_devices
from ndp_jax.runtime.driver import advance, drive
from ndp_jax.runtime.limits import Limits
from tests.referee import Referee

STEPS = {"anneal": 30, "ea": 100, "nea": 2, "training": 1}
"""Timed at once: a second or two on one core."""


@cache
def prepared(name: str, city: str) -> Callable[[int], Any]:
    """Runs so many steps. They are the same work, however many devices share it."""
    devices, town = choose_devices("cpu"), ndp_jax.load_city(city)
    if name == "training":
        data = synthetic_cities(0, 512, Recipe.stops)
        degree = int(np.isfinite(data.link_times).sum(-1).max())
        search = Training(Reinforce(Recipe(cities=512), degree, devices))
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


def commands() -> Table:
    """Whole commands, with nothing compiled yet."""
    imports = "import jax, flax, optax, orbax.checkpoint"
    both = ("-m", "ndp_jax", "solve", "--help"), ("-c", imports)
    turns = [[measure(*command)[1]["wall"] for command in both] for _ in range(5)]
    ours, theirs = map(median, zip(*turns, strict=True))
    yield "Command", "Seconds", "Beside", "Ratio"
    yield (
        "`--help`",
        f"{ours:.2f}",
        f"importing JAX's libraries: {theirs:.2f}",
        f"{ours / theirs:.2f}",
    )
    city = imported("cairns")
    with TemporaryDirectory() as out:
        flags = f"--fleet 31 --start {city}/today.csv --time-limit 60 --out {out}/plan".split()
        wall = measure("-m", "ndp_jax", "solve", city, *flags, NDP_CACHE_DIR=out)[1]["wall"]
        searched = ndp_jax.Result.load(f"{out}/plan").search_seconds
    name = "Searching, in `solve --fleet` on Cairns"
    yield name, f"{searched:.1f}", f"the whole command: {wall:.1f}", f"{searched / wall:.2f}"


def _trips_beside_scipy() -> tuple[float, float]:
    """Seconds for one network."""
    devices, city = choose_devices(), ndp_jax.load_city("mumford3")
    problem, n = pure.make_problem(city), len(city.ids)
    routes = pure.stop_numbers(city, solve("mumford3 --alpha 1 --iterations 30")["routes"], problem)
    rides = np.asarray(direct_rides(problem, routes), float)[:n, :n]
    rides[rides >= never(problem.dtype)] = np.inf
    shuffle = np.random.default_rng(0).permutation
    batch = devices.put((problem, np.stack([shuffle(routes) for _ in range(2000)])))
    ours = devices.jit(lambda problem, networks: devices(problem.score, networks))
    return seconds(ours, *batch) / 2000, seconds(floyd_warshall, rides, repeats=200)


def _journeys_beside_aequilibrae(name: str) -> tuple[float, float]:
    city = ndp_jax.load_city(folder := imported(name))
    lines = one_network(city, folder / "today.csv", "").lines
    router = JourneyRouter(city, Rules(1, 2, 2, fleet_rules=FleetRules()))
    referee = Referee(len(city.ids), [*lines, *city.rail], city.walks)
    return seconds(router.assign, lines), seconds(referee.loads, city.demand, repeats=1)


def kernels() -> Table:
    """Milliseconds for one network, beside other libraries."""
    yield "Work", "Ours", "Theirs", "Ratio"
    for name, find in {
        "The paper's cost on Mumford3, beside SciPy's `floyd_warshall` alone": _trips_beside_scipy,
        "Today's journeys and loads in Cairns, beside AequilibraE on one core": partial(
            _journeys_beside_aequilibrae, "cairns"
        ),
    }.items():
        ours, theirs = find()
        yield name, f"{1000 * ours:.3g}", f"{1000 * theirs:.3g}", f"{ours / theirs:.2g}"


class SameCost(pure.CostProblem):
    def score(self, routes: Routes) -> Score:
        return super().score(routes)


def own_objective() -> Table:
    """The annealer for 10 s at alpha 1: on the paper's cost, and on the same as a subclass's."""
    devices, limits = choose_devices(), Limits(seconds=0, least_seconds=10)
    yield "", "Iterations", "As a subclass", "Mean trip time", "As a subclass"
    for name in ("mumford0", "mumford1"):
        plain = pure.make_problem(ndp_jax.load_city(name), alpha=1, rounded=True)
        search, key = Anneal(spread=devices), jax.random.PRNGKey(0)
        problems = plain, SameCost.of(plain)
        runs = [drive(search, key, problem, devices=devices, limits=limits) for problem in problems]
        minutes = (f"{run.state.best.score.mean_trip_time:.3f}" for run in runs)
        yield name, *(run.steps for run in runs), *minutes


def devices() -> Table:
    """Throughput on Mumford3 over one core's: the median of 3 turns. It needs Linux."""
    cores, context = sorted(os.sched_getaffinity(0)), multiprocessing.get_context("spawn")
    yield "", "Two devices", "Two separate processes"
    with ExitStack() as stack:
        first, second, both = (
            stack.enter_context(ProcessPoolExecutor(1, context, os.sched_setaffinity, (0, own)))
            for own in (cores[:1], cores[1:2], cores[:2])
        )

        def rate(name: str, *pools: ProcessPoolExecutor) -> float:
            running = [pool.submit(steps_per_second, name, "mumford3") for pool in pools]
            return sum(run.result() for run in running)

        for name in STEPS:
            rate(name, first, both), rate(name, second)
            ways = (first,), (both,), (first, second)
            one, two, apart = np.median([[rate(name, *x) for x in ways] for _ in range(3)], 0)
            yield name, f"{two / one:.2f}", f"{apart / one:.2f}"


def scaling() -> Table:
    """The annealer for the paper's cost, with a route for every five stops; and scaling.png."""
    sizes, iterations, each, memory = (127, 300, 600, 1270, 3000), 6, [], []
    yield "Stops", "Milliseconds for a redesign", "Over the first", "Peak MB"
    for n in sizes:
        run = solve(f"{generated(n, n // 5)} --iterations {iterations}")
        redesigns = iterations * redesigns_per_step(redesign_seconds(round_size(n, BLOCK)))
        each.append(1000 * run["search_seconds"] / redesigns)
        memory.append(run["megabytes"])
        yield n, f"{each[-1]:.1f}", f"{each[-1] / each[0]:.0f}", f"{memory[-1]:.0f}"
    figure = Figure(figsize=(8, 3.2), layout="constrained")
    labels = "Milliseconds for a redesign", "Peak memory (MB)"
    for axes, values, label in zip(figure.subplots(1, 2), (each, memory), labels, strict=True):
        axes.loglog(sizes, values, "o-")
        axes.set(xlabel="Stops", title=label, xticks=sizes)
        axes.xaxis.set_minor_formatter(NullFormatter())
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(ScalarFormatter())
        axes.spines[["top", "right"]].set_visible(False)
    axes.set(yscale="linear", ylim=(0, None))
    figure.savefig(PICTURES / "scaling.png", dpi=100)


WORKER = """
import json, sys, ndp_jax
for line in sys.stdin:
    run = ndp_jax.solve(**json.loads(line))
    print(json.dumps([run.search_seconds, run.seconds, run.routes]), flush=True)
"""
CASES = (
    {"city": "mumford3", "alpha": 1, "iterations": 40},
    {"city": "mumford1", "fleet": 150, "iterations": 60},
    {"city": "mumford3", "method": "ea", "iterations": 100},
    {"city": "mumford1", "method": "nea", "iterations": 8},
    {"city": "mumford1", "method": "nea", "policy": "tuned", "iterations": 8},
    {"city": "mumford1", "method": "lc", "iterations": 30},
)


def against(other: Path) -> Table:
    """Seconds here over those of the other checkout: the median of 7 turns, taken in turn."""
    yield "`solve` with", "Searching", "The whole call", "Same network"
    pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with ExitStack() as stack:
        workers = []
        for checkout in (Path(__file__).parents[1], other):
            env = os.environ | {"PYTHONPATH": str(checkout / "src")}
            worker = subprocess.Popen([sys.executable, "-c", WORKER], env=env, **pipes)
            workers.append(stack.enter_context(worker))

        def run(worker: subprocess.Popen[str], case: object) -> Any:
            print(json.dumps(case), file=worker.stdin, flush=True)
            return json.loads(worker.stdout.readline())

        for case in CASES:
            _, *turns = ([run(worker, case) for worker in workers] for _ in range(8))
            ratios = (median(here[i] / there[i] for here, there in turns) for i in (0, 1))
            same = all(here[2] == there[2] for here, there in turns)
            yield json.dumps(case), *(f"{ratio:.3f}" for ratio in ratios), same
