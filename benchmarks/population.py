"""The time of an iteration against the size of the population."""

import tyro

import ndp_jax
from benchmarks.runs import print_table


def main(city: str = "mumford0", sizes: tuple[int, ...] = (10, 100, 1000)) -> None:
    """Print milliseconds an iteration, and the time for each network over the first size's."""

    def row(method: str, networks: int) -> list[str]:
        each = []
        for size in sizes:
            run = ndp_jax.solve(city, method=method, population=size, iterations=networks // size)
            each.append(1000 * run.search_seconds / run.iterations / size)
        return [
            method,
            *(f"{x * n:.1f} ({x / each[0]:.2f})" for x, n in zip(each, sizes, strict=True)),
        ]

    rows = row("ea", 30 * max(sizes)), row("nea", 2 * max(sizes))
    print_table([city, *map(str, sizes)], rows)


if __name__ == "__main__":
    tyro.cli(main)
