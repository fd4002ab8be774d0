"""What learning adds: NEA with the tuned policy, with random weights, and with no network."""

from statistics import mean
from typing import Any

import jax
import tyro
from jaxtyping import Array, Float

from benchmarks.runs import print_table
from ndp_jax import load_city
from ndp_jax.search.limits import Limits
from ndp_jax.learning.tuned import Round, TunedPolicy, untrained_tuned_policy
from ndp_jax.routing.arrays import Problem
from ndp_jax.pure import Evolution, load_policy, make_problem
from ndp_jax.runtime.devices import choose_devices
from ndp_jax.runtime.driver import drive
from ndp_jax.search.evolution import ITERATIONS

CITIES = "mumford1", "mumford2", "mumford3"


class Greedy(TunedPolicy):
    """Takes the variant that the estimate likes best."""

    def read(self, *_: Any) -> Any:
        return None

    def logits(self, problem: Problem, reading: Any, at: Round) -> Float[Array, " v"]:
        return -1e4 * at.rises.clip(-1e4, 1e4)


POLICIES = {
    "tuned": lambda seed: load_policy("tuned"),
    "random": lambda seed: untrained_tuned_policy(jax.random.PRNGKey(seed)),
    "greedy": lambda seed: Greedy({}),
}


def main(
    policies: tuple[str, ...] = tuple(POLICIES), cities: tuple[str, ...] = CITIES, seeds: int = 3
) -> None:
    """Print the mean of the seeds and the seconds of a run, at the paper's budget.

    The tuned runs are those of `ndp-jax solve CITY --method nea --policy tuned --alpha A --seed N`.
    """
    devices = choose_devices()

    def cell(name: str, alpha: float, city: str) -> str:
        problem, runs = make_problem(load_city(city), alpha=alpha, rounded=True), []
        for seed in range(seeds):
            search, key = Evolution(POLICIES[name](seed), spread=devices), jax.random.PRNGKey(seed)
            runs.append(drive(search, key, problem, devices=devices, limits=Limits(ITERATIONS)))
        scores = [run.state.best.score for run in runs]
        figure = mean(float(one.mean_trip_time if alpha else one.route_time) for one in scores)
        broken = "" if all(one.feasible for one in scores) else " (not all feasible)"
        return f"{figure:.{3 if alpha else 1}f}{broken}, {mean(run.seconds for run in runs):.0f} s"

    rows = [(name, alpha) for name in policies for alpha in (1, 0)]
    print_table(
        ["policy", "alpha", *cities], ([*row, *(cell(*row, c) for c in cities)] for row in rows)
    )


if __name__ == "__main__":
    tyro.cli(main)
