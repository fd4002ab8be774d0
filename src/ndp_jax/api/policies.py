"""Policies, to and from their files."""

import os

import jax
import numpy as np

from ndp_jax.io.policies import is_tuned, read_weights
from ndp_jax.policy.network import untrained_policy
from ndp_jax.policy.tuned import untrained_tuned_policy
from ndp_jax.runtime.checkpoints import fill
from ndp_jax.search.rebuilding import AnyPolicy


def as_policy(weights: dict[str, np.ndarray]) -> AnyPolicy:
    untrained = untrained_tuned_policy if is_tuned(weights) else untrained_policy
    return fill(jax.eval_shape(lambda: untrained(jax.random.PRNGKey(0))), weights)


def load_policy(path: str | os.PathLike[str] | None = None) -> AnyPolicy:
    """Read a folder that `train` wrote, the shipped "tuned" policy, or by default the paper's."""
    return as_policy(read_weights(path))
