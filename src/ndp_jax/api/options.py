"""The options of `solve` and `sweep`. The command line takes its help from here."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, get_args

import numpy as np
from scipy.special import expit

from ndp_jax.api.checks import check_alpha, check_number, check_whole
from ndp_jax.api.methods import Method
from ndp_jax.api.rules import RuleOptions
from ndp_jax.errors import InputError
from ndp_jax.io.reading import Reading
from ndp_jax.results.service import ServiceOptions
from ndp_jax.runtime.devices import Accelerator

DEFAULT_ALPHAS = (0.0, *(round(float(a), 4) for a in expit(np.linspace(-2.5, 5.3, 14))), 1.0)
"""Even steps in the odds, which are the front's slope. Even steps in alpha miss its flat half."""
MOST_LANES = 4096


def among(kind: Any, given: dict[str, Any]) -> Any:
    """Make a dataclass from those of a function's arguments that are its fields."""
    return kind(**{field.name: given[field.name] for field in fields(kind) if field.name in given})


@dataclass(frozen=True, kw_only=True)
class SearchOptions(Reading, ServiceOptions, RuleOptions):
    method: Method = "anneal"
    """The annealer, or the paper's NEA, EA or learned constructor."""
    seed: int = 0
    """Seeds every random choice."""
    time_limit: float | None = None
    """Seconds for the whole run, compiling included."""
    iterations: int | None = None
    """Iterations (networks sampled, for lc). Without a time limit the run repeats exactly."""
    accelerator: Accelerator = "auto"
    """Where to run."""
    resume: bool = False
    """Carry on a killed or interrupted run from its last checkpoint."""
    overwrite: bool = False
    """Replace an earlier result in the output folder."""

    def service(self) -> dict[str, float]:
        return {field.name: getattr(self, field.name) for field in fields(ServiceOptions)}

    def check(self) -> None:
        super().check()
        if self.method not in get_args(Method):
            raise InputError(
                f"--method is one of {', '.join(get_args(Method))}, not {self.method!r}"
            )
        check_whole("--seed", self.seed, 0)
        if self.time_limit is not None:
            check_number("--time-limit", self.time_limit, above_zero=True)
        if self.iterations is not None:
            check_whole("--iterations", self.iterations, 1)
        for name, value in self.service().items():
            check_number(f"--{name.replace('_', '-')}", value, above_zero=True)
        if self.min_headway > self.max_headway:
            raise InputError(f"--min-headway is above --max-headway ({self.max_headway:g})")


@dataclass(frozen=True, kw_only=True)
class SolveOptions(SearchOptions):
    alpha: float | None = None
    """1 serves passengers only, 0 the operator only. Default: 0.5, or 1 with a budget."""

    @property
    def chosen_alpha(self) -> float:
        if self.alpha is None:
            return 1.0 if self.max_route_time else 0.5
        return float(self.alpha)

    def check(self) -> None:
        super().check()
        check_alpha(self.chosen_alpha if self.alpha is None else self.alpha)


@dataclass(frozen=True, kw_only=True)
class SweepOptions(SearchOptions):
    alphas: Sequence[float] | None = None
    """The alphas to run. Default: 16 that spread along the whole front."""
    seeds: int = 1
    """Runs of each alpha, with the seeds from --seed up."""
    independent: bool = False
    """Keep the annealer's runs apart, as the other methods' are: no lending and no archive."""

    @property
    def chosen_alphas(self) -> list[float]:
        return sorted({float(a) for a in (DEFAULT_ALPHAS if self.alphas is None else self.alphas)})

    def check(self) -> None:
        super().check()
        if self.alphas is not None and (np.ndim(self.alphas) != 1 or not len(self.alphas)):
            raise InputError("--alphas needs a list of one or more numbers from 0 to 1")
        for alpha in DEFAULT_ALPHAS if self.alphas is None else self.alphas:
            check_alpha(alpha, "--alphas")
        check_whole("--seeds", self.seeds, 1)
        if (lanes := self.seeds * len(self.chosen_alphas)) > MOST_LANES:
            raise InputError(f"--alphas and --seeds make {lanes} runs; the limit is {MOST_LANES}")
