"""The options that several commands have."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any, Literal, TypeAlias

from tyro.conf import Positional, Suppress, arg
from tyro.constructors import PrimitiveConstructorSpec

from ndp_jax.city.city import City
from ndp_jax.city.network.options import ClockOptions, JourneyOptions, RuleOptions, ServiceOptions
from ndp_jax.city.reading import CityReading, Reading
from ndp_jax.declaring import Default, Options, flag, option, whole
from ndp_jax.errors import InputError


def as_text(metavar: str) -> PrimitiveConstructorSpec[Any]:
    """On the command line it is text, whatever else Python may pass."""
    return PrimitiveConstructorSpec(1, metavar, "".join, lambda _: True, lambda x: [str(x)])


AnyPath: TypeAlias = str | os.PathLike[str]
CitySource: TypeAlias = Annotated[City | AnyPath, as_text("CITY")]
RouteSource: TypeAlias = Annotated[
    Sequence[Sequence[str | int]] | AnyPath | None, as_text("ROUTES")
]
Folder: TypeAlias = Annotated[AnyPath | None, as_text("DIR")]


@dataclass(frozen=True)
class CityOptions(CityReading):
    city: Positional[CitySource] = option(
        "demo", "demo, mandl, mandl2, mumford0 to mumford3, rivera, or a city's folder."
    )


@dataclass(frozen=True, kw_only=True)
class NetworkOptions(Reading, JourneyOptions, ServiceOptions, RuleOptions, CityOptions):
    keep: RouteSource = option(
        None, "Lines that stay as they are. They count among the routes, and may have any length."
    )

    def refuse_with(self, fleet: str, *names: str) -> None:
        for name in ("max_route_time", *names):
            if (value := getattr(self, name)) is not None and not isinstance(value, Default):
                raise InputError(
                    f"{flag(name)} belongs to the paper's objective, and {fleet} to journey times. "
                    "Leave out one of them."
                )

    def refuse_without(self, fleet: str) -> None:
        self.check_headways()
        for name in self.chosen(JourneyOptions):
            raise InputError(f"{flag(name)} needs {fleet}: in the paper's objective no one waits")


@dataclass(frozen=True, kw_only=True)
class RunOptions(Options):
    seed: int = option(0, "Seeds every random choice.", whole(0))
    accelerator: Literal["auto", "cpu", "gpu", "tpu"] = option(
        "auto", "Where to run. auto takes the one that does better."
    )
    resume: bool = option(False, "Carry on a killed or interrupted run from its last checkpoint.")
    overwrite: bool = option(False, "Replace an earlier run in the output folder.")
    progress: Suppress[bool] = option(False, "Show progress on standard error.")


@dataclass(frozen=True, kw_only=True)
class TimetableOptions(ClockOptions):
    """Those of `compare`, `improve` and `serve`."""

    standards: Annotated[AnyPath | None, as_text("FILE")] = option(
        None, "What a plan must keep to. Default: standards.toml in the city's folder."
    )
    from_: Annotated[date | str | None, as_text("YYYY-MM-DD"), arg(name="from")] = option(
        None, "The first day with the changes. Default: the feed's first."
    )
    until: Annotated[date | str | None, as_text("YYYY-MM-DD")] = option(
        None, "Extend the feed to this day, by its usual week."
    )
