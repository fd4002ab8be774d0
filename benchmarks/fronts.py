"""Each city's front over the published one."""

import csv
from pathlib import Path

import numpy as np
import tyro
from matplotlib.figure import Figure

from benchmarks.quality import CITIES
from benchmarks.runs import print_table, solve
from ndp_jax.report.front import label_axes


def main(
    published: Path,
    /,
    time_limit: float = 600,
    cities: tuple[str, ...] = CITIES,
    picture: Path = Path("docs/images/fronts.png"),
) -> None:
    """Print the share of the published points that a sweep matches or dominates.

    Args:
        published: A CSV file with city, mean_trip_time (to 4 decimals) and route_time.
        time_limit: For each sweep.
        cities: To sweep.
        picture: Where to draw the fronts.
    """
    known = list(csv.DictReader(published.read_text().splitlines()))
    columns, rows = min(3, len(cities)), []
    figure = Figure(figsize=(4.2 * columns, 3.6 * -(-len(cities) // 3)), layout="constrained")
    for number, city in enumerate(cities, 1):
        run = solve(f"{city} --time-limit {time_limit:g}", "sweep")
        theirs, ours = (
            np.array([(p["mean_trip_time"], p["route_time"]) for p in points], float).round(4)
            for points in (
                [p for p in known if p["city"] == city],
                [p["metrics"] for p in run["points"]],
            )
        )
        met = (ours <= theirs[:, None]).all(2).any(1)
        figures = (
            len(ours),
            f"{run['hypervolume']:.4f}",
            f"{run['wall']:.0f}",
            f"{run['megabytes']:.0f}",
        )
        rows.append([city, f"{met.sum()} of {len(met)} ({met.mean():.1%})", *figures])
        axes = figure.add_subplot(-(-len(cities) // 3), columns, number)
        axes.plot(*theirs.T, "o", color="#bbbbbb", ms=4, label="published")
        axes.plot(*ours.T, ".", color="#1f77b4", ms=3, label="ours")
        label_axes(axes, city.capitalize())
    figure.savefig(picture, dpi=90)
    print_table(["city", "matched or dominated", "points", "hypervolume", "seconds", "MB"], rows)


if __name__ == "__main__":
    tyro.cli(main)
