"""Where ndp-jax keeps what it can make again."""

import os
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    own = os.environ.get("NDP_CACHE_DIR")
    return Path(own or platformdirs.user_cache_dir("ndp-jax", appauthor=False))
