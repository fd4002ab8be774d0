"""Table II, Table III and figure 2 of the paper, with the tuned policy and the annealer."""

import sys
import zlib
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import tyro

import ndp_jax
from experiments.published import CITIES, REAL_SIZED
from experiments.tables import figure_2, table_ii, table_iii
from ndp_jax.evaluation.networks.evaluation import Evaluation
from ndp_jax.formats.files import write_atomically
from ndp_jax.report.figures import to_png
from ndp_jax.runtime.devices import choose_devices
from ndp_jax.runtime.hosts import on_first

TABLE_ALPHAS = 0, 0.5, 1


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
    """Train a policy for each seed, as the paper does, instead of using the shipped one."""
    iterations: int | None = None
    """Instead of the paper's 400 iterations and 100 samples, for a quick look."""
    anneal_iterations: int = 100
    """For each of the annealer's runs."""
    accelerator: Literal["auto", "cpu", "gpu", "tpu"] = "auto"
    out: Path = Path("results/reproduce")

    def policy(self, seed: int) -> Path:
        folder = self.out / "policies" / f"seed{seed}"
        if not on_first((folder / "policy.npz").exists):
            ndp_jax.train(
                folder,
                seed=seed,
                accelerator=self.accelerator,
                resume=True,
                overwrite=True,
                progress=True,
            )
        return folder

    def cell(self, part: str, city: str, method: str, seed: int) -> list[Evaluation]:
        """The folder's name holds what the runs depend on, so that none is taken for another."""
        own = self.train_policies and method in ("lc", "nea")
        iterations = self.anneal_iterations if method == "anneal" else self.iterations
        population = None if method in ("lc", "anneal") else self.population
        name = method + "-own-policy" * own + (f"-{iterations}" if iterations else "")
        name += f"-of{population}" if population else ""
        alphas = TABLE_ALPHAS if part == "table" else self.figure_alphas
        part += "".join(f"-{alpha:g}" for alpha in alphas if part == "figure")
        folder = self.out / "cells" / f"{Path(city).name}-{name}-seed{seed}-{part}"
        if len(folder.name) > 40 and not on_first(folder.exists):  # Windows' paths are short.
            folder = folder.with_name(f"{folder.name[:31]}-{zlib.crc32(folder.name.encode()):08x}")
        if on_first(
            lambda: (folder / "front.json").exists() and not (folder / "checkpoint").exists()
        ):
            return on_first(lambda: ndp_jax.Front.load(folder).runs)
        print(f"Running {folder.name}", file=sys.stderr, flush=True)
        front = ndp_jax.sweep(
            city,
            method="nea" if method == "tuned" else method,
            population=population,
            alphas=alphas,
            seed=seed,
            independent=True,
            iterations=iterations,
            policy=self.policy(seed) if own else "tuned" if method == "tuned" else None,
            accelerator=self.accelerator,
            out=folder,
            resume=True,
            overwrite=True,
            progress=True,
        )
        if front.stopped_by == "interrupt":
            raise KeyboardInterrupt
        return front.runs

    def run(self) -> None:
        drawn = [city for city in self.cities if city in REAL_SIZED or city not in CITIES]
        figure_seeds = self.seeds if self.figure_seeds is None else self.figure_seeds
        cells = [("table", seed, city) for seed in range(self.seeds) for city in self.cities]
        if self.figure_alphas:
            cells += [("figure", seed, city) for seed in range(figure_seeds) for city in drawn]
        runs, plotted = defaultdict(list), defaultdict(list)
        for part, seed, city in cells:
            for method in self.methods:
                lanes = self.cell(part, city, method, seed)
                runs[city, method] += lanes
                plotted[city, method] += lanes if seed < figure_seeds else []
        policies = "a policy for each seed" if self.train_policies else "the shipped policy"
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
