"""The compilation cache."""

import contextlib
import os
from pathlib import Path

import jax
from filelock import FileLock

from ndp_jax.folders import cache_folder

MOST_BYTES = 500 * 10**6
SETTINGS = {
    "jax_compilation_cache_max_size": (-1, MOST_BYTES),
    "jax_persistent_cache_min_compile_time_secs": (1.0, 0.1),
}
"""JAX's own default, and ours."""


def _is_whole(entry: Path) -> bool:
    try:
        from jax._src.compilation_cache import decompress_executable
    except ImportError:
        return True
    try:
        return bool(decompress_executable(entry.read_bytes()))
    except Exception:  # Each compression library has errors of its own.
        return False


def drop_damaged(folder: Path) -> None:
    """JAX never replaces an entry, and cannot add any while one lacks its time of last use.

    Only entries that have changed since the last look are read.
    """
    with FileLock(folder / ".lockfile", timeout=10):
        stamp = folder / ".checked"
        checked = stamp.stat().st_mtime if stamp.exists() else 0
        for entry in folder.glob("*-cache"):
            used = entry.with_name(entry.name.removesuffix("cache") + "atime")
            if not used.exists() or (entry.stat().st_ctime >= checked and not _is_whole(entry)):
                entry.unlink()
                used.unlink(missing_ok=True)
        stamp.touch()


def prepare_cache() -> None:
    """Unless the user has a cache of their own, or wants none. Their other settings win too."""
    values = jax.config.values
    if values["jax_compilation_cache_dir"] or not values["jax_enable_compilation_cache"]:
        return
    with contextlib.suppress(OSError):
        (folder := cache_folder() / "compiled").mkdir(parents=True, exist_ok=True)
        drop_damaged(folder)
        for name, (default, ours) in SETTINGS.items():
            if values[name] == default and name.upper() not in os.environ:
                jax.config.update(name, ours)
        jax.config.update("jax_compilation_cache_dir", str(folder))
