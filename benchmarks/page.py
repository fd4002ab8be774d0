"""The time and size of report.html, beside those of drawing map.png."""

import tyro

import ndp_jax
from benchmarks.runs import print_table
from benchmarks.timing import seconds
from ndp_jax.report.figures import to_png
from ndp_jax.report.page import result_page


def main(city: str = "mumford3") -> None:
    """The page shows a passengers' network with a start, which is the most that it holds."""
    start = ndp_jax.solve(city, alpha=1, iterations=20).routes
    result = ndp_jax.solve(city, alpha=1, iterations=20, start=start)
    makers = {
        "report.html": lambda: result_page(result).encode(),
        "map.png": lambda: to_png(result.plot()),
    }
    rows = (
        [name, f"{seconds(make):.3f}", f"{len(make()) / 1e6:.2f}"] for name, make in makers.items()
    )
    print_table(["file", "seconds", "MB"], rows)


if __name__ == "__main__":
    tyro.cli(main)
