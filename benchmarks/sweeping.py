"""An 11-alpha sweep against 11 single runs."""

import logging
from functools import partial

import jax
import tyro

import ndp_jax
from benchmarks.runs import print_table


class Compilations(logging.Handler):
    """Counts how often the search loop is compiled, or fetched from the compilation cache."""

    count = 0

    def emit(self, record: logging.LogRecord) -> None:
        self.count += record.getMessage().startswith("Compiling jit(advance)")


def main(
    city: str = "mumford3", methods: tuple[str, ...] = ("ea", "anneal"), iterations: int = 60
) -> None:
    """Print the seconds of each, in one process. Both are timed after a first call to compile."""
    log, alphas = logging.getLogger("jax"), [i / 10 for i in range(11)]
    log.handlers, log.propagate = [compilations := Compilations()], False

    def row(method: str) -> list[object]:
        sweep = partial(ndp_jax.sweep, city, method=method, alphas=alphas, independent=True)
        solve = partial(ndp_jax.solve, city, method=method)
        compilations.count = 0
        with jax.log_compiles():
            first, front = sweep(iterations=1), sweep(iterations=iterations)
        solve(iterations=1)
        singles = [solve(alpha=alpha, iterations=iterations) for alpha in alphas]
        if [run.routes for run in front.runs] != [single.routes for single in singles]:
            raise SystemExit("the sweep's networks are not those of the single runs")
        searching, whole = (
            sum(getattr(s, n) for s in singles) for n in ("search_seconds", "seconds")
        )
        spent = (front.search_seconds, searching), (front.seconds, whole)
        ratios = (f"{a:.1f} / {b:.1f} = {a / b:.2f}" for a, b in spent)
        return [method, compilations.count, f"{first.seconds:.1f}", *ratios]

    header = ["method", "compilations", "first call", "searching", "whole calls"]
    print_table(header, map(row, methods))


if __name__ == "__main__":
    tyro.cli(main)
