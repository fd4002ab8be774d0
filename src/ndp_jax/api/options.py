"""Each command's options. They are its flags, and the keywords of its Python function."""

import math
import os
from collections.abc import Sequence
from dataclasses import KW_ONLY, MISSING, dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, TypeAlias

from tyro.conf import Positional, Suppress, arg
from tyro.constructors import PrimitiveConstructorSpec

from ndp_jax.errors import InputError
from ndp_jax.model import options as shared
from ndp_jax.model.city import City
from ndp_jax.model.declaring import Default, Options, above_zero, between, each, flag, option, whole
from ndp_jax.search import METHODS
from ndp_jax.training.recipe import Recipe, TunedRecipe

DEFAULT_ALPHAS = (0.0, *(round(1 / (1 + math.exp(2.5 - 0.6 * i)), 4) for i in range(14)), 1.0)
"""Even steps in the odds, which are the front's slope. Even steps in alpha miss its flat half."""
MOST_LANES = 4096


def _word(metavar: str) -> PrimitiveConstructorSpec[Any]:
    """On the command line it is text, whatever else Python may pass."""
    return PrimitiveConstructorSpec(1, metavar, "".join, lambda _: True, lambda x: [str(x)])


def _by_recipe(words: str, name: str) -> str:
    return f"{words}. Default: {getattr(Recipe, name)}; tuned {getattr(TunedRecipe, name)}."


def _a_method(name: str) -> str | None:
    return None if name in METHODS else f"one of {', '.join(METHODS)}"


AnyPath: TypeAlias = str | os.PathLike[str]
CitySource: TypeAlias = Annotated[City | AnyPath, _word("CITY")]
RouteSource: TypeAlias = Annotated[Sequence[Sequence[str | int]] | AnyPath | None, _word("ROUTES")]
File: TypeAlias = Annotated[Path | None, arg(metavar="FILE")]
Folder: TypeAlias = Annotated[AnyPath | None, _word("DIR")]


@dataclass(frozen=True)
class CityOptions(shared.CityReading):
    city: Positional[CitySource] = option(
        "demo", "demo, mandl, mandl2, mumford0 to mumford3, rivera, or a city's folder."
    )


@dataclass(frozen=True, kw_only=True)
class NetworkOptions(
    shared.Reading, shared.JourneyOptions, shared.ServiceOptions, shared.RuleOptions, CityOptions
):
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
        for name in self.chosen(shared.JourneyOptions):
            raise InputError(f"{flag(name)} needs {fleet}: in the paper's objective no one waits")


@dataclass(frozen=True, kw_only=True)
class RunOptions(Options):
    seed: int = option(0, "Seeds every random choice.", whole(0))
    accelerator: Literal["auto", "cpu", "gpu", "tpu"] = option("auto", "Where to run.")
    resume: bool = option(False, "Carry on a killed or interrupted run from its last checkpoint.")
    overwrite: bool = option(False, "Replace an earlier run in the output folder.")
    progress: Suppress[bool] = option(False, "Show progress on standard error.")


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
    policy: Annotated[AnyPath | None, _word("tuned|DIR")] = option(
        None, "tuned, or a folder from `train`: in place of the paper's, or to start the annealer."
    )
    population: int | None = option(
        None, "Networks that ea and nea evolve. Default: the paper's 10.", whole(2, MOST_LANES)
    )
    out: Folder = option(None, "Where to write. A command's default: a new folder in results/.")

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
class SolveOptions(SearchOptions, shared.FleetOption):
    """Design a network, and write its routes, figures, map and report.html."""

    alpha: float | None = option(
        None, "1 serves passengers, 0 the operator. Default: 0.5; 1 with a budget.", between(0, 1)
    )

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
        None, "Numbers of buses to plan for, in place of alphas.", each(whole(1, shared.MOST_BUSES))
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
        self.refuse_with("--fleets", "alphas") if self.chosen_fleets else self.refuse_without(
            "--fleets"
        )
        if (lanes := self.seeds * len(self.chosen_fleets or self.chosen_alphas)) > MOST_LANES:
            raise InputError(f"the lanes and --seeds make {lanes} runs; the limit is {MOST_LANES}")
        if (networks := lanes * (self.population or 1)) > 16 * MOST_LANES:
            raise InputError(
                f"{lanes} runs with that --population hold {networks} networks; the limit is "
                f"{16 * MOST_LANES}"
            )


@dataclass(frozen=True)
class EvaluateOptions(NetworkOptions, shared.FleetOption):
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
class TrainOptions(RunOptions):
    """Train a policy on synthetic cities."""

    out: Folder = option(None, "For policy.npz, curve.csv and curve.png. Default: in results/.")
    _: KW_ONLY
    recipe: Literal["paper", "tuned"] = option(
        "paper", "Build whole networks, as in the paper, or rebuild routes inside the search."
    )
    cities: int | None = option(
        None, _by_recipe("Synthetic cities; a tenth are held out", "cities"), whole(2, 2**20)
    )
    epochs: int | None = option(
        None, _by_recipe("Passes over the cities; the best is kept", "epochs"), whole(1, 1000)
    )
    batch_size: int | None = option(
        None, _by_recipe("Cities in each update", "batch_size"), whole(1)
    )


@dataclass(frozen=True)
class CheckOptions(Options):
    """Check a GPU's or TPU's results against the CPU's, and print the speed-up."""

    city: Positional[CitySource] = option("demo", "As for solve.")
    _: KW_ONLY
    accelerator: Literal["auto", "cpu", "gpu", "tpu"] = option("auto", "Where the wide step runs.")
    seconds: float = option(10.0, "Of search, for each step and each objective.", above_zero)


@dataclass(frozen=True, kw_only=True)
class ImportOptions(shared.DemandReading):
    """Turn GTFS feeds into a city, with today's network as it runs."""

    feeds: Annotated[Positional[tuple[Path, ...]], arg(metavar="FEED [FEED ...]")] = option(
        MISSING, "Zip files or folders.", lambda feeds: None if feeds else "one or more"
    )
    out: Annotated[Path, arg(metavar="DIR")] = option(MISSING, "The folder for the city.")
    osm: File = option(None, "An extract of OpenStreetMap, for new links, true walks and the map.")
    zones: File = option(
        None, "People and jobs: GeoJSON, shapefile, GeoPackage or a CSV of points."
    )
    demand: File = option(
        None, "Trips between the feed's stops, or between --zones. Default: an estimate."
    )
    population: str | None = option(None, "The zones' column of people. Default: by its name.")
    jobs: str | None = option(None, "The zones' column of jobs. Default: by its name.")
    zone_id: str | None = option(
        None, "The zones' column that --demand refers to. Default: detect it."
    )
    zones_crs: str | None = option(None, "Such as EPSG:27700, if the file does not say.")
    zones_layer: str | None = option(None, "The layer or sheet, if the file has several.")
    hours: str | None = option(
        None, "When the trips of today's network leave. Default: 07:00-19:00."
    )
    max_walk: float = option(400.0, "Metres between stops that people walk.", between(0, 2000))
    date: str | None = option(None, "The timetable's day, as YYYY-MM-DD. Default: a usual weekday.")
    route_types: tuple[int, ...] | None = option(
        None, "Those that a plan may redesign. Default: buses and trolleybuses."
    )
    merge_radius: float = option(
        100.0,
        "Stops within so many metres become one. With 0, only platforms do.",
        between(0, 2000),
    )
    overwrite: bool = option(False, "Replace an earlier city in the output folder.")


@dataclass(frozen=True, kw_only=True)
class ExportOptions(shared.FeedOptions):
    """Write a result as GeoJSON or as a GTFS feed."""

    result: Annotated[Positional[Path], arg(metavar="RESULT_DIR")] = option(MISSING, "From solve.")
    out: Path = option(MISSING, "The file to write. A feed is a folder unless this ends in .zip.")
    format: Literal["geojson", "gtfs"] = option(MISSING, "Routes and stops, or a timetable.")
    overwrite: bool = option(False, "Replace what is at the output path.")
