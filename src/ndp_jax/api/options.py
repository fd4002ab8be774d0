"""The options of `solve`."""

from dataclasses import dataclass
from typing import get_args

from ndp_jax.api.checks import check_alpha, check_number, check_whole
from ndp_jax.api.methods import Method
from ndp_jax.api.rules import RuleOptions
from ndp_jax.errors import InputError
from ndp_jax.runtime.devices import Accelerator


@dataclass(frozen=True, kw_only=True)
class SolveOptions(RuleOptions):
    """The options of a run. The command line takes its help from here."""

    method: Method = "anneal"
    """The annealer, or the paper's NEA, EA or learned constructor."""
    alpha: float | None = None
    """1 serves passengers only, 0 the operator only. Default: 0.5, or 1 with a budget."""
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

    @property
    def chosen_alpha(self) -> float:
        if self.alpha is None:
            return 1.0 if self.max_route_time else 0.5
        return float(self.alpha)

    def check(self) -> None:
        super().check()
        if self.method not in get_args(Method):
            raise InputError(
                f"--method is one of {', '.join(get_args(Method))}, not {self.method!r}"
            )
        if self.alpha is not None:
            check_alpha(self.alpha)
        check_whole("--seed", self.seed, 0)
        if self.time_limit is not None:
            check_number("--time-limit", self.time_limit, above_zero=True)
        if self.iterations is not None:
            check_whole("--iterations", self.iterations, 1)
