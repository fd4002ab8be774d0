"""A generated city of 1,270 stops and 250 routes: the annealer beside EA in the same time."""

from dataclasses import replace

import tyro

from benchmarks.runs import FOLDER, mark, print_table, solve
from ndp_jax.io.cities.writing import format_city
from ndp_jax.io.files import write_files
from ndp_jax.city.demo import generate_city


def generated(stops: int, routes: int) -> str:
    """The folder of a generated city, whose routes have 10 to 40 stops. For 0, it has no rules."""
    if not (folder := FOLDER / f"city{stops}-{routes}").exists():
        rules = {"routes": routes, "min_stops": 10, "max_stops": 40} if routes else {}
        city = replace(generate_city(stops, seed=0), rules=rules)
        write_files(folder, format_city(city), overwrite=False)
    return str(folder)


def main(stops: int = 1270, routes: int = 250, short: float = 120, long: float = 600) -> None:
    """Print each run's figures at alpha 0.5, and its cost over that of EA."""
    city = generated(stops, routes)
    limits = [("anneal", short), ("anneal", long), ("ea", long)]
    runs = [solve(f"{city} --method {m} --time-limit {seconds:g}") for m, seconds in limits]

    def row(run: dict) -> list[str]:
        m = run["metrics"]
        cost = f"{m['cost']:.4f}{mark([run])}", f"{m['cost'] / runs[-1]['metrics']['cost']:.2f}"
        times = f"{m['mean_trip_time']:.2f}", f"{m['route_time']:.0f}"
        return [run["method"], f"{run['wall']:.0f}", *cost, *times, f"{run['megabytes']:.0f}"]

    header = ["method", "seconds", "cost", "over EA's", "mean trip time", "route time", "MB"]
    print_table(header, map(row, runs))


if __name__ == "__main__":
    tyro.cli(main)
