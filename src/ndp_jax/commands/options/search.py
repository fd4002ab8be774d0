"""The options of `solve` and `sweep`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from tyro.conf import arg

from ndp_jax.city.network.options import MOST_BUSES, FleetOption
from ndp_jax.commands.options.shared import (
    AnyPath,
    Folder,
    NetworkOptions,
    RouteSource,
    RunOptions,
    as_text,
)
from ndp_jax.declaring import above_zero, between, each, option, whole
from ndp_jax.errors import InputError
from ndp_jax.route_design import METHODS

DEFAULT_ALPHAS = (0.0, *(round(1 / (1 + math.exp(2.5 - 0.6 * i)), 4) for i in range(14)), 1.0)
"""Even steps in the odds, which are the front's slope. Even steps in alpha miss its flat half."""
MOST_LANES = 4096


def _a_method(name: str) -> str | None:
    return None if name in METHODS else f"one of {', '.join(METHODS)}"


@dataclass(frozen=True, kw_only=True)
class SearchOptions(RunOptions, NetworkOptions):
    method: Annotated[str, arg(metavar="|".join(METHODS))] = option(
        "anneal", "The annealer, or the paper's NEA, EA or learned constructor.", _a_method
    )
    time_limit: float | None = option(None, "Seconds for all, compiling included.", above_zero)
    iterations: int | None = option(
        None, "For lc, networks sampled. Without a time limit the run repeats exactly.", whole(1)
    )
    start: RouteSource = option(None, "A network to improve, or with --fleet today.csv.")
    policy: Annotated[AnyPath | None, as_text("tuned|DIR")] = option(
        None, "tuned, or a folder from `train`: in place of the paper's, or to start the annealer."
    )
    population: int | None = option(
        None, "Networks that ea and nea evolve. Default: the paper's 10.", whole(2, MOST_LANES)
    )
    out: Folder = option(None, "Where to write. A command's default: a new folder in results/.")

    @property
    def chosen_fleets(self) -> list[int]:
        """Empty for the paper's objective."""
        raise NotImplementedError

    @property
    def chosen_seeds(self) -> list[int]:
        return [int(self.seed)]

    def check(self) -> None:
        super().check()
        if self.resume and self.out is None:
            raise InputError("--resume needs the --out folder of the run to carry on")
        if self.policy and METHODS[self.method].policy == "unused":
            raise InputError(
                f"--method {self.method} uses no policy. Leave out --policy, or use --method nea."
            )
        if self.population and not METHODS[self.method].evolves:
            raise InputError(
                f"--method {self.method} has no population. Leave out --population, or use "
                "--method ea or nea."
            )


@dataclass(frozen=True, kw_only=True)
class SolveOptions(SearchOptions, FleetOption):
    """Design a network, and write its routes, figures, map and report.html."""

    alpha: float | None = option(
        None, "1 serves passengers, 0 the operator. Default: 0.5; 1 with a budget.", between(0, 1)
    )

    @property
    def chosen_fleets(self) -> list[int]:
        return [int(self.fleet)] if self.fleet else []

    @property
    def chosen_alpha(self) -> float:
        return (1.0 if self.max_route_time else 0.5) if self.alpha is None else float(self.alpha)

    def check(self) -> None:
        super().check()
        self.refuse_with("--fleet", "alpha") if self.fleet else self.refuse_without("--fleet")


@dataclass(frozen=True, kw_only=True)
class SweepOptions(SearchOptions):
    """Find the whole trade-off between passengers and the operator, in one compiled run."""

    fleets: Sequence[int] | None = option(
        None, "Numbers of buses to plan for, in place of alphas.", each(whole(1, MOST_BUSES))
    )
    alphas: Sequence[float] | None = option(
        None, "Default: 16 that spread along the whole front.", each(between(0, 1))
    )
    seeds: int = option(1, "Runs of each, with the seeds from --seed up.", whole(1))
    independent: bool = option(
        False, "Keep the annealer's runs apart, as the other methods' are: no lending, no archive."
    )

    @property
    def chosen_fleets(self) -> list[int]:
        return [] if self.fleets is None else sorted({int(fleet) for fleet in self.fleets})

    @property
    def chosen_seeds(self) -> list[int]:
        return [int(self.seed) + i for i in range(self.seeds)]

    @property
    def chosen_alphas(self) -> list[float]:
        return sorted({float(a) for a in (DEFAULT_ALPHAS if self.alphas is None else self.alphas)})

    def check(self) -> None:
        super().check()
        if self.chosen_fleets:
            self.refuse_with("--fleets", "alphas")
        else:
            self.refuse_without("--fleets")
        if (lanes := self.seeds * len(self.chosen_fleets or self.chosen_alphas)) > MOST_LANES:
            raise InputError(f"the lanes and --seeds make {lanes} runs; the limit is {MOST_LANES}")
        if (networks := lanes * (self.population or 1)) > 16 * MOST_LANES:
            raise InputError(
                f"{lanes} runs with that --population hold {networks} networks; the limit is "
                f"{16 * MOST_LANES}"
            )
