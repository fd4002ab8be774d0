"""`solve`."""

import os
import time
from dataclasses import replace
from typing import Literal

import jax

from ndp_jax.api.cities import CitySource, RouteSource
from ndp_jax.api.evaluation import operate
from ndp_jax.api.jobs import Sources, open_job
from ndp_jax.api.methods import Method, plan_search
from ndp_jax.api.options import SolveOptions, among
from ndp_jax.api.outcomes import Result
from ndp_jax.problem.cost import TRANSFER_PENALTY
from ndp_jax.results.service import ServiceOptions
from ndp_jax.runtime.devices import Accelerator


def run_solve(sources: Sources, options: SolveOptions) -> Result:
    options.check()
    seed, alpha = int(options.seed), options.chosen_alpha
    job = open_job(sources, options, Result.FILES, {"alpha": alpha})
    problem, before = job.problem(alpha), job.before(alpha)
    service_before = operate(job.city, job.brief, before.routes, options) if before else None
    plan = plan_search(job.request, problem, job.devices)
    run = job.run(plan, jax.random.PRNGKey(seed), problem)
    best = job.better(run.state.best.routes, alpha, before)
    title = f"{job.city.name}: {options.method}, alpha {alpha:g}, seed {seed}"
    title += " (estimated demand)" if job.city.demand_estimated else ""
    result = Result(
        **vars(replace(best, title=title)),
        seed=seed,
        service=operate(job.city, job.brief, best.routes, options),
        start_metrics=before.metrics if before else None,
        start_routes=before.routes if before else None,
        start_service=service_before,
        **job.provenance(plan, run),
    )
    job.finish(run, lambda out: result.save(out, overwrite=True))
    return result


def solve(
    city: CitySource = "demo",
    *,
    method: Method = "anneal",
    alpha: float | None = None,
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
) -> Result:
    """Design a network. Each keyword is the flag of that name in `ndp-jax solve --help`.

    Nothing is written unless `out` is given. Ctrl-C ends the search and returns the best
    network so far. Check `Result.feasible`: a network is returned even if it breaks a rule.

    Raises:
        InputError: If the city, a file or an argument cannot be used.
    """
    given = locals() | {"began": time.monotonic()}
    return run_solve(among(Sources, given), among(SolveOptions, given))
