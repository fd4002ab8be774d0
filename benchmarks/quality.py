"""How good are the networks?"""

import csv
import json
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from statistics import mean
from typing import Any

import jax
import numpy as np
from jaxtyping import Array, Float
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

import ndp_jax
from benchmarks.measuring import FOLDER, PICTURES, Table, generated, imported, mark, outside, solve
from ndp_jax.formats.files import write_atomically
from ndp_jax.formats.policies import FILE_NAME, format_weights
from ndp_jax.pure import Evolution, load_policy, make_problem
from ndp_jax.report.front import label_axes
from ndp_jax.route_design.evolution.evolution import ITERATIONS
from ndp_jax.route_design.objectives.problem import Problem
from ndp_jax.route_design.policy.nets import untrained_policy
from ndp_jax.route_design.policy.tuned import Round, TunedPolicy, untrained_tuned_policy
from ndp_jax.runtime.checkpoints import named_arrays
from ndp_jax.runtime.devices import choose_devices
from ndp_jax.runtime.driver import drive
from ndp_jax.runtime.limits import Limits

CITIES = "mandl", "mumford0", "mumford1", "mumford2", "mumford3"
FIGURES = {1: "mean_trip_time", 0: "route_time", 0.5: "cost"}
RECORDS = Path(__file__).parent / "records"
FLEETS = (
    "mandl --fleet 20",
    "mumford0 --fleet 60",
    "mumford1 --fleet 150",
    "mumford3 --fleet 500",
    "rivera --fleet 25 --routes 14 --min-stops 2 --max-stops 30",
    "mandl --fleet 76 --routes 10 --period 1 --capacity 62",
)


def minute() -> Table:
    """The default solver with `--time-limit 60`."""
    yield "", *CITIES
    for alpha, figure in FIGURES.items():
        runs = [solve(f"{city} --alpha {alpha:g} --time-limit 60") for city in CITIES]
        cells = (f"{run['metrics'][figure]:.{4 * (alpha > 0)}f}{mark([run])}" for run in runs)
        yield f"{figure}, alpha {alpha:g}", *cells


def records() -> Table:
    """Our best networks. Any finished run that beats one in benchmarks/records/ replaces it."""
    kept = "format_version city command alpha rules metrics iterations settings routes"

    def rank(run: dict) -> list[float]:
        return [run["metrics"][name] for name in ("cost", "mean_trip_time", "route_time")]

    for run in (json.loads(file.read_text()) for file in FOLDER.glob("*/run.json")):
        if run.get("feasible") and run["city"] in CITIES and run["alpha"] in (0, 1):
            path = RECORDS / f"{run['city']}-alpha{run['alpha']:g}.json"
            if rank(run) < rank(json.loads(path.read_text())):
                lines = (f' "{key}": {json.dumps(run[key])}' for key in kept.split())
                write_atomically(path, "{\n" + ",\n".join(lines) + "\n}\n")
    yield "record", "mean trip time", "route time"
    for path in sorted(RECORDS.glob("*.json")):
        metrics = json.loads(path.read_text())["metrics"]
        yield path.stem, f"{metrics['mean_trip_time']:.4f}", f"{metrics['route_time']:g}"


def fleets() -> Table:
    """Plans for a fleet, with `--time-limit 60`."""
    yield "`solve` with", "Mean journey"
    for case in FLEETS:
        run = solve(f"{case} --time-limit 60")
        yield f"`{case}`", f"{run['metrics']['mean_journey_time']:.3f}{mark([run])}"


def cairns() -> Table:
    """The walk-through on Cairns."""
    city = imported("cairns")
    run = solve(f"{city} --fleet 31 --start {city}/today.csv --max-headway 60 --time-limit 60")
    yield "", "Perceived", "On the clock", "By headways", "Bus-hours", "Buses needed"
    for one, name in zip(run["timetables"], ("before", "after"), strict=True):
        minutes = (
            one["perceived_time"],
            one["journey_time"],
            run["comparison"][name]["journey_time"],
        )
        costs = f"{one['bus_hours']:.1f}", one["buses"]
        yield one["name"] + mark([run]) * (name == "after"), *(f"{x:.2f}" for x in minutes), *costs


def whole_cities() -> Table:
    """Plans for large cities."""
    yield "City", "Stops", "`--fleet`", "Limit", "Mean journey", "Over today's", "Took"
    for city, fleet, limit in (
        (imported("kuopio"), 48, 600),
        (imported("porto-alegre"), 159, 1800),
        (generated(6000, 0), 3000, 600),
    ):
        start = f"--start {city}/today.csv --max-headway 720" * (city / "today.csv").exists()
        run = solve(f"{city} --fleet {fleet} {start} --time-limit {limit}")
        both = run["comparison"]
        ratio = (
            f"{both['after']['journey_time'] / both['before']['journey_time']:.3f}" if both else ""
        )
        minutes = f"{run['metrics']['mean_journey_time']:.3f}{mark([run])}"
        took = f"{run['wall']:.0f} s, {run['megabytes']:.0f} MB"
        yield city.name, len(run["map"]["ids"]), fleet, f"{limit} s", minutes, ratio, took


def anytime() -> Table:
    """Each method on Mumford3 at alpha 1. It also draws anytime.png."""
    runs = {m.upper(): solve(f"mumford3 --method {m} --alpha 1") for m in ("ea", "nea")}
    runs["Annealer, default"] = solve("mumford3 --alpha 1")
    axes = Figure(figsize=(7, 4), layout="constrained").subplots()
    yield "", "Mean trip time", "Whole command, s", "MB"
    for name, run in runs.items():
        metrics = run["metrics"]
        # At alpha 1 a feasible network's cost is its mean trip time over the diameter, and any
        # other network costs at least half more.
        diameter = metrics["mean_trip_time"] / metrics["cost"]
        points = [(s, c * diameter) for s, _, c in run["history"] if c < metrics["cost"] + 0.4]
        axes.step(*zip(*points, strict=True), where="post", label=name)
        minutes = f"{metrics['mean_trip_time']:.2f}{mark([run])}"
        yield name, minutes, f"{run['wall']:.0f}", f"{run['megabytes']:.0f}"
    label_axes(axes, "Mumford3, alpha 1: the best feasible network so far")
    axes.set(xscale="log", xlabel="Seconds of search", ylabel="Mean trip time (minutes)")
    axes.xaxis.set_major_formatter(ScalarFormatter())
    axes.figure.savefig(PICTURES / "anytime.png", dpi=110)


def fronts() -> Table:
    """The published points that `sweep --time-limit 600` matches or dominates; and fronts.png."""
    known = list(csv.DictReader(outside("published/fronts.csv").read_text().splitlines()))
    figure = Figure(figsize=(12.6, 7.2), layout="constrained")

    def times(points: Iterable[dict]) -> Float[np.ndarray, "points 2"]:
        return np.array([(p["mean_trip_time"], p["route_time"]) for p in points], float).round(4)

    yield "", "Matched or dominated", "Our points", "Hypervolume"
    for number, city in enumerate(CITIES, 1):
        run = solve(f"{city} --time-limit 600", "sweep")
        theirs = times(point for point in known if point["city"] == city)
        ours = times(point["metrics"] for point in run["points"])
        met = (ours <= theirs[:, None]).all(2).any(1)
        axes = figure.add_subplot(2, 3, number)
        axes.plot(*theirs.T, "o", color="#bbbbbb", ms=4, label="published")
        axes.plot(*ours.T, ".", color="#1f77b4", ms=3, label="ours")
        label_axes(axes, city.capitalize())
        yield city, f"{met.sum()} of {len(met)}", len(ours), f"{run['hypervolume']:.4f}"
    figure.savefig(PICTURES / "fronts.png", dpi=90)


class Greedy(TunedPolicy):
    """Takes the variant that the estimate likes best."""

    def read(self, *_: Any) -> Any:
        return None

    def logits(self, problem: Problem, reading: Any, at: Round) -> Float[Array, " v"]:
        return -1e4 * at.rises.clip(-1e4, 1e4)


def learning() -> Table:
    """NEA at the paper's budget: with the tuned policy, a greedy rule, and random weights."""
    devices, keys = choose_devices(), [jax.random.PRNGKey(seed) for seed in range(3)]
    untrained = untrained_tuned_policy(keys[0])
    rows = ("Tuned", load_policy("tuned"), 3), ("Greedy", Greedy({}), 1), ("Random", untrained, 1)

    def cell(search: Evolution, seeds: int, alpha: float, city: str) -> str:
        problem = make_problem(ndp_jax.load_city(city), alpha=alpha, rounded=True)
        run = partial(drive, search, problem=problem, devices=devices, limits=Limits(ITERATIONS))
        runs = [run(key) for key in keys[:seeds]]
        scores = [one.state.best.score for one in runs]
        figure = mean(float(getattr(score, FIGURES[alpha])) for score in scores)
        broken = "" if all(score.feasible for score in scores) else " (not all feasible)"
        return f"{figure:.{3 if alpha else 1}f}{broken}, {mean(x.seconds for x in runs):.0f} s"

    yield "", *CITIES[2:]
    for alpha in (1, 0):
        for name, policy, seeds in rows:
            search = Evolution(policy, spread=devices)
            yield f"{name}, alpha {alpha}", *(cell(search, seeds, alpha, c) for c in CITIES[2:])


def untrained() -> Table:
    """The cost at alpha 1 with random weights in the paper's policy."""
    folder, params = FOLDER / "untrained", untrained_policy(jax.random.PRNGKey(0)).params
    weights = named_arrays(load_policy().replace(params=params))
    write_atomically(folder / FILE_NAME, format_weights(weights, {}))
    yield "", *CITIES[2:]
    for method in ("lc", "nea"):
        runs = (
            solve(f"{city} --method {method} --alpha 1 --policy {folder}") for city in CITIES[2:]
        )
        yield method, *(f"{run['metrics']['cost']:.4f}{mark([run])}" for run in runs)
