"""What a search needs on each device."""

import jax
import numpy as np

from ndp_jax.route_design.anneal.energies import energy_of
from ndp_jax.route_design.objectives.fleet import FleetProblem
from ndp_jax.route_design.objectives.problem import Problem

POLICY_BYTES = 350
"""For each pair of stops, while the paper's policy reads a network."""
TRAINING_LANE_BYTES = 40 * 10**6
"""Generous, for either recipe."""


def shared_bytes(problem: Problem) -> int:
    return sum(leaf.nbytes for leaf in jax.tree.leaves(problem))


def _for_cost(problem: Problem, variants: int) -> int:
    n, rules = len(problem.city.is_stop), problem.rules
    if variants:
        return n * (10 * n + rules.width * max(9 * rules.all_routes, 16 * variants))
    return np.dtype(problem.dtype).itemsize * n * (4 * n + rules.width * rules.all_routes)


def _for_fleet(problem: FleetProblem, variants: int) -> int:
    (n, columns), width = problem.targets.demand.shape, problem.rules.width
    calls = 2 * problem.rules.all_routes * width + problem.rail.stops.size
    rows = max(18 * calls, 24 * variants * width)
    return columns * (rows + (44 if variants else 12) * n + 4 * len(problem.walks.minutes))


def lane_bytes(problem: Problem, *, redesigning: bool, reading: bool) -> int:
    """For each chain or network at once: if it estimates variants, or reads as the paper does."""
    variants = energy_of(problem).pace.variants * redesigning
    own = (
        _for_fleet(problem, variants)
        if isinstance(problem, FleetProblem)
        else _for_cost(problem, variants)
    )
    for_policy = POLICY_BYTES * len(problem.city.is_stop) ** 2 * reading
    return max(own, for_policy)
