"""Libraries that only some users need."""

from importlib import import_module
from typing import Any

from ndp_jax.errors import InputError


def need(module: str, extra: str, job: str) -> Any:
    try:
        return import_module(module)
    except ModuleNotFoundError:
        raise InputError(
            f"{job} needs an extra: pip install '.[{extra}]' in the ndp-jax folder, or '.[all]'"
        ) from None


def need_feed_readers() -> None:
    for library in ("pandas", "shapely"):
        need(library, "gtfs", "reading GTFS")
