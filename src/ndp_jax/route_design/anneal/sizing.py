"""Fitting the annealer to a city, the devices and the time at hand."""

import math
from dataclasses import replace

import numpy as np
from jaxtyping import Array, Float

from ndp_jax.route_design.anneal.annealer import Anneal
from ndp_jax.route_design.anneal.energies import energy_of
from ndp_jax.route_design.anneal.front import AnnealFront
from ndp_jax.route_design.anneal.population import Tuning
from ndp_jax.route_design.archive import Bands
from ndp_jax.route_design.objectives.problem import Problem
from ndp_jax.route_design.rebuilding import AnyPolicy
from ndp_jax.routing.arrays import Routes
from ndp_jax.runtime.limits import Limits
from ndp_jax.runtime.searches import Hardware

SECONDS_PER_STOP = 0.18
"""How long the annealer searches when it is given no limit."""
SWEEPS_PER_CHAIN = 2500
"""Redesigns of every route, beyond which a second chain gains more than a longer one."""
MOST_CHAINS_PER_CORE = 16
MOST_WIDE_CHAINS = 256
"""For each device. More would make every step slower, and a chain needs many."""
SOLVES_PER_SWEEP = 5
"""With no limit, the annealer sweeps for as long as this many single runs take."""
MOST_BANDS = 1024


def _default_seconds(problem: Problem) -> float:
    return min(600, max(2, SECONDS_PER_STOP * int(problem.city.is_stop.sum())))


def redesigns_per_step(seconds: float) -> int:
    """Few enough that limits and Ctrl-C are met promptly, but a step has a pass of its own."""
    return max(2, min(16, round(1 / seconds)))


def annealer(problem: Problem, devices: Hardware, seconds: float = 0) -> Anneal:
    """Small cities and long runs get more chains, as many as can each settle in the time."""
    pace = energy_of(problem).pace
    affordable = seconds / (pace.seconds * SWEEPS_PER_CHAIN * problem.rules.n_routes)
    per_device = 2 ** int(math.log2(min(max(affordable, 1), MOST_CHAINS_PER_CORE)))
    return Anneal(
        Tuning(rounds=pace.rounds, swaps=min(pace.swaps, 1) if problem.wide else pace.swaps),
        chains=devices.count
        * (min(devices.at_once, MOST_WIDE_CHAINS) if problem.wide else per_device),
        redesigns=redesigns_per_step(pace.seconds),
        variants=pace.variants,
        spread=devices,
    )


def prepare(
    problem: Problem,
    devices: Hardware,
    limits: Limits,
    start: Routes | None,
    policy: AnyPolicy | None,
) -> tuple[Anneal, Limits]:
    default = _default_seconds(problem)
    search = annealer(problem, devices, 0 if limits.iterations else limits.seconds or default)
    limits = replace(limits, least_seconds=0.5).or_else(seconds=0, least_seconds=default)
    return search.replace(start=start, start_policy=policy), limits


def prepare_front(
    problem: Problem,
    devices: Hardware,
    limits: Limits,
    search: Anneal,
    alphas: Float[Array, "seeds alphas"],
    route_times: tuple[float, float],
    scoring: float,
) -> tuple[AnnealFront, Limits]:
    """Add lending and an archive, between these `route_times`, to what `prepare` gave.

    `scoring` is the seconds that it takes to score an entry again at the end.
    """
    seconds = limits.seconds or SOLVES_PER_SWEEP * _default_seconds(problem)
    # That should not take over a tenth of the time.
    count = 2 ** int(math.log2(np.clip(0.1 * seconds / scoring, 16, MOST_BANDS)))
    share = float(AnnealFront.polish_from) * devices.count / alphas.size
    chains = annealer(problem, devices, 0 if limits.iterations else share * seconds).chains
    chains = max(1, chains // (alphas.size if problem.wide else devices.count))
    limits = replace(limits, reserve=limits.reserve + scoring * count / 2)
    front = AnnealFront(search.replace(chains=chains), alphas, Bands(*route_times, count))
    return front, limits.stretched(SOLVES_PER_SWEEP)
