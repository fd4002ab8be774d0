"""`load_city`, and the routes that go with a city."""

import difflib
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, TypeAlias

from ndp_jax.errors import InputError
from ndp_jax.io.benchmarks import BENCHMARKS, load_benchmark
from ndp_jax.io.city_files import has_city, read_folder
from ndp_jax.io.reading import DETECT, Reading
from ndp_jax.io.route_files import index_routes, read_route_sets
from ndp_jax.problem.city import City
from ndp_jax.problem.demo import demo_city

CitySource: TypeAlias = City | str | os.PathLike[str]
RouteSource: TypeAlias = Sequence[Sequence[str | int]] | str | os.PathLike[str]
"""Lists of stop ids, or the path of a route file or a result.json."""


def find_city(city: CitySource, reading: Reading) -> City:
    reading.check_reading()
    if isinstance(city, City):
        return city
    name = city.lower() if isinstance(city, str) else None
    if name == "demo":
        return demo_city()
    if name in BENCHMARKS:
        return load_benchmark(name)
    path = Path(city).expanduser()
    if path.is_dir():
        return read_folder(path, "", reading)
    if path.suffix.lower() == ".zip" and path.exists():
        raise InputError(f"{path} is a zip file. For a GTFS feed, use ndp-jax import-gtfs first.")
    if path.exists():
        raise InputError(f"{path} is a file. A city is the folder that holds its files.")
    if has_city(path.parent, path.name):
        return read_folder(path.parent, path.name, reading)
    names = ["demo", *BENCHMARKS]
    close = difflib.get_close_matches(str(city).lower(), names, 1)
    hint = f"Did you mean {close[0]}?" if close else f"The named cities are {', '.join(names)}."
    raise InputError(f"{city}: no such folder or city. {hint}")


def load_city(
    city: CitySource = "demo",
    *,
    decimal: Literal["point", "comma"] | None = None,
    encoding: str | None = None,
    no_link: float | None = None,
    one_way: Literal["both", "drop"] | None = None,
) -> City:
    """Get `demo`, a benchmark by name, or a folder of tables or matrices.

    `folder/Prefix` picks one of several cities in a folder. A name wins over a folder of that
    name; write `./mandl` for the folder. Each keyword is the flag of that name in
    `ndp-jax solve --help`.
    """
    reading = Reading(decimal=decimal, encoding=encoding, no_link=no_link, one_way=one_way)
    return find_city(city, reading)


def load_routes(
    city: City, source: RouteSource | None, name: str, reading: Reading = DETECT
) -> list[list[int]]:
    """One set of routes. `name` says in messages which argument they are."""
    if source is None:
        return []
    if not isinstance(source, str | os.PathLike):
        return index_routes(city, source, name)
    sets = read_route_sets(Path(source), city, reading)
    if len(sets) > 1:
        raise InputError(f"{source}: holds {len(sets)} route sets, and {name} takes one")
    return sets[0].routes
