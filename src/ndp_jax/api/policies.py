"""Policies, to and from their files."""

import os

import jax
import numpy as np

from ndp_jax.io.policies import read_weights
from ndp_jax.policy.network import Policy, untrained_policy
from ndp_jax.runtime.checkpoints import fill


def as_policy(weights: dict[str, np.ndarray]) -> Policy:
    return fill(jax.eval_shape(lambda: untrained_policy(jax.random.PRNGKey(0))), weights)


def load_policy(path: str | os.PathLike[str] | None = None) -> Policy:
    """Read the policy in a folder that `train` wrote, or by default the shipped one."""
    return as_policy(read_weights(path))
