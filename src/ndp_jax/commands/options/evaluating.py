"""The options of `evaluate` and `check`."""

from dataclasses import KW_ONLY, MISSING, dataclass
from typing import Literal

from tyro.conf import Positional

from ndp_jax.city.network.options import FleetOption
from ndp_jax.commands.options.shared import CitySource, NetworkOptions, RouteSource
from ndp_jax.declaring import Options, above_zero, between, option


@dataclass(frozen=True)
class EvaluateOptions(NetworkOptions, FleetOption):
    """Score every route set in a file, and name the rules that each breaks."""

    city: Positional[CitySource] = option(MISSING, "As for solve.")
    network: Positional[RouteSource] = option(MISSING, "today.csv, a route file or a result.")
    _: KW_ONLY
    alpha: float = option(0.5, "The passengers' weight in the cost.", between(0, 1))

    def check(self) -> None:
        super().check()
        if self.fleet:
            self.refuse_with("--fleet", "alpha")


@dataclass(frozen=True)
class CheckOptions(Options):
    """Check a GPU's or TPU's results against the CPU's, and print the speed-up."""

    city: Positional[CitySource] = option("demo", "As for solve.")
    _: KW_ONLY
    accelerator: Literal["auto", "cpu", "gpu", "tpu"] = option("auto", "Where the wide step runs.")
    seconds: float = option(10.0, "Of search, for each step and each objective.", above_zero)


@dataclass(frozen=True, kw_only=True)
class EvaluateFlags(EvaluateOptions):
    __doc__ = EvaluateOptions.__doc__
    json: bool = option(False, "Print one line of JSON for each set.")
