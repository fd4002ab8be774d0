"""Each method's search, set up for a city and the devices at hand."""

import math
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from ndp_jax.policy.network import Policy
from ndp_jax.problem.types import Problem
from ndp_jax.runtime.devices import Devices
from ndp_jax.runtime.driver import Limits
from ndp_jax.search.anneal.annealer import Anneal
from ndp_jax.search.anneal.schedule import Tuning
from ndp_jax.search.construction import ROLLOUTS, Construction
from ndp_jax.search.evolution import ITERATIONS, Evolution

Method: TypeAlias = Literal["anneal", "nea", "ea", "lc"]

SECONDS_PER_STOP = 0.18
"""How long the annealer searches when it is given no limit."""
SWEEPS_PER_CHAIN = 2500
"""Redesigns of every route, beyond which a second chain gains more than a longer one."""
MOST_CHAINS_PER_CORE = 16
COSTLY_PASSES_ABOVE = 256
"""Stops beyond which the all-pairs pass outweighs the rest of a redesign."""


@dataclass(frozen=True)
class Request:
    """With neither `iterations` nor `time_limit`, a method runs for its own default."""

    method: Method
    policy: Policy | None
    start: Any
    iterations: int | None
    time_limit: float | None
    began: float


@dataclass(frozen=True)
class Plan:
    search: Any
    limits: Limits
    per_step: int = 1
    """What the user counts as iterations: steps, or sampled networks."""
    most: float = math.inf

    def iterations(self, steps: int) -> int:
        return int(min(steps * self.per_step, self.most))


def scoring_seconds(problem: Problem) -> float:
    """About what it takes to score one network in float64."""
    return 0.002 + 4e-8 * problem.rules.all_routes * problem.rules.width * len(problem.city.is_stop)


def lane_bytes(problem: Problem, policy: Policy | None) -> int:
    """About the working memory of one chain, or one member of a population."""
    n, rules, hops = len(problem.city.is_stop), problem.rules, problem.streets.paths.shape[-1]
    for_policy = 0 if policy is None else n * n * (500 + 8 * hops)
    return 24 * n * n + 4 * n * rules.width * (rules.n_routes + 64) + for_policy


def annealing_seconds(problem: Problem, request: Request) -> float:
    """How long the annealer will search, or 0 if its iterations say."""
    default = min(600, max(2, SECONDS_PER_STOP * int(problem.city.is_stop.sum())))
    return 0 if request.iterations else request.time_limit or default


def _redesign_seconds(size: int) -> float:
    """A model, not a measurement, so that the same command always makes the same search."""
    return 1e-6 * (150 + 2.5 * size + 1e-4 * size**3)


def redesigns_per_step(size: int) -> int:
    """Few enough that limits and Ctrl-C are met promptly, but a step has a pass of its own."""
    return max(2, min(16, round(1 / _redesign_seconds(size))))


def annealer(problem: Problem, devices: Devices, seconds: float = 0) -> Anneal:
    """Small cities and long runs get more chains, as many as can each settle in the time."""
    size, tuning = len(problem.city.is_stop), Tuning()
    affordable = seconds / (_redesign_seconds(size) * SWEEPS_PER_CHAIN * problem.rules.n_routes)
    per_device = 2 ** int(math.log2(min(max(affordable, 1), MOST_CHAINS_PER_CORE)))
    if (larger := size / COSTLY_PASSES_ABOVE) > 1:
        # A tail swap takes a pass of its own, and a round of variants takes none.
        tuning = tuning.replace(swaps=int(4 / larger**2), rounds=min(64, int(6 * larger**1.2)))
    return Anneal(
        tuning,
        chains=devices.count * (per_device if devices.platform == "cpu" else devices.at_once),
        redesigns=redesigns_per_step(size),
        spread=devices,
    )


def plan_search(request: Request, problem: Problem, devices: Devices, networks: int = 5) -> Plan:
    """The time limit keeps back what it takes to write files and to score so many `networks`."""
    iterations, time_limit, policy = request.iterations, request.time_limit, request.policy
    unlimited = iterations is None and time_limit is None
    devices = devices.fitting(lane_bytes(problem, policy))
    deadline = request.began + (time_limit or math.inf) - 2.5 - networks * scoring_seconds(problem)
    if request.method == "anneal":
        seconds = annealing_seconds(problem, request)
        limits = Limits(iterations, deadline, least_seconds=0.5)
        search = annealer(problem, devices, seconds).replace(
            start=request.start, start_policy=policy
        )
        return Plan(search, Limits(deadline=0, least_seconds=seconds) if unlimited else limits)
    if request.method == "lc":
        assert policy is not None
        rollouts = ROLLOUTS if unlimited else iterations
        per_step = devices.count * devices.at_once
        sampler = Construction(policy, rollouts or 2**31 - 1, per_step, devices)
        limits = Limits(rollouts and math.ceil(rollouts / per_step), deadline)
        return Plan(sampler, limits, per_step, rollouts or math.inf)
    evolution = Evolution(policy, request.start, spread=devices)
    return Plan(evolution, Limits(ITERATIONS if unlimited else iterations, deadline))
