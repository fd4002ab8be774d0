"""A network with its score, and which of several is best."""

import jax.numpy as jnp
import optax
from flax import struct

from ndp_jax.route_design.objectives.problem import Score
from ndp_jax.routing.arrays import Routes
from ndp_jax.runtime.searches import pick


class Solution(struct.PyTreeNode):
    routes: Routes
    score: Score


def better(one: Solution, other: Solution) -> Solution:
    """The cheaper network, or the feasible one if only one is. A tie goes to the first."""
    alike = other.score.feasible == one.score.feasible
    wins = jnp.where(alike, other.score.cost < one.score.cost, other.score.feasible)
    return optax.tree.where(wins, other, one)


def best_of(networks: Solution) -> Solution:
    """The best of a stack, by the same rule."""
    feasible = networks.score.feasible
    eligible = feasible | ~feasible.any()
    return pick(networks, jnp.argmin(jnp.where(eligible, networks.score.cost, jnp.inf)))
