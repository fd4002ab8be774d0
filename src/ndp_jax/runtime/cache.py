"""The compilation cache. What is in its folder is JAX's affair."""

import contextlib
import os
import warnings
from pathlib import Path
from typing import Any

import jax

from ndp_jax.folders import cache_folder

MOST_BYTES = 500 * 10**6
SETTINGS = {
    "jax_compilation_cache_max_size": (-1, MOST_BYTES),
    "jax_persistent_cache_min_compile_time_secs": (1.0, 0.1),
}
"""JAX's own default, and ours."""
TROUBLE = "persistent compilation cache entry"
"""In the warning that JAX gives when it cannot read or write one."""


def _empty_when_damaged(folder: Path) -> None:
    """JAX never mends what a kill cut off, and would warn and compile again for ever."""
    show = warnings.showwarning

    def heed(message: Warning | str, *where: Any, **more: Any) -> None:
        if TROUBLE not in str(message) or jax.config.values["jax_compilation_cache_dir"] != str(
            folder
        ):
            return show(message, *where, **more)
        for file in folder.glob("[!.]*"):
            with contextlib.suppress(OSError):
                file.unlink()

    warnings.showwarning = heed


def prepare_cache() -> None:
    """Unless the user has a cache of their own, or wants none. Their other settings win too."""
    values = jax.config.values
    if values["jax_compilation_cache_dir"] or not values["jax_enable_compilation_cache"]:
        return
    with contextlib.suppress(OSError):
        (folder := cache_folder() / "compiled").mkdir(parents=True, exist_ok=True)
        _empty_when_damaged(folder)
        for name, (default, ours) in SETTINGS.items():
            if values[name] == default and name.upper() not in os.environ:
                jax.config.update(name, ours)
        jax.config.update("jax_compilation_cache_dir", str(folder))
