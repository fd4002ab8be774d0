"""`sweep`."""

import os
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import jax
import jax.numpy as jnp
import moocore
import numpy as np
from jaxtyping import Float

from ndp_jax.api.cities import CitySource, RouteSource
from ndp_jax.api.evaluation import operate
from ndp_jax.api.jobs import Sources, open_job
from ndp_jax.api.lanes import plan_front, plan_lanes
from ndp_jax.api.methods import Method
from ndp_jax.api.options import SweepOptions, among
from ndp_jax.api.outcomes import Front
from ndp_jax.api.rules import describe_rules
from ndp_jax.problem.cost import TRANSFER_PENALTY
from ndp_jax.report.page import shown_points, spread_along
from ndp_jax.results.networks import Evaluation
from ndp_jax.results.runs import Lane
from ndp_jax.results.service import Service, ServiceOptions
from ndp_jax.runtime.devices import Accelerator
from ndp_jax.search.archive import undominated

POINT_ALPHA = 0.5
"""The alpha of the cost among a point's metrics, as for `evaluate`."""


def _times(networks: Sequence[Evaluation]) -> Float[np.ndarray, "networks 2"]:
    both = [(n.metrics.mean_trip_time, n.metrics.route_time) for n in networks]
    # Rounded, so that the same times added in another order are one point.
    return np.reshape(both, (-1, 2)).round(9)


def _front_of(networks: Sequence[Evaluation]) -> list[Evaluation]:
    feasible = sorted((n for n in networks if n.feasible), key=lambda n: n.metrics.route_time)
    kept = moocore.is_nondominated(_times(feasible)) if feasible else []
    return [network for network, keep in zip(feasible, kept, strict=True) if keep]


def run_sweep(sources: Sources, options: SweepOptions) -> Front:
    options.check()
    alphas, seeds = options.chosen_alphas, [int(options.seed) + i for i in range(options.seeds)]
    shared = options.method == "anneal" and not options.independent
    aim = {"alphas": alphas, "seeds": seeds, "independent": not shared}
    job = open_job(sources, options, Front.FILES, aim)
    problem, before = job.problem(POINT_ALPHA), {alpha: job.before(alpha) for alpha in alphas}
    grid = jnp.asarray(np.array([alphas] * len(seeds), np.float32))
    plan = (plan_front if shared else plan_lanes)(job, problem, grid)
    lanes = [(seed, alpha) for seed in seeds for alpha in alphas]
    run = job.run(plan, jnp.stack([jax.random.PRNGKey(seed) for seed, _ in lanes]), problem)

    state = jax.device_get(run.state)
    runs = [
        Lane(**vars(job.better(routes, alpha, before[alpha])), seed=seed)
        for (seed, alpha), routes in zip(lanes, state.best.routes, strict=True)
    ]
    found = [*state.best.routes, *([] if job.request.start is None else [job.request.start])]
    if shared:
        found += list(state.archive.routes[np.asarray(undominated(state.archive))])
    points = _front_of([job.appraise(POINT_ALPHA, routes) for routes in found])
    # The scale of each term of the cost, so that runs on one city and its rules compare.
    diameter = float(job.city.drive_times.max())
    corner = 2 * diameter, 3 * job.brief.routes * diameter
    front = Front(
        city=job.city.name,
        rules=describe_rules(job.city, job.brief),
        demand_estimated=job.city.demand_estimated,
        points=points,
        runs=runs,
        hypervolume=moocore.hypervolume(_times(points) / corner, ref=[1, 1]) if points else 0.0,
        reference=dict(zip(("mean_trip_time", "route_time"), corner, strict=True)),
        **job.provenance(plan, run),
    )
    front = replace(front, settings=front.settings | aim)

    def services() -> dict[int, Service]:
        chosen = spread_along(points, shown_points(problem))
        return {i: operate(job.city, job.brief, points[i].routes, options) for i in chosen}

    job.finish(run, lambda out: front._write(out, services()))
    return front


def sweep(
    city: CitySource = "demo",
    *,
    method: Method = "anneal",
    alphas: Sequence[float] | None = None,
    seeds: int = 1,
    independent: bool = False,
    routes: int | None = None,
    min_stops: int | None = None,
    max_stops: int | None = None,
    max_route_time: float | None = None,
    transfer_penalty: float = TRANSFER_PENALTY,
    seed: int = 0,
    time_limit: float | None = None,
    iterations: int | None = None,
    start: RouteSource | None = None,
    keep: RouteSource | None = None,
    numbered_from: Literal[0, 1] | None = None,
    policy: str | os.PathLike[str] | None = None,
    capacity: float = ServiceOptions.capacity,
    period: float = ServiceOptions.period,
    min_headway: float = ServiceOptions.min_headway,
    max_headway: float = ServiceOptions.max_headway,
    accelerator: Accelerator = "auto",
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = False,
) -> Front:
    """Run many alphas and seeds as one compiled program, and return the trade-off.

    Each keyword is the flag of that name in `ndp-jax sweep --help`. Nothing is written unless
    `out` is given. Ctrl-C ends the search and returns the front so far.

    Raises:
        InputError: If the city, a file or an argument cannot be used.
    """
    given = locals() | {"began": time.monotonic()}
    return run_sweep(among(Sources, given), among(SweepOptions, given))
