"""Policy files: one NumPy archive of weights, input normalisation and a JSON description."""

import io
import json
import os
import zipfile
import zlib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ndp_jax.errors import InputError
from ndp_jax.phrases import some

FORMAT_VERSION = 1
FILE_NAME = "policy.npz"
SHIPPED = Path(__file__).parents[1] / "route_design" / "policy" / "shipped"
TUNED = "tuned"
"""Names the second shipped policy, unless the user has a policy of that name."""


def is_tuned(weights: Iterable[str] | None) -> bool:
    return any(name.startswith("params-marker") for name in weights or ())


def seed_folder(seed: int) -> str:
    return f"seed{seed}"


def format_weights(weights: dict[str, np.ndarray], about: Mapping[str, object]) -> bytes:
    description = json.dumps({"format_version": FORMAT_VERSION, **about})
    arrays: dict[str, Any] = {"about": np.array(description), **weights}
    np.savez_compressed(archive := io.BytesIO(), **arrays)
    return archive.getvalue()


def read_weights(path: str | os.PathLike[str] | None = None) -> dict[str, np.ndarray]:
    file = Path(path or SHIPPED)
    if path == TUNED and not (file.is_file() or (file / FILE_NAME).is_file()):
        file = SHIPPED / TUNED
    file = file / FILE_NAME if file.is_dir() else file
    if not file.is_file():
        raise InputError(f"{file}: no such policy. `ndp-jax train --out DIR` writes one.")
    try:
        with file.open("rb") as stream:
            arrays = dict(np.load(stream, allow_pickle=False))
        version = json.loads(str(arrays["about"]))["format_version"]
        if version <= FORMAT_VERSION:
            with np.load(SHIPPED / (TUNED * is_tuned(arrays)) / FILE_NAME) as shipped:
                names = [name for name in shipped if name != "about"]
                weights = {name: arrays[name].astype(np.float32) for name in names}
                if any(weights[name].shape != shipped[name].shape for name in names):
                    raise ValueError("another network's weights")
    except (OSError, EOFError, KeyError, TypeError, ValueError, zipfile.BadZipFile, zlib.error):
        raise InputError(f"{file}: the policy is damaged, or not one of ndp-jax's") from None
    if version > FORMAT_VERSION:
        raise InputError(f"{file}: this policy needs a newer ndp-jax")
    if not all(np.isfinite(leaf).all() for leaf in weights.values()):
        raise InputError(f"{file}: the policy is damaged: some weights are not numbers")
    return weights


def read_by_seed(
    path: str | os.PathLike[str] | None, seeds: Sequence[int]
) -> list[dict[str, np.ndarray]]:
    """One policy for all the seeds, or each seed's own from a folder of `train --seeds`."""
    folder = Path(path or SHIPPED)
    held = sorted(file.parent.name for file in folder.glob(f"seed*/{FILE_NAME}"))
    if not held or (folder / FILE_NAME).exists():
        return [read_weights(path)]
    if missing := [seed for seed in seeds if seed_folder(seed) not in held]:
        raise InputError(
            f"{folder} has no policy for seed {missing[0]}, only {some(held)}. Choose other seeds, "
            f"or give them all one policy: --policy {folder / held[0]}"
        )
    found = [read_weights(folder / seed_folder(seed)) for seed in seeds]
    if len({is_tuned(weights) for weights in found}) > 1:
        raise InputError(f"{folder} mixes the paper's policies with tuned ones")
    return found
