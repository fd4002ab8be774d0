"""What a search needs on each device."""

import jax

from ndp_jax.problem.types import Problem

POLICY_BYTES = 500
"""For each pair of stops, while the paper's policy reads a network."""
TRAINING_LANE_BYTES = 40 * 10**6
"""Generous, for either recipe."""


def shared_bytes(problem: Problem) -> int:
    return sum(leaf.nbytes for leaf in jax.tree.leaves(problem))


def lane_bytes(problem: Problem, *, redesigning: bool, reading: bool) -> int:
    """For each chain or network at once: if it estimates variants, or reads as the paper does."""
    n, paths = len(problem.city.is_stop), problem.streets.paths
    for_policy = n * n * (POLICY_BYTES + 8 * paths.shape[-1]) if reading else 0
    return problem.lane_bytes(redesigning=redesigning) + for_policy
