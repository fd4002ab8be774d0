"""Print the docs' tables."""

import inspect
from collections.abc import Callable, Iterator, Sequence
from functools import partial, update_wrapper
from pathlib import Path

import tyro

from benchmarks import accelerators, clock, counts, gpu, improving, quality, speed
from benchmarks.measuring import MissingDataError

USUAL = (
    *(quality.minute, quality.records, quality.fleets, quality.cairns, quality.anytime),
    *(speed.commands, speed.kernels, speed.own_objective, speed.devices, speed.scaling),
    *(
        clock.clock,
        clock.perceived,
        clock.comparing,
        clock.editing,
        counts.fitting,
        improving.improve,
    ),
    accelerators.memory,
    gpu.gpu,
)
LONG = (
    quality.whole_cities,
    quality.fronts,
    quality.learning,
    quality.untrained,
    improving.improve_long,
)
TABLES = {table.__name__: table for table in (*USUAL, *LONG)}


def print_table(table: Callable[[], Iterator[Sequence[object]]]) -> None:
    """In Markdown, a row as soon as it is known. The first row is the header."""
    print(f"{inspect.getdoc(table)}\n")
    try:
        for number, row in enumerate(table()):
            rule = f"\n|{' --- |' * len(row)}" * (number == 0)
            print(f"| {' | '.join(map(str, row))} |{rule}", flush=True)
    except MissingDataError as error:
        print(f"Skipped: {error}")
    print()


def main(tables: tuple[str, ...] = (), /, against: Path | None = None) -> None:
    """Finished runs are kept in results/benchmarks/. Delete that folder to measure again.

    Args:
        tables: By default all but whole_cities, fronts, learning, untrained and improve_long,
            which take an hour or more each.
        against: Instead, time this checkout beside another, such as one from `git worktree add`.
    """
    if unknown := set(tables) - set(TABLES):
        raise SystemExit(f"No table {', '.join(unknown)}. There are: {', '.join(TABLES)}.")
    if against:
        print_table(update_wrapper(partial(speed.against, against), speed.against))
        return
    for name in tables or [table.__name__ for table in USUAL]:
        print(f"## {name}\n")
        print_table(TABLES[name])


if __name__ == "__main__":
    tyro.cli(main)
