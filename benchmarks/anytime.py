"""Quality against time: the annealer beside EA and NEA."""

from pathlib import Path

import tyro
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from benchmarks.runs import print_table, solve


def main(city: str = "mumford3", picture: Path = Path("docs/images/anytime.png")) -> None:
    """Plot the best mean trip time so far at alpha 1, against seconds of search."""
    runs = {m: solve(f"{city} --method {m} --alpha 1 --seed 0") for m in ("ea", "nea")}
    runs["anneal, default"] = solve(f"{city} --alpha 1 --seed 0")
    runs["anneal, 60 s"] = solve(f"{city} --alpha 1 --time-limit 60 --seed 0")
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes, rows = figure.subplots(), []
    for name, run in runs.items():
        metrics = run["metrics"]
        # At alpha 1 a feasible network's cost is its mean trip time over the diameter, and any
        # other network costs at least half more.
        diameter = metrics["mean_trip_time"] / metrics["cost"]
        points = [(s, c * diameter) for s, _, c in run["history"] if c < metrics["cost"] + 0.4]
        if run["feasible"]:
            axes.step(*zip(*points, strict=True), where="post", label=name)
        figures = f"{metrics['mean_trip_time']:.2f}", run["feasible"], f"{run['wall']:.0f}"
        rows.append([name, *figures, f"{run['megabytes']:.0f}"])
    axes.set(xscale="log", xlabel="Seconds of search", ylabel="Mean trip time (minutes)")
    axes.set_title(f"{city}, alpha 1: the best feasible network so far")
    axes.xaxis.set_major_formatter(ScalarFormatter())
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    figure.savefig(picture, dpi=110)
    print_table(["method", "mean trip time", "feasible", "seconds", "MB"], rows)


if __name__ == "__main__":
    tyro.cli(main)
