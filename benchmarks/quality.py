"""The default solver on every benchmark city, at a fixed time limit."""

from statistics import median

import tyro

from benchmarks.runs import mark, print_table, solve

CITIES = "mandl", "mumford0", "mumford1", "mumford2", "mumford3"
FIGURES = {1: "mean_trip_time", 0: "route_time"}


def main(
    time_limit: float = 60,
    seeds: int = 3,
    cities: tuple[str, ...] = CITIES,
    alphas: tuple[float, ...] = (1, 0.5, 0),
) -> None:
    """Print the median over the seeds, then the range of wall-clock times and the peak memory."""
    every = []

    def row(alpha: float) -> list[str]:
        figure = FIGURES.get(alpha, "cost")
        cells = [f"{figure}, alpha {alpha:g}"]
        for city in cities:
            command = f"{city} --alpha {alpha:g} --time-limit {time_limit:g}"
            every.extend(runs := [solve(f"{command} --seed {seed}") for seed in range(seeds)])
            middle = median(run["metrics"][figure] for run in runs)
            cells.append(f"{middle:.{0 if alpha == 0 else 4}f}{mark(runs)}")
        return cells

    print_table(["", *cities], map(row, alphas))
    walls, megabytes = [run["wall"] for run in every], max(run["megabytes"] for run in every)
    print(f"Runs took {min(walls):.1f} to {max(walls):.1f} s, and at most {megabytes:.0f} MB.")


if __name__ == "__main__":
    tyro.cli(main)
