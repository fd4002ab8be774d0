"""How does the step for accelerators do? These are counts, made on a CPU."""

from typing import Any

import jax
import numpy as np

import ndp_jax
from benchmarks.counting import count
from benchmarks.measuring import Table
from ndp_jax.objectives.problem import Problem
from ndp_jax.pure import Anneal, Evolution, load_policy, make_problem
from ndp_jax.runtime.devices import Batches, choose_devices
from ndp_jax.runtime.driver import drive
from ndp_jax.runtime.memory import lane_bytes, shared_bytes
from ndp_jax.search.anneal.energies import energy_of
from ndp_jax.search.anneal.population import Tuning
from ndp_jax.search.anneal.splicing import DRAWS
from ndp_jax.search.limits import Limits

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


def launches() -> Table:
    """Both steps under `vmap` on Mumford3. A turn of a loop is at least one launch on a GPU."""
    yield "For each move", "Redesigns run for 16", "Turns in a row", "Operations in a row"
    for objective in OBJECTIVES:
        plain = posed(CITY, objective)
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
            name = f"{objective}, {'wide' if problem.wide else 'plain'}"
            counts = (f"{total / moves:,.0f}" for total in (turns, operations))
            yield name, f"{rounds / search.tuning.rounds:g}", *counts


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
