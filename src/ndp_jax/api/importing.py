"""`ndp-jax import-gtfs`."""

import math
import shlex
from importlib.util import find_spec
from itertools import pairwise

from ndp_jax.api.options import ImportOptions
from ndp_jax.errors import InputError
from ndp_jax.io.cities.folder import RULES_FILE, format_city
from ndp_jax.io.files import refuse_taken, write_files
from ndp_jax.io.gtfs.dates import parse_date
from ndp_jax.io.routes import format_routes
from ndp_jax.io.tables.columns import format_table
from ndp_jax.io.tables.pairs import read_pairs
from ndp_jax.model.evaluation import ESTIMATED, summary
from ndp_jax.model.options import Reading, TextOptions

FILES = "nodes.csv", "links.csv", "demand.csv", RULES_FILE, "routes.txt", "import.txt", "merges.csv"


def import_gtfs(options: ImportOptions) -> str:
    """Write the city, and return the account of it that goes into import.txt."""
    if find_spec("gtfs_kit") is None:
        raise InputError("reading GTFS needs an extra: pip install '.[gtfs]' in the ndp-jax folder")
    from ndp_jax.importing.city import build_city
    from ndp_jax.importing.trips import BUS_TYPES
    from ndp_jax.io.gtfs.feed import read_feed

    feed, out, reading = options.feed, options.out, Reading(**options.chosen(TextOptions))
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
