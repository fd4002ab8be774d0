"""The options of `improve`."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import KW_ONLY, MISSING, dataclass
from numbers import Real
from typing import Annotated, Any, Literal

from tyro.conf import Positional
from tyro.constructors import PrimitiveConstructorSpec

from ndp_jax.city.network.options import MOST_BUSES
from ndp_jax.city.reading import Reading
from ndp_jax.commands.options.shared import (
    AnyPath,
    CitySource,
    Folder,
    RunOptions,
    TimetableOptions,
    as_text,
)
from ndp_jax.declaring import Check, above_zero, option, whole
from ndp_jax.errors import InputError

MOST_BUDGETS = 32


def _several(metavar: str) -> PrimitiveConstructorSpec[Any]:
    return PrimitiveConstructorSpec(
        "*", f"{metavar} ...", tuple, lambda _: True, lambda x: [*map(str, as_list(x))]
    )


def as_list(given: Any) -> list[Any]:
    return [] if given is None else [given] if isinstance(given, str | Real) else list(given)


def _wholes(least: int, most: int, *words: str) -> Check:
    def check(given: Any) -> str | None:
        texts = [str(x).removesuffix(".0") for x in as_list(given)]
        if texts and all(x in words or (x.isdecimal() and least <= int(x) <= most) for x in texts):
            return None
        return " or ".join([f"whole numbers from {least} to {most}", *words])

    return check


def _hours(given: Any) -> str | None:
    with suppress(ValueError):
        numbers = [float(str(x).removesuffix("%")) for x in as_list(given)]
        if numbers and all(0 < x < math.inf for x in numbers):
            return None
    return "a share of today's, such as 90%, or the hours of a day"


@dataclass(frozen=True)
class ImproveOptions(Reading, RunOptions, TimetableOptions):
    """Find the few changes to today's timetable that help riders most, and write the feed."""

    city: Positional[CitySource] = option(MISSING, "A folder from import-gtfs.")
    _: KW_ONLY
    changes: Annotated[Sequence[int | str] | int | str, _several("N|all")] = option(
        5,
        "The most lines that may change. Several numbers give a plan each.",
        _wholes(0, 10**4, "all"),
    )
    retime: bool = option(False, "Let the other lines run up to 30 minutes earlier or later.")
    bus_hours: Annotated[Sequence[float | str] | float | str | None, _several("90%|HOURS")] = (
        option(None, "A day's budget, or several. Default: today's.", _hours)
    )
    buses: Annotated[Sequence[int] | int | None, _several("N")] = option(
        None,
        "The most buses that the day may need, or several. Default: today's.",
        _wholes(1, MOST_BUSES),
    )
    days: Literal["all"] | None = option(
        None, "Carry the new ways to the other days of the week, within the year's budget."
    )
    goal: Literal["journeys", "access"] = option(
        "journeys",
        "Journeys that feel shorter, or more jobs within 45 minutes of the mean resident.",
    )
    keep: Annotated[Sequence[str] | str, _several("LINE")] = option(
        (), "Lines that stay as they are."
    )
    include: Annotated[Sequence[str] | str, _several("LINE")] = option(
        (), "Lines with few trips, or none in the city's hours, that may change too."
    )
    turns: Annotated[Sequence[str] | str, _several("STOP")] = option(
        (), "Stops where a bus can turn, besides those where one does today."
    )
    headways: Annotated[Sequence[int] | None, _several("MINUTES")] = option(
        None, "Those that a changed line may get. Default: the standards'.", _wholes(2, 720)
    )
    capacity: float = option(
        60.0,
        "If given, no trip gets fuller than this, or than its line's fullest today.",
        above_zero,
    )
    start: Annotated[AnyPath | None, as_text("FILE")] = option(
        None, "A file of changes to keep, and to go on from."
    )
    keep_start: bool = option(False, "Keep those even if today's timetable is then better.")
    profile: Annotated[AnyPath | None, as_text("FILE")] = option(
        None, "A table of `hour` and `share`: when trips set out. Default: as today's buses do."
    )
    time_limit: float | None = option(
        None, "Seconds for all, compiling included. Default: 20 to 600, by size.", above_zero
    )
    iterations: int | None = option(
        None, "Moves for each chain. Without a time limit the run repeats exactly.", whole(1)
    )
    accelerator: Literal["auto", "cpu", "gpu", "tpu"] = option(
        "auto", "Whichever is named, it searches on the CPU's cores."
    )
    out: Folder = option(None, "Where to write. A command's default: a new folder in results/.")

    def check(self) -> None:
        super().check()
        if self.resume and self.out is None:
            raise InputError("--resume needs the --out folder of the run to carry on")
        budgets = math.prod(
            len(as_list(x)) or 1 for x in (self.changes, self.bus_hours, self.buses)
        )
        if budgets > MOST_BUDGETS:
            raise InputError(
                f"--changes, --bus-hours and --buses make {budgets} "
                f"plans; the limit is {MOST_BUDGETS}"
            )
