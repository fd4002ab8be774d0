"""Whether a policy helps the annealer, at equal time and with several chains."""

from statistics import mean

import jax
import tyro

from benchmarks.runs import print_table
from benchmarks.wide import OBJECTIVES, posed
from ndp_jax.search.limits import Limits
from ndp_jax.pure import load_policy
from ndp_jax.runtime.devices import choose_devices
from ndp_jax.runtime.driver import drive
from ndp_jax.search.anneal.sizing import annealer

VERSIONS = {
    "no policy": {},
    "tuned starts": {"start_policy": "tuned"},
    "tuned variants": {"variant_policy": "tuned"},
    "paper's variants": {"variant_policy": None},
}


def main(city: str = "mumford1", chains: int = 4, seconds: float = 10, seeds: int = 3) -> None:
    """Print the mean trip or journey time of each seed. Making the starts is free of charge."""
    devices, limits = choose_devices(), Limits(seconds=0, least_seconds=seconds)

    def cell(uses: dict[str, str | None], objective: str) -> str:
        problem, policies = posed(city, objective), {k: load_policy(x) for k, x in uses.items()}
        search = annealer(problem, devices).replace(chains=chains, **policies)
        keys = map(jax.random.PRNGKey, range(seeds))
        runs = [drive(search, key, problem, devices=devices, limits=limits) for key in keys]
        scores = [run.state.best.score for run in runs]
        times = sorted(float(score.mean_trip_time) for score in scores)
        broken = "" if all(score.feasible for score in scores) else ", not all feasible"
        return f"{mean(times):.3f} ({times[0]:.3f} to {times[-1]:.3f}{broken})"

    rows = ([name, *(cell(uses, o) for o in OBJECTIVES)] for name, uses in VERSIONS.items())
    print_table([city, *OBJECTIVES], rows)


if __name__ == "__main__":
    tyro.cli(main)
