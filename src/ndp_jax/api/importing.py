"""`ndp-jax import-gtfs`."""

import math
import shlex
from dataclasses import dataclass
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal

from tyro.conf import arg

from ndp_jax.api.checks import check_number
from ndp_jax.errors import InputError
from ndp_jax.io.city_files import RULES_FILE, format_city
from ndp_jax.io.files import refuse_taken, write_files
from ndp_jax.io.gtfs.dates import parse_date
from ndp_jax.io.pairs import read_pairs
from ndp_jax.io.reading import Reading
from ndp_jax.io.route_files import format_routes
from ndp_jax.io.tables import format_table
from ndp_jax.results.networks import ESTIMATED, summary

FILES = "nodes.csv", "links.csv", "demand.csv", RULES_FILE, "routes.txt", "import.txt", "merges.csv"
LARGEST_RADIUS = 2000


@dataclass(frozen=True, kw_only=True)
class ImportOptions:
    """What to take from a feed. The command line takes its help from here."""

    demand: Annotated[Path | None, arg(metavar="FILE")] = None
    """Trips between the feed's stop ids, as a table or a matrix. Default: a gravity estimate."""
    date: str | None = None
    """The day whose timetable to use, as YYYY-MM-DD. Default: a usual weekday."""
    route_types: tuple[int, ...] | None = None
    """GTFS route types to take. Default: buses and trolleybuses."""
    merge_radius: float = 100
    """Stops within so many metres become one. With 0, only a station's platforms do."""
    decimal: Literal["point", "comma"] | None = None
    """The demand's decimal mark, for numbers such as 1,234 that could be read either way."""
    encoding: str | None = None
    """Of files that are not Unicode, such as cp1250. Default: Windows-1252."""
    overwrite: bool = False
    """Replace an earlier city in the output folder."""


def import_gtfs(feed: Path, out: Path, options: ImportOptions) -> str:
    """Write the city, and return the account of it that goes into import.txt."""
    if find_spec("gtfs_kit") is None:
        raise InputError("reading GTFS needs an extra: pip install '.[gtfs]' in the ndp-jax folder")
    from ndp_jax.io.gtfs.city import build_city
    from ndp_jax.io.gtfs.feed import read_feed
    from ndp_jax.io.gtfs.trips import BUS_TYPES

    reading = Reading(decimal=options.decimal, encoding=options.encoding)
    reading.check_reading()
    check_number("--merge-radius", options.merge_radius)
    if options.merge_radius > LARGEST_RADIUS:
        raise InputError(f"--merge-radius is in metres, and at most {LARGEST_RADIUS}")
    if out.resolve() == feed.resolve():
        raise InputError(
            f"{out} is the feed, whose routes.txt would be lost. Choose another --out."
        )
    refuse_taken(out, () if options.overwrite else FILES)
    day = parse_date("--date", options.date) if options.date else None
    trips = read_pairs(options.demand, "demand", reading) if options.demand else None
    types, name = options.route_types or BUS_TYPES, out.resolve().name
    found = build_city(read_feed(feed, reading), name, day, types, options.merge_radius, trips)

    city, routes = found.city, list(found.routes.values())
    legs = (city.link_times[city.index[a], city.index[b]] for r in routes for a, b in pairwise(r))
    minutes = f"{math.fsum(legs):.2f}"
    rows = {
        "stops": f"{len(city.ids)}, with {city.graph.nnz // 2} links",
        "routes": "{routes}, of {min_stops} to {max_stops} stops".format(**city.rules),
        "lines, in order": ", ".join(found.routes),
        "route time": f"{minutes} min one way",
        "demand": f"{city.demand.sum():.0f} trips" + f": {ESTIMATED}" * city.demand_estimated,
    }
    # A folder that is named like a benchmark must be written as a path.
    folder = str(out) if out.is_absolute() or len(out.parts) > 1 else f"./{out}"
    command = ["ndp-jax", "solve", folder, "--start", str(out / "routes.txt")]
    account = "\n".join(
        [
            summary(f"{name}: the timetable of {found.day:%A} {found.day}", rows),
            *(f"  - {note}" for note in found.notes),
            "merges.csv says what became of each stop. To improve on today at today's cost:",
            f"  {shlex.join([*command, '--max-route-time', minutes, '--time-limit', '60'])}",
        ]
    )
    files = format_city(city) | {
        "routes.txt": format_routes(f"Routes of {found.day}", routes),
        "merges.csv": format_table([["stop_id", "name", "demand_goes_to", "fate"], *found.fates]),
        "import.txt": account + "\n",
    }
    write_files(out, files, overwrite=options.overwrite)
    return account
