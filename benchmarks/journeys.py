"""The journey-time kernel beside AequilibraE, on one core and today's lines of imported cities."""

import os
from pathlib import Path

import jax
import numpy as np
import tyro
from jax import lax

from benchmarks.runs import print_table
from benchmarks.timing import seconds
from ndp_jax import load_city
from ndp_jax.io.routes import one_network
from ndp_jax.network.options import FleetRules
from ndp_jax.network.rules import Rules
from ndp_jax.padding.fleet import describe_passengers, on_foot, pad_lines, pad_walks
from ndp_jax.routing.strategies.arrays import FAR
from ndp_jax.routing.strategies.loads import load_lines
from ndp_jax.routing.strategies.optimal import find_strategies
from ndp_jax.runtime.devices import local_jit
from tests.referee import Referee


def main(
    cities: tuple[Path, ...],
    /,
    destinations: int = 256,
    tile: int = 64,
    tolerance: float = 1e-3,
    turns: int = 5,
) -> None:
    """Each city is a folder from import-gtfs. AequilibraE always finds loads too.

    Ours is in float32, as in a search. The two take turns, and the quickest of each counts.
    """
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:1])

    def row(folder: Path) -> list[object]:
        city, real = load_city(folder), np.float32
        lines, n = [*one_network(city, folder / "today.csv", "").lines, *city.rail], len(city.ids)
        goals = np.unique(np.linspace(0, n - 1, destinations).round().astype(int))
        demand, rules = (
            city.demand * np.isin(np.arange(n), goals),
            Rules(1, 2, 2, fleet_rules=FleetRules()),
        )
        network = pad_lines(lines, real), pad_walks(city, real), describe_passengers(rules, real)
        tiles = [
            np.pad(x, ((0, 0), (0, -len(goals) % tile)), constant_values=fill)
            .reshape(n, -1, tile)
            .swapaxes(0, 1)
            for x, fill in ((on_foot(city, rules, goals, real), FAR), (real(demand[:, goals]), 0))
        ]

        def assign(network: tuple, walking: jax.Array, trips: jax.Array) -> tuple:
            found = find_strategies(*network, walking, tolerance)
            return found.first(walking), load_lines(
                *network, walking, found, trips, tolerance / 10
            ).on_board

        times = local_jit(lambda network, tiles: lax.map(lambda x: assign(network, *x)[0], tiles))
        loads = local_jit(lambda network, tiles: lax.map(lambda x: assign(network, *x), tiles))
        referee, arguments = Referee(n, lines, city.walks), jax.device_put((network, tiles))
        rounds = [
            (
                seconds(referee.loads, demand, repeats=1),
                seconds(times, *arguments),
                seconds(loads, *arguments),
            )
            for _ in range(turns)
        ]
        theirs, ours, loaded = np.min(rounds, 0)
        ours_on_board, on_board = loads(*arguments)[1].sum(0), referee.loads(demand)
        riding = [
            sum(
                np.dot(line.legs, load[: len(line.legs)])
                for line, load in zip(lines, x, strict=True)
            )
            for x in (ours_on_board, on_board)
        ]
        figures = (f"{1000 * x:.1f}" for x in (theirs, ours, loaded))
        return [
            city.name,
            n,
            len(goals),
            *figures,
            f"{theirs / ours:.0f}",
            f"{theirs / loaded:.1f}",
            f"{riding[0] / riding[1] - 1:+.2%}",
        ]

    header = [
        "city",
        "stops",
        "destinations",
        "AequilibraE, ms",
        "times, ms",
        "with loads, ms",
        "ratio",
        "with loads",
        "minutes on board",
    ]
    print_table(header, map(row, cities))


if __name__ == "__main__":
    tyro.cli(main)
