"""What a search needs on each device."""

import jax

from ndp_jax.problem.types import Problem

POLICY_BYTES = 350
"""For each pair of stops, while the paper's policy reads a network."""
TRAINING_LANE_BYTES = 40 * 10**6
"""Generous, for either recipe."""


def shared_bytes(problem: Problem) -> int:
    return sum(leaf.nbytes for leaf in jax.tree.leaves(problem))


def lane_bytes(problem: Problem, *, redesigning: bool, reading: bool) -> int:
    """For each chain or network at once: if it estimates variants, or reads as the paper does."""
    for_policy = POLICY_BYTES * len(problem.city.is_stop) ** 2 * reading
    return max(problem.lane_bytes(redesigning=redesigning), for_policy)
