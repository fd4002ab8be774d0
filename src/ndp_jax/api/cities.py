"""`load_city`, and the routes that go with a city."""

import difflib
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

from ndp_jax.errors import InputError
from ndp_jax.io.benchmarks import BENCHMARKS, load_benchmark
from ndp_jax.io.city_files import read_folder
from ndp_jax.io.route_files import index_routes, read_route_sets
from ndp_jax.problem.city import City
from ndp_jax.problem.demo import demo_city

CitySource: TypeAlias = City | str | os.PathLike[str]
RouteSource: TypeAlias = Sequence[Sequence[str | int]] | str | os.PathLike[str]
"""Lists of stop ids, or the path of a route file or a result.json."""


def load_city(city: CitySource = "demo") -> City:
    """Get `demo`, a benchmark by name, or a folder with nodes, links and demand tables.

    A name wins over a folder of that name; write `./mandl` for the folder.
    """
    if isinstance(city, City):
        return city
    name = city.lower() if isinstance(city, str) else None
    if name == "demo":
        return demo_city()
    if name in BENCHMARKS:
        return load_benchmark(name)
    path = Path(city).expanduser()
    if path.is_dir():
        return read_folder(path)
    if path.exists():
        raise InputError(f"{path} is a file. A city is the folder that holds its three tables.")
    names = ["demo", *BENCHMARKS]
    close = difflib.get_close_matches(str(city).lower(), names, 1)
    hint = f"Did you mean {close[0]}?" if close else f"The named cities are {', '.join(names)}."
    raise InputError(f"{city}: no such folder or city. {hint}")


def load_routes(city: City, source: RouteSource | None, name: str) -> list[list[int]]:
    """One set of routes. `name` says in messages which argument they are."""
    if source is None:
        return []
    if not isinstance(source, str | os.PathLike):
        return index_routes(city, source, name)
    sets = read_route_sets(Path(source), city)
    if len(sets) > 1:
        raise InputError(f"{source}: holds {len(sets)} route sets, and {name} takes one")
    return sets[0].routes
