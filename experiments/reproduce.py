"""Table II, Table III and figure 2 of the paper, with the tuned policy and the annealer."""

import sys
import zlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product
from pathlib import Path
from typing import Literal

import tyro

import ndp_jax
from experiments.published import CITIES, REAL_SIZED
from experiments.tables import figure_2, table_ii, table_iii
from ndp_jax.evaluation.networks.evaluation import Evaluation
from ndp_jax.formats.files import write_atomically
from ndp_jax.formats.policies import FILE_NAME, seed_folder
from ndp_jax.report.figures import to_png
from ndp_jax.runtime.devices import choose_devices
from ndp_jax.runtime.hosts import on_first

TABLE_ALPHAS = 0, 0.5, 1
Parts = tuple[str, ...]
"""Whose alphas a cell runs: the table's, the figure's, or both."""


@dataclass(frozen=True)
class Reproduce:
    """Make the paper's tables and figure. Finished cells are kept, and skipped on a restart."""

    seeds: int = 10
    """For the tables."""
    figure_seeds: int | None = None
    """For the figure's other alphas. Default: as many."""
    figure_alphas: tuple[float, ...] = (0.1, 0.2, 0.3, 0.4, 0.6, 0.7, 0.8, 0.9)
    """Those that the figure adds to the tables' 0, 0.5 and 1."""
    cities: tuple[str, ...] = CITIES
    methods: tuple[str, ...] = ("ea", "lc", "nea", "tuned", "anneal")
    """`tuned` is NEA with the tuned policy."""
    population: int | None = None
    """For EA and NEA, instead of the paper's 10."""
    train_policies: bool = False
    """Train a policy for each seed, as the paper does. That is the default on a GPU."""
    shipped_policy: bool = False
    """Use the shipped policy for every seed. That is the default on a CPU."""
    iterations: int | None = None
    """Instead of the paper's 400 iterations and 100 samples, for a quick look."""
    anneal_iterations: int = 100
    """For each of the annealer's runs."""
    accelerator: Literal["auto", "cpu", "gpu", "tpu"] = "auto"
    out: Path = Path("results/reproduce")

    @cached_property
    def wide(self) -> bool:
        """Whether seeds and alphas run as lanes of one program."""
        return choose_devices(self.accelerator).wide

    @property
    def own_policies(self) -> bool:
        return self.train_policies or (self.wide and not self.shipped_policy)

    def policies(self, seeds: range) -> Path:
        """Train those that are missing: all at once, if that is all of them."""
        folder = self.out / "policies"
        missing = on_first(
            lambda: [x for x in seeds if not (folder / seed_folder(x) / FILE_NAME).exists()]
        )
        train = partial(
            ndp_jax.train, accelerator=self.accelerator, resume=True, overwrite=True, progress=True
        )
        if len(missing) > 1 and not on_first(lambda: any(folder.glob(f"*/{FILE_NAME}"))):
            train(folder, seed=seeds[0], seeds=len(seeds))
        else:
            for seed in missing:
                train(folder / seed_folder(seed), seed=seed)
        return folder

    def cell(self, parts: Parts, city: str, method: str, seeds: range) -> list[Evaluation]:
        """The folder's name holds what the runs depend on, so that none is taken for another."""
        own = self.own_policies and method in ("lc", "nea")
        iterations = self.anneal_iterations if method == "anneal" else self.iterations
        population = None if method in ("lc", "anneal") else self.population
        name = method + "-own-policy" * own + (f"-{iterations}" if iterations else "")
        name += f"-of{population}" if population else ""
        name += f"-seed{seeds[0]}" + f"to{seeds[-1]}" * (len(seeds) > 1)
        added = self.figure_alphas * ("figure" in parts)
        name += "".join([f"-{part}" for part in parts] + [f"-{alpha:g}" for alpha in added])
        folder = self.out / "cells" / f"{Path(city).name}-{name}"
        if len(folder.name) > 40 and not on_first(folder.exists):  # Windows' paths are short.
            folder = folder.with_name(f"{folder.name[:31]}-{zlib.crc32(folder.name.encode()):08x}")
        if on_first(
            lambda: (folder / "front.json").exists() and not (folder / "checkpoint").exists()
        ):
            return on_first(lambda: ndp_jax.Front.load(folder).runs)
        policy = self.policies(seeds) if own else "tuned" if method == "tuned" else None
        print(f"Running {folder.name}", file=sys.stderr, flush=True)
        front = ndp_jax.sweep(
            city,
            method="nea" if method == "tuned" else method,
            population=population,
            alphas=TABLE_ALPHAS * ("table" in parts) + added,
            seed=seeds[0],
            seeds=len(seeds),
            independent=True,
            iterations=iterations,
            policy=policy,
            accelerator=self.accelerator,
            out=folder,
            resume=True,
            overwrite=True,
            progress=True,
        )
        if front.stopped_by == "interrupt":
            raise KeyboardInterrupt
        return front.runs

    def cells(self, drawn: Sequence[str], figure_seeds: int) -> list[tuple[Parts, range, str]]:
        """On a CPU each seed has its own, so that a short run is a start on a longer one."""
        counts = {city: figure_seeds * bool(self.figure_alphas) for city in drawn}
        if not self.wide:
            figures = range(max(counts.values(), default=0))
            parts = ("table", range(self.seeds), self.cities), ("figure", figures, drawn)
            return [
                ((part,), range(seed, seed + 1), city)
                for part, seeds, cities in parts
                for seed, city in product(seeds, cities)
            ]
        cells: list[tuple[Parts, range, str]] = []
        for city in self.cities:
            both = min(self.seeds, count := counts.get(city, 0))
            cells += [
                (("table", "figure"), range(both), city),
                (("table",), range(both, self.seeds), city),
                (("figure",), range(both, count), city),
            ]
        return [cell for cell in cells if cell[1]]

    def run(self) -> None:
        if self.train_policies and self.shipped_policy:
            raise ndp_jax.InputError("choose one of --train-policies and --shipped-policy")
        drawn = [city for city in self.cities if city in REAL_SIZED or city not in CITIES]
        figure_seeds = self.seeds if self.figure_seeds is None else self.figure_seeds
        cells = self.cells(drawn, figure_seeds)
        if self.wide and self.own_policies and {"lc", "nea"} & {*self.methods}:
            self.policies(range(max((seeds.stop for _, seeds, _ in cells), default=0)))
        runs, plotted = defaultdict(list), defaultdict(list)
        for parts, seeds, city in cells:
            for method in self.methods:
                lanes = self.cell(parts, city, method, seeds)
                runs[city, method] += lanes
                plotted[city, method] += [run for run in lanes if run.seed < figure_seeds]
        policies = "a policy for each seed" if self.own_policies else "the shipped policy"
        text = (
            f"Ours: the mean and sample deviation of {self.seeds} seeds, with {policies}.\n\n"
            f"## Table II\n\n{table_ii(runs)}\n## Table III\n\n{table_iii(runs)}"
        )

        def write() -> None:
            write_atomically(self.out / "tables.md", text)
            if drawn and figure_seeds:
                write_atomically(self.out / "figure2.png", to_png(figure_2(plotted, drawn)))
            print(text)

        on_first(write)


def main() -> int:
    try:
        options = tyro.cli(Reproduce, config=(tyro.conf.FlagCreatePairsOff, tyro.conf.DisallowNone))
        choose_devices(options.accelerator)
        options.run()
    except ndp_jax.InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Interrupted. The same command carries on.", file=sys.stderr)
        return 130
    return 0


if __name__ == "__main__":
    raise SystemExit(main())
