"""The memory of the step for accelerators, as the CPU's compiler sees it."""

from typing import Any

import jax
import numpy as np

import ndp_jax
from benchmarks.measuring import Table
from ndp_jax.pure import Anneal, Evolution, load_policy, make_problem
from ndp_jax.route_design.anneal.energies import energy_of
from ndp_jax.route_design.anneal.population import Tuning
from ndp_jax.route_design.memory import lane_bytes, shared_bytes
from ndp_jax.route_design.objectives.problem import Problem
from ndp_jax.runtime.devices import Batches

CITY, LANES = "mumford3", 64
KEY = np.zeros(2, np.uint32)
OBJECTIVES = {"cost": None, "fleet": 3}
"""With the buses for each stop."""


def posed(name: str, objective: str) -> Problem:
    city, buses = ndp_jax.load_city(name), OBJECTIVES[objective]
    asked = {"fleet": buses * len(city.ids)} if buses else {"alpha": 1, "rounded": True}
    return make_problem(city, **asked)


def annealer(problem: Problem, chains: int) -> Anneal:
    pace = energy_of(problem).pace
    tuning = Tuning(pace.rounds, 1 if problem.wide else pace.swaps)
    return Anneal(tuning, chains=chains, variants=pace.variants, spread=Batches(chains))


def memory() -> Table:
    """The formula for memory, and the compiler's figure, for 64 lanes on Mumford3."""
    yield "", "Formula, MB", "Compiler, MB", "Ratio"
    for objective in OBJECTIVES:
        problem, spread = posed(CITY, objective).replace(wide=True), Batches(LANES)
        searches: dict[str, Any] = {
            "annealer": annealer(problem, LANES),
            "EA": Evolution(population=LANES, spread=spread),
            # Only half of NEA's networks call the policy at once.
            "NEA": Evolution(load_policy(), population=2 * LANES, spread=spread),
        }
        for name, search in searches.items():
            state = jax.eval_shape(search.init, KEY, problem)
            used = jax.jit(search.step).lower(state, problem).compile().memory_analysis()
            true = used.argument_size_in_bytes + used.output_size_in_bytes + used.temp_size_in_bytes
            lane = lane_bytes(problem, redesigning=name == "annealer", reading=name == "NEA")
            ours = shared_bytes(problem) + LANES * lane
            yield [
                f"{objective}, {name}",
                f"{ours / 1e6:.0f}",
                f"{true / 1e6:.0f}",
                f"{ours / true:.2f}",
            ]
