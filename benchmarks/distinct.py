"""The least route time when no two routes may be the same."""

import json
from typing import Any

import jax
import jax.numpy as jnp
import tyro
from jaxtyping import Array, Bool

import ndp_jax
from benchmarks.learning import CITIES
from benchmarks.records import RECORDS
from benchmarks.runs import print_table
from ndp_jax.io.files import write_atomically
from ndp_jax.search.limits import Limits
from ndp_jax.objectives.cost import CostProblem, Trips
from ndp_jax.routing.routes import reverse
from ndp_jax.routing.arrays import Count, Estimate, Plan, Routes, Terms
from ndp_jax.pure import make_problem, stop_ids
from ndp_jax.runtime.devices import choose_devices
from ndp_jax.runtime.driver import drive
from ndp_jax.search.anneal.sizing import annealer


def _same(some: Routes, others: Routes) -> Bool[Array, "some others"]:
    return (some[:, None] == others).all(-1) | (some[:, None] == jax.vmap(reverse)(others)).all(-1)


class Distinct(CostProblem):
    """Each pair of routes that are the same, either way round, is a fault."""

    def assess(self, plan: Plan, trips: Trips) -> Terms:
        terms = super().assess(plan, trips)
        return terms.replace(
            faults=terms.faults + jnp.triu(_same(plan.routes, plan.routes), 1).sum()
        )

    def estimate(
        self, weights: Any, now: Terms, trips: Trips, plan: Plan, without: Trips, own: Count
    ) -> Estimate:
        faults, rises = super().estimate(weights, now, trips, plan, without, own)
        others = plan.routes.at[own].set(-1)
        return Estimate(lambda variants: faults(variants) + _same(variants, others).sum(1), rises)


def main(cities: tuple[str, ...] = CITIES, seconds: float = 60) -> None:
    """Write each network to benchmarks/records/."""
    devices = choose_devices()

    def row(name: str) -> list[object]:
        city = ndp_jax.load_city(name)
        problem = Distinct(**vars(make_problem(city, alpha=0, rounded=True)))
        search, limits = annealer(problem, devices), Limits(seconds=0, least_seconds=seconds)
        run = drive(search, jax.random.PRNGKey(0), problem, devices=devices, limits=limits)
        routes = stop_ids(city, run.state.best.routes)
        found = ndp_jax.evaluate(city, routes, alpha=0)
        command = f"python -m benchmarks.distinct --cities {name} --seconds {seconds:g}"
        record = {"format_version": 1, "city": name, "command": command}
        record |= {"metrics": vars(found.metrics), "routes": routes}
        lines = ",\n".join(f' "{key}": {json.dumps(value)}' for key, value in record.items())
        write_atomically(RECORDS / f"{name}-alpha0-distinct.json", f"{{\n{lines}\n}}\n")
        distinct = len({min(tuple(route), tuple(route[::-1])) for route in routes})
        return [name, found.metrics.route_time, f"{distinct} of {len(routes)}", found.feasible]

    print_table(["", "route time", "distinct", "feasible"], map(row, cities))


if __name__ == "__main__":
    tyro.cli(main)
