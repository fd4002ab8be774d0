"""Where ndp-jax keeps what it can make again, and what a folder's disk can do."""

import os
import tempfile
import warnings
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    own = os.environ.get("NDP_CACHE_DIR")
    return Path(own or platformdirs.user_cache_dir("ndp-jax", appauthor=False))


def has_locks(folder: Path) -> bool:
    """Some shared disks have none. A file that no one else knows of shows it."""
    from filelock import FileLock

    try:
        with (
            # The library warns if it falls back on a marker, which a killed run would leave.
            warnings.catch_warnings(action="error", category=UserWarning),
            tempfile.TemporaryDirectory(prefix=".", dir=folder, ignore_cleanup_errors=True) as own,
            FileLock(Path(own, "lock"), timeout=0),
        ):
            return True
    except (OSError, NotImplementedError, UserWarning):
        return False
