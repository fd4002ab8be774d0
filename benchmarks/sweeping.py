"""An 11-alpha sweep against 11 single runs."""

import logging
from typing import Any

import jax
import tyro

import ndp_jax
from benchmarks.runs import print_table
from ndp_jax.api.methods import Method


class Compilations(logging.Handler):
    """Counts how often the search loop is compiled, or fetched from the compilation cache."""

    count = 0

    def emit(self, record: logging.LogRecord) -> None:
        self.count += record.getMessage().startswith("Compiling jit(advance)")


def main(
    city: str = "mumford3", methods: tuple[Method, ...] = ("ea", "anneal"), iterations: int = 60
) -> None:
    """Print the seconds of each, in one process. The single runs are timed after one to compile."""
    log, alphas = logging.getLogger("jax"), [i / 10 for i in range(11)]
    log.handlers, log.propagate = [compilations := Compilations()], False

    def row(method: Method) -> list[object]:
        options: dict[str, Any] = {"method": method, "iterations": iterations}
        ndp_jax.solve(city, **options)
        singles = [ndp_jax.solve(city, alpha=alpha, **options) for alpha in alphas]
        compilations.count = 0
        with jax.log_compiles():
            front = ndp_jax.sweep(city, alphas=alphas, independent=True, **options)
        if [run.routes for run in front.runs] != [single.routes for single in singles]:
            raise SystemExit("the sweep's networks are not those of the single runs")
        searching, whole = (
            sum(getattr(s, n) for s in singles) for n in ("search_seconds", "seconds")
        )
        spent = (front.search_seconds, searching), (front.seconds, whole)
        return [method, compilations.count, *(f"{a:.1f} / {b:.1f} = {a / b:.2f}" for a, b in spent)]

    header = ["method", "compilations", "searching", "whole call, the sweep's compiling included"]
    print_table(header, map(row, methods))


if __name__ == "__main__":
    tyro.cli(main)
