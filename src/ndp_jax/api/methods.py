"""Each method's search, set up for a city and the devices at hand."""

import math
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from ndp_jax.policy.network import Policy
from ndp_jax.problem.types import Problem
from ndp_jax.runtime.devices import ACCELERATOR_BATCH, Devices
from ndp_jax.runtime.driver import Limits, Search
from ndp_jax.search.anneal.annealer import Anneal
from ndp_jax.search.construction import ROLLOUTS, Construction
from ndp_jax.search.evolution import ITERATIONS, Evolution

Method: TypeAlias = Literal["anneal", "nea", "ea", "lc"]

SECONDS_PER_STOP = 0.18
"""How long the annealer searches when it is given no limit."""
SWEEPS_PER_CHAIN = 2500
"""Redesigns of every route, beyond which a second chain gains more than a longer one."""
MOST_CHAINS_PER_CORE = 16


@dataclass(frozen=True)
class Plan:
    search: Search
    limits: Limits

    def iterations(self, steps: int) -> int:
        """What the user counts: steps, or sampled networks."""
        if isinstance(self.search, Construction):
            return min(steps * self.search.per_step, int(self.search.rollouts))
        return steps


def annealer(problem: Problem, devices: Devices, seconds: float = 0) -> Anneal:
    """Small cities and long runs get more chains, as many as can each settle in the time."""
    size = len(problem.city.is_stop)
    # A model, not a measurement, so that the same command always makes the same search.
    redesign_seconds = 1e-6 * (150 + 2.5 * size + 1e-4 * size**3)
    affordable = seconds / (redesign_seconds * SWEEPS_PER_CHAIN * problem.rules.n_routes)
    per_device = 2 ** int(math.log2(min(max(affordable, 1), MOST_CHAINS_PER_CORE)))
    return Anneal(
        chains=devices.count * (per_device if devices.platform == "cpu" else ACCELERATOR_BATCH),
        # A step should stay well under a second, so that limits and Ctrl-C are met promptly.
        redesigns=max(1, min(16, round(0.1 / redesign_seconds))),
        spread=devices,
    )


def plan_search(
    method: Method,
    problem: Problem,
    devices: Devices,
    *,
    policy: Policy | None,
    start: Any,
    iterations: int | None,
    time_limit: float | None,
    began: float,
) -> Plan:
    """With neither `iterations` nor `time_limit`, a method runs for its own default."""
    unlimited = iterations is None and time_limit is None
    stops = int(problem.city.is_stop.sum())
    # Scoring the result in float64 and drawing its map count towards the limit too.
    deadline = began + (time_limit or math.inf) - (1.5 + 3e-9 * stops**3)
    if method == "anneal":
        seconds, limits = time_limit or 0, Limits(iterations, deadline, least_seconds=0.5)
        if unlimited:
            seconds = min(600, max(2, SECONDS_PER_STOP * stops))
            limits = Limits(deadline=0, least_seconds=seconds)
        search = annealer(problem, devices, 0 if iterations else seconds)
        return Plan(search.replace(start=start, start_policy=policy), limits)
    if method == "lc":
        assert policy is not None
        rollouts = ROLLOUTS if unlimited else iterations
        per_step = devices.count * (1 if devices.platform == "cpu" else ACCELERATOR_BATCH)
        steps = rollouts and math.ceil(rollouts / per_step)
        sampler = Construction(policy, rollouts or 2**31 - 1, per_step, devices)
        return Plan(sampler, Limits(steps, deadline))
    evolution = Evolution(policy, start, spread=devices)
    return Plan(evolution, Limits(ITERATIONS if unlimited else iterations, deadline))
