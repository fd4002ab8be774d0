"""The annealer's time for a redesign, and its memory, from 127 to 3,000 stops."""

from pathlib import Path

import tyro
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, ScalarFormatter

from benchmarks.large import generated
from benchmarks.runs import print_table, solve
from ndp_jax.padding.city import round_size
from ndp_jax.routing.closure import BLOCK
from ndp_jax.objectives.cost import redesign_seconds
from ndp_jax.search.anneal.sizing import redesigns_per_step


def main(
    sizes: tuple[int, ...] = (127, 300, 600, 1270, 3000),
    iterations: int = 6,
    picture: Path = Path("docs/images/scaling.png"),
) -> None:
    """Each city has a route for every five stops. The memory is that of the whole command."""
    runs = [solve(f"{generated(n, n // 5)} --iterations {iterations}") for n in sizes]
    each = [
        1000
        * run["search_seconds"]
        / iterations
        / redesigns_per_step(redesign_seconds(round_size(n, BLOCK)))
        for n, run in zip(sizes, runs, strict=True)
    ]
    memory = [run["megabytes"] for run in runs]
    figure = Figure(figsize=(8, 3.2), layout="constrained")
    labels = "Milliseconds for a redesign", "Peak memory (MB)"
    for axes, values, label in zip(figure.subplots(1, 2), (each, memory), labels, strict=True):
        axes.loglog(sizes, values, "o-")
        axes.set(xlabel="Stops", title=label, xticks=sizes)
        axes.xaxis.set_minor_formatter(NullFormatter())
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(ScalarFormatter())
        axes.spines[["top", "right"]].set_visible(False)
    axes.set(yscale="linear", ylim=(0, None))
    figure.savefig(picture, dpi=100)
    rows = (
        [
            n,
            f"{ms:.1f}",
            f"{ms / each[0]:.0f}",
            f"{run['megabytes']:.0f}",
            f"{run['wall']:.0f}",
            run["feasible"],
        ]
        for n, ms, run in zip(sizes, each, runs, strict=True)
    )
    print_table(["stops", "ms", "over the first", "MB", "whole command, s", "feasible"], rows)


if __name__ == "__main__":
    tyro.cli(main)
