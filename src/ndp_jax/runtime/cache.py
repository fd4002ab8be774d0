"""The compilation cache. What is in its folder is JAX's affair."""

import contextlib
import os
import re
import warnings
from pathlib import Path
from typing import Any

import jax

from ndp_jax.folders import cache_folder, has_locks

MOST_BYTES = 500 * 10**6
SETTINGS = {
    "jax_compilation_cache_max_size": (-1, MOST_BYTES),
    "jax_persistent_cache_min_compile_time_secs": (1.0, 0.1),
}
"""JAX's own default, and ours."""
TROUBLE = re.compile(r"Error (reading|writing) persistent compilation cache entry")
"""The warning that JAX gives."""
NO_DAMAGE = re.compile(r"Timeout|OSError|PermissionError|NotImplementedError")
"""Causes in that warning that lie with the disk, or with a lock that another run holds."""


def _empty_when_damaged(folder: Path) -> None:
    """JAX never mends what a kill cut off, and would warn and compile again for ever."""
    show = warnings.showwarning

    def heed(message: Warning | str, *where: Any, **more: Any) -> None:
        ours = jax.config.values["jax_compilation_cache_dir"] == str(folder)
        if not (ours and TROUBLE.search(str(message))):
            return show(message, *where, **more)
        if NO_DAMAGE.search(str(message)):
            return None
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
            if name.endswith("max_size") and not has_locks(folder):
                continue  # JAX locks a cache that it must keep small.
            if values[name] == default and name.upper() not in os.environ:
                jax.config.update(name, ours)
        jax.config.update("jax_compilation_cache_dir", str(folder))
