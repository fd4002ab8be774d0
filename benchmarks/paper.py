"""LC-100 and NEA at alpha 1, with the shipped policy and with untrained weights."""

from statistics import mean

import jax
import tyro

from benchmarks.runs import FOLDER, mark, print_table, solve
from ndp_jax.io.policies import write_weights
from ndp_jax.learning.nets import untrained_policy
from ndp_jax.pure import load_policy
from ndp_jax.runtime.checkpoints import named_arrays

CITIES = "mumford1", "mumford2", "mumford3"


def untrained(seed: int) -> str:
    """Random weights behind the shipped policy's input normalisation."""
    folder, params = FOLDER / f"untrained{seed}", untrained_policy(jax.random.PRNGKey(seed)).params
    write_weights(folder, named_arrays(load_policy().replace(params=params)), {})
    return str(folder)


def main(seeds: int = 3, cities: tuple[str, ...] = CITIES, untrained_seeds: int = 3) -> None:
    """Print each method's mean cost, and the time and memory of its slowest run."""
    policies = {
        "shipped": [""] * seeds,
        "untrained": [f"--policy {untrained(seed)}" for seed in range(untrained_seeds)],
    }

    def cell(method: str, weights: str, city: str) -> str:
        runs = [
            solve(f"{city} --method {method} --alpha 1 --seed {seed} {policy}".strip())
            for seed, policy in enumerate(policies[weights])
        ]
        cost = mean(run["metrics"]["cost"] for run in runs)
        wall, megabytes = (max(run[name] for run in runs) for name in ("wall", "megabytes"))
        return f"{cost:.4f}{mark(runs)}, {wall:.0f} s, {megabytes:.0f} MB"

    rows = [(m, weights) for weights in policies if policies[weights] for m in ("lc", "nea")]
    print_table(
        ["method", "weights", *cities], ([*row, *(cell(*row, c) for c in cities)] for row in rows)
    )


if __name__ == "__main__":
    tyro.cli(main)
