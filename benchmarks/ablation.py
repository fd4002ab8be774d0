"""What each part of the annealer adds, at equal search time."""

from statistics import mean

import jax
import tyro

from benchmarks.runs import print_table
from ndp_jax import load_city
from ndp_jax.search.limits import Limits
from ndp_jax.network.rules import Rules
from ndp_jax.padding.city import build_problem
from ndp_jax.routing.arrays import Problem
from ndp_jax.runtime.devices import choose_devices
from ndp_jax.runtime.driver import drive
from ndp_jax.search.anneal.annealer import Anneal
from ndp_jax.search.anneal.sizing import annealer
from ndp_jax.search.anneal.variants import VARIANTS

KINDS = [variant.make.__name__ for variant in VARIANTS]


def versions(default: Anneal) -> dict[str, Anneal]:
    def tuned(**changes: object) -> Anneal:
        return default.replace(tuning=default.tuning.replace(**changes))

    return {
        "default": default,
        **{f"without `{k}`": tuned(kinds=tuple(float(k != o) for o in KINDS)) for k in KINDS},
        "without tail swaps": tuned(swaps=0),
        "without exchange": tuned(exchanges=0),
    }


def main(
    city: str = "mumford3", alphas: tuple[float, ...] = (1, 0), seconds: float = 5, seeds: int = 3
) -> None:
    """Print the mean cost over the seeds, and how far above the default's it is.

    Compiling is not counted. Building the first networks is.
    """
    devices, town = choose_devices(), load_city(city)
    problems = [build_problem(town, Rules(**town.rules), a, precision="rounded") for a in alphas]

    def final_cost(search: Anneal, problem: Problem, seed: int) -> float:
        def run(limits: Limits) -> float:
            key = jax.random.PRNGKey(seed)
            done = drive(search, key, problem, devices=devices, limits=limits)
            return float(done.state.best.score.cost)

        if seed == 0:
            run(Limits(iterations=1))
        return run(Limits(seconds=seconds))

    defaults: list[float] = []

    def row(name: str, search: Anneal) -> list[str]:
        costs = [mean(final_cost(search, p, seed) for seed in range(seeds)) for p in problems]
        defaults.extend(costs if not defaults else [])
        return [
            name,
            *(f"{c:.4f} ({c / d - 1:+.2%})" for c, d in zip(costs, defaults, strict=True)),
        ]

    rows = (row(*version) for version in versions(annealer(problems[0], devices)).items())
    print_table([city, *(f"alpha {alpha:g}" for alpha in alphas)], rows)


if __name__ == "__main__":
    tyro.cli(main)
