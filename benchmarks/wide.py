"""The step for accelerators, counted and run on a CPU."""

from collections.abc import Iterator
from statistics import mean
from typing import Any, Literal

import jax
import numpy as np
import tyro

from benchmarks.counting import count
from benchmarks.runs import print_table
from ndp_jax import load_city
from ndp_jax.search.limits import Limits
from ndp_jax.routing.arrays import Problem
from ndp_jax.pure import Anneal, Evolution, load_policy, make_problem
from ndp_jax.runtime.devices import Batches, choose_devices
from ndp_jax.runtime.driver import drive
from ndp_jax.runtime.memory import lane_bytes, shared_bytes
from ndp_jax.search.anneal.redesign import Tuning
from ndp_jax.search.anneal.splicing import DRAWS

KEY = np.zeros(2, np.uint32)
OBJECTIVES = {"cost": None, "fleet": 3}
"""With the buses for each stop."""


def posed(name: str, objective: str) -> Problem:
    city, buses = load_city(name), OBJECTIVES[objective]
    aim = {"fleet": buses * len(city.ids)} if buses else {"alpha": 1, "rounded": True}
    return make_problem(city, **aim)


def annealer(problem: Problem, chains: int) -> Anneal:
    pace = problem.pace
    tuning = Tuning(pace.rounds, 1 if problem.wide else pace.swaps)
    return Anneal(tuning, chains=chains, variants=pace.variants, spread=Batches(chains))


def steps(city: str) -> Iterator[list[str]]:
    """Both steps under `vmap`, from networks that have settled a little."""
    for objective in OBJECTIVES:
        plain, each = posed(city, objective), []
        settling = annealer(plain, 4).replace(spread=Batches())
        state = drive(settling, KEY, plain, devices=choose_devices(), limits=Limits(20)).state
        for problem in (plain, plain.replace(wide=True)):
            search = annealer(problem, 4)
            drawn = DRAWS + 2, 2 * search.variants
            turns, operations, rounds = count(
                search.step,
                *(jax.device_get(state).replace(progress=np.float32(0.5)), problem),
                marks=lambda e, drawn=drawn: (
                    e.params.get("shape") == drawn and e.primitive.name == "random_bits"
                ),
            ).tolist()
            moves = search.redesigns * (1 + search.tuning.swaps)
            each.append(np.array([turns, operations]) / moves)
            yield [
                f"{objective}, {'wide' if problem.wide else 'plain'}",
                f"{rounds / search.tuning.rounds:g} for {search.redesigns}",
                f"{turns:,.0f}",
                *(f"{x:,.0f} ({x / y:.3f})" for x, y in zip(each[-1], each[0], strict=True)),
            ]


def populations(city: str) -> Iterator[list[str]]:
    problem = posed(city, "cost").replace(wide=True)
    for name, policy in (("EA", None), ("NEA", load_policy())):
        counts = []
        for size in (10, 1000):
            search = Evolution(policy, population=size, mutations=1, spread=Batches(size))
            counts.append(count(search.step, jax.jit(search.init)(KEY, problem), problem))
        pairs = zip(counts[0][:2], counts[1][:2], strict=True)
        yield [name, *(f"{many:,.0f} / {few:,.0f} = {many / few:.2f}" for few, many in pairs)]


def costs(city: str, seeds: int = 3, iterations: int = 150) -> Iterator[list[str]]:
    """As many moves of each kind, in one chain."""
    for objective in OBJECTIVES:
        plain, devices = posed(city, objective), choose_devices()
        search, found = annealer(plain, 1), []
        for problem in (plain, plain.replace(wide=True)):
            keys, limits = map(jax.random.PRNGKey, range(seeds)), Limits(iterations)
            runs = (drive(search, key, problem, devices=devices, limits=limits) for key in keys)
            found.append(mean(float(run.state.best.score.cost) for run in runs))
        yield [objective, *(f"{cost:.4f}" for cost in found), f"{found[1] / found[0] - 1:+.2%}"]


def memory(city: str, lanes: int = 64) -> Iterator[list[str]]:
    """Only half of NEA's networks call the policy at once."""
    for objective in OBJECTIVES:
        problem, spread = posed(city, objective).replace(wide=True), Batches(lanes)
        searches: dict[str, Any] = {
            "annealer": annealer(problem, lanes),
            "EA": Evolution(population=lanes, spread=spread),
            "NEA": Evolution(load_policy(), population=2 * lanes, spread=spread),
        }
        for name, search in searches.items():
            state = jax.eval_shape(search.init, KEY, problem)
            used = jax.jit(search.step).lower(state, problem).compile().memory_analysis()
            true = used.argument_size_in_bytes + used.output_size_in_bytes + used.temp_size_in_bytes
            lane = lane_bytes(problem, redesigning=name == "annealer", reading=name == "NEA")
            ours = shared_bytes(problem) + lanes * lane
            yield [
                f"{objective}, {name}",
                f"{ours / 1e6:.0f}",
                f"{true / 1e6:.0f}",
                f"{ours / true:.2f}",
            ]


TABLES = {
    steps: ("mumford3", "redesigns run", "turns", "turns a move", "operations a move"),
    populations: ("mandl", "turns, 1,000 over 10", "operations"),
    costs: ("mumford1", "plain", "wide", "difference"),
    memory: ("mumford3", "formula, MB", "compiler, MB", "ratio"),
}


def main(
    only: Literal["steps", "populations", "costs", "memory"] | None = None, city: str | None = None
) -> None:
    """Print a table for each. A turn of a loop is at least one launch on a GPU."""
    choose_devices("cpu")
    for rows, (usual, *header) in TABLES.items():
        if only in (None, rows.__name__):
            print_table([city or usual, *header], rows(city or usual))


if __name__ == "__main__":
    tyro.cli(main)
