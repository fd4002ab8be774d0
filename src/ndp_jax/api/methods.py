"""Each method's search, set up for a city and the devices at hand."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

from ndp_jax.policy.network import Policy
from ndp_jax.problem.types import Problem, Routes
from ndp_jax.runtime.devices import ACCELERATOR_BATCH, Devices
from ndp_jax.runtime.driver import Limits, Search
from ndp_jax.search.anneal.annealer import Anneal
from ndp_jax.search.construction import ROLLOUTS, Construction
from ndp_jax.search.evolution import ITERATIONS, Evolution

Method: TypeAlias = Literal["anneal", "nea", "ea", "lc"]

SECONDS_PER_STOP = 0.18
"""How long the annealer searches when it is given no limit."""


@dataclass(frozen=True)
class Plan:
    search: Search
    limits: Limits
    iterations_per_step: int = 1


def annealer(problem: Problem, devices: Devices) -> Anneal:
    size = len(problem.city.is_stop)
    return Anneal(
        chains=devices.count * (1 if devices.platform == "cpu" else ACCELERATOR_BATCH),
        # A step should stay well under a second, so that limits and Ctrl-C are met promptly.
        redesigns=max(1, min(16, round(16 * (400 / size) ** 3))),
        spread=devices,
    )


def plan_search(
    method: Method,
    problem: Problem,
    devices: Devices,
    *,
    policy: Policy | None,
    start: Routes | None,
    iterations: int | None,
    deadline: float,
) -> Plan:
    """With neither `iterations` nor a finite `deadline`, a method runs for its own default."""
    unlimited = iterations is None and math.isinf(deadline)
    if method == "anneal":
        search = annealer(problem, devices).replace(start=start, start_policy=policy)
        if unlimited:
            seconds = min(600, max(2, SECONDS_PER_STOP * int(problem.city.is_stop.sum())))
            return Plan(search, Limits(deadline=0, least_seconds=seconds))
        return Plan(search, Limits(iterations, deadline, least_seconds=0.5))
    if method == "lc":
        assert policy is not None
        rollouts = ROLLOUTS if unlimited else iterations
        per_step = devices.count * (1 if devices.platform == "cpu" else ACCELERATOR_BATCH)
        steps = rollouts and math.ceil(rollouts / per_step)
        sampler = Construction(policy, rollouts or 2**31 - 1, per_step, devices)
        return Plan(sampler, Limits(steps, deadline), per_step)
    evolution = Evolution(policy, start, spread=devices)
    return Plan(evolution, Limits(ITERATIONS if unlimited else iterations, deadline))
