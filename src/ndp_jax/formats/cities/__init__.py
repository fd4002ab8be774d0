"""Cities: a file for each format, and the one table of them."""

import difflib
import os
from pathlib import Path

from ndp_jax.city import demo
from ndp_jax.city.city import City
from ndp_jax.city.reading import Reading
from ndp_jax.errors import InputError
from ndp_jax.formats.cities import benchmarks, folder, lintim, tntp
from ndp_jax.formats.cities.assembly import with_demand

FORMATS = (demo.read, benchmarks.read, tntp.read, lintim.read, folder.read)
"""Each gives the city, or None if the source is not of its kind. The first to answer wins."""


def find_city(city: City | str | os.PathLike[str], reading: Reading) -> City:
    if isinstance(city, City):
        return with_demand(city, reading)
    for read in FORMATS:
        if found := read(city if isinstance(city, str) else Path(city), reading):
            return with_demand(found, reading) if read is demo.read else found
    path, names = Path(city).expanduser(), ["demo", *benchmarks.BENCHMARKS]
    if path.suffix.lower() == ".zip" and path.exists():
        raise InputError(f"{path} is a zip file. For a GTFS feed, use ndp-jax import-gtfs first.")
    if path.exists():
        raise InputError(f"{path} is a file. A city is the folder that holds its files.")
    close = difflib.get_close_matches(str(city).lower(), names, 1)
    hint = f"Did you mean {close[0]}?" if close else f"The named cities are {', '.join(names)}."
    raise InputError(f"{city}: no such folder or city. {hint}")
