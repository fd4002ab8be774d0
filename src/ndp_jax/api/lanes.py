"""Planning a sweep: how its lanes meet the devices, and how large its archive is."""

import math
from dataclasses import replace

import numpy as np
from jaxtyping import Array, Float

from ndp_jax.api.jobs import Job
from ndp_jax.api.methods import (
    Plan,
    annealer,
    annealing_seconds,
    lane_bytes,
    plan_search,
    scoring_seconds,
)
from ndp_jax.api.rules import least_route_time
from ndp_jax.problem.types import Problem
from ndp_jax.report.page import shown_points
from ndp_jax.runtime.devices import Batches
from ndp_jax.search.anneal.front import AnnealFront
from ndp_jax.search.archive import Bands
from ndp_jax.search.sweep import Sweep

SOLVES_PER_SWEEP = 5
"""With no limit, the annealer sweeps for as long as this many single runs take."""
MOST_BANDS = 1024
_MEMBERS = {"anneal": "chains", "lc": "per_step", "ea": "population", "nea": "population"}


def _longer(plan: Plan, job: Job, times: float) -> Plan:
    """Stretch the annealer's default time. Limits that the user set stay as they are."""
    if job.request.iterations or job.request.time_limit:
        return plan
    return replace(
        plan, limits=replace(plan.limits, least_seconds=times * plan.limits.least_seconds)
    )


def plan_lanes(job: Job, problem: Problem, alphas: Float[Array, "seeds alphas"]) -> Plan:
    """Independent lanes. Either they or their members are spread, whichever leaves less idle."""
    lanes = alphas.size
    plan = plan_search(
        job.request, problem, job.devices, lanes + 4 * min(lanes, shown_points(problem))
    )
    search, devices = plan.search, job.devices.fitting(lane_bytes(problem, job.request.policy))
    members = getattr(search, _MEMBERS[job.request.method])
    together = max(1, devices.at_once // members)
    if devices.busy_share(lanes) >= devices.busy_share(members):
        search = search.replace(spread=Batches(devices.at_once))
        sweep = Sweep(search, alphas.ravel(), replace(devices, at_once=together))
    else:
        sweep = Sweep(search, alphas.ravel(), Batches(together))
    return _longer(replace(plan, search=sweep), job, lanes)


def plan_front(job: Job, problem: Problem, alphas: Float[Array, "seeds alphas"]) -> Plan:
    """The annealer with lending and an archive."""
    request, brief = job.request, job.brief
    solve_seconds = annealing_seconds(problem, replace(request, iterations=None, time_limit=None))
    seconds = request.time_limit or SOLVES_PER_SWEEP * solve_seconds
    # Each entry is scored again at the end, which should not take over a tenth of the time.
    count = 2 ** int(math.log2(np.clip(0.1 * seconds / scoring_seconds(problem), 16, MOST_BANDS)))
    links = job.city.graph.data
    kept_links = sum(len(line) - 1 for line in brief.kept)
    most = links.max() * (problem.rules.n_routes * (problem.rules.width - 1) + kept_links)
    most = min(most, brief.max_route_time or math.inf)
    least = max(least_route_time(job.city, brief), 1e-3 * most)
    networks = alphas.size + count // 2 + 4 * min(count, shown_points(problem))
    plan = plan_search(request, problem, job.devices, networks)

    front = AnnealFront(plan.search, alphas, Bands(least, max(most, 1.01 * least), count))
    devices = plan.search.spread
    each = 0 if request.iterations else front.polish_from * seconds * devices.count / alphas.size
    chains = annealer(problem, devices, each).chains
    chains = max(1, chains // (devices.count if devices.platform == "cpu" else alphas.size))
    front = front.replace(anneal=plan.search.replace(chains=chains))
    return _longer(replace(plan, search=front), job, SOLVES_PER_SWEEP)
