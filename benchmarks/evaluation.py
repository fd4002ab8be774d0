"""Whole evaluations a second, on all cores, against SciPy's `floyd_warshall` alone."""

from dataclasses import replace

import numpy as np
import tyro
from scipy.sparse.csgraph import floyd_warshall

from benchmarks.runs import print_table
from benchmarks.timing import good_network, seconds
from ndp_jax import City, load_city
from ndp_jax.network.rules import Rules
from ndp_jax.padding.city import build_problem
from ndp_jax.routing.shortest.trips import direct_rides, never
from ndp_jax.pure import score
from ndp_jax.runtime.devices import choose_devices


def main(city: str = "mumford3", networks: int = 2000) -> None:
    """Time the city as it is, and with decimals added to its link times."""
    devices, whole = choose_devices(), load_city(city)
    routes, rng = good_network(whole), np.random.default_rng(0)
    batch = devices.put(np.stack([rng.permutation(routes) for _ in range(networks)]))
    noise = rng.uniform(0, 0.5, whole.link_times.shape)
    score_all = devices.jit(lambda problem, batch: devices(lambda r: score(problem, r), batch))

    def row(city: City) -> list[str]:
        problem, n = devices.put(build_problem(city, Rules(**city.rules), 0.5)), len(city.ids)
        rides = np.asarray(direct_rides(problem, batch[0]), float)[:n, :n]
        rides[rides >= never(problem.dtype)] = np.inf
        theirs = 1 / seconds(floyd_warshall, rides, repeats=200)
        ours = networks / seconds(score_all, problem, batch)
        return [problem.dtype, f"{ours:.0f}", f"{theirs:.0f}", f"{ours / theirs:.1f}"]

    decimal = replace(whole, link_times=whole.link_times + noise + noise.T)
    print_table(["kernel", "evaluations/s", "SciPy passes/s", "ratio"], map(row, (whole, decimal)))


if __name__ == "__main__":
    tyro.cli(main)
