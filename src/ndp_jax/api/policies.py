"""Policies, to and from their files."""

import os

from ndp_jax.io.policies import read_weights
from ndp_jax.planning.preparing import as_policy
from ndp_jax.search.rebuilding import AnyPolicy


def load_policy(path: str | os.PathLike[str] | None = None) -> AnyPolicy:
    """Read a folder that `train` wrote, the shipped "tuned" policy, or by default the paper's."""
    return as_policy(read_weights(path))
