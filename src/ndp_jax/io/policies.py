"""Policy files: one NumPy archive of weights, input normalisation and a JSON description."""

import io
import json
import os
import zipfile
import zlib
from pathlib import Path
from typing import Any

import jax
import numpy as np

from ndp_jax.errors import InputError
from ndp_jax.io.files import write_atomically
from ndp_jax.policy.network import Policy, untrained_policy
from ndp_jax.runtime.checkpoints import fill, named_arrays

FORMAT_VERSION = 1
FILE_NAME = "policy.npz"
SHIPPED = Path(__file__).parents[1] / "policy" / "shipped"


def save_policy(folder: Path, policy: Policy, about: dict[str, Any]) -> None:
    description = json.dumps({"format_version": FORMAT_VERSION, **about})
    arrays: dict[str, Any] = {"about": np.array(description), **named_arrays(policy)}
    np.savez_compressed(archive := io.BytesIO(), **arrays)
    write_atomically(folder / FILE_NAME, archive.getvalue())


def load_policy(path: str | os.PathLike[str] | None = None) -> Policy:
    """Read the policy in a folder that `train` wrote, or by default the shipped one."""
    file = Path(path or SHIPPED)
    file = file / FILE_NAME if file.is_dir() else file
    if not file.is_file():
        raise InputError(f"{file}: no such policy. `ndp-jax train --out DIR` writes one.")
    try:
        with file.open("rb") as stream:
            arrays = dict(np.load(stream, allow_pickle=False))
        version = json.loads(str(arrays["about"]))["format_version"]
        if version <= FORMAT_VERSION:
            template = jax.eval_shape(lambda: untrained_policy(jax.random.PRNGKey(0)))
            policy: Policy = fill(template, arrays)
    except (OSError, EOFError, KeyError, TypeError, ValueError, zipfile.BadZipFile, zlib.error):
        raise InputError(f"{file}: the policy is damaged, or not one of ndp-jax's") from None
    if version > FORMAT_VERSION:
        raise InputError(f"{file}: this policy needs a newer ndp-jax")
    if not all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(policy)):
        raise InputError(f"{file}: the policy is damaged: some weights are not numbers")
    return policy
