"""The annealer's speed in several installations: other commits, or other releases of JAX."""

import subprocess
from contextlib import ExitStack
from statistics import median

import tyro

from benchmarks.runs import print_table

WORKER = """
import sys, ndp_jax
for line in sys.stdin:
    run = ndp_jax.solve(sys.argv[1], alpha=1, iterations=int(line))
    print(run.iterations / run.search_seconds, run.versions["jax"], flush=True)
"""


def main(
    pythons: tuple[str, ...], /, city: str = "mumford3", iterations: int = 30, turns: int = 15
) -> None:
    """Each of `pythons` has an ndp-jax installed. They take turns, and so meet the same noise."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with ExitStack() as stack:
        workers = [
            stack.enter_context(subprocess.Popen([python, "-c", WORKER, city], **pipes))
            for python in pythons
        ]

        def run(worker: subprocess.Popen[str]) -> list[str]:
            print(iterations, file=worker.stdin, flush=True)
            return worker.stdout.readline().split()

        versions = [run(worker)[1] for worker in workers]
        rates = [[float(run(worker)[0]) for worker in workers] for _ in range(turns)]
    rows = (
        [
            python,
            versions[i],
            *(f"{median(x):.2f}" for x in zip(*((r[i], r[i] / r[0]) for r in rates), strict=True)),
        ]
        for i, python in enumerate(pythons)
    )
    print_table(["Python", "JAX", "iterations a second", "over the first"], rows)


if __name__ == "__main__":
    tyro.cli(main)
