"""Writing a city as a folder that `folder.py` reads back."""

import json

import numpy as np

from ndp_jax.city.basis import basis_of, demand_words
from ndp_jax.city.city import City
from ndp_jax.formats.cities.folder import (
    GEOMETRY_FILE,
    GEOMETRY_VERSION,
    RAIL_FILE,
    RULES_FILE,
    RULES_VERSION,
)
from ndp_jax.formats.documents import format_document
from ndp_jax.formats.line_table import format_lines
from ndp_jax.formats.tables.columns import format_table

CITY_FILES = "nodes.csv", "links.csv", "demand.csv", RULES_FILE


def format_city(city: City) -> dict[str, str]:
    """Each file's text. The city has positions."""
    assert city.positions is not None
    ids, marks = city.ids, [basis_of(city)] * bool(demand_words(city))
    places = zip(ids, city.names or ids, city.positions.tolist(), city.terminals, strict=True)
    streets = zip(*np.nonzero(np.isfinite(city.link_times)), strict=True)
    nodes = [["id", "name", *(("lon", "lat") if city.geographic else "xy"), "terminal"]]
    nodes += [[stop, name, *place, int(terminal)] for stop, name, place, terminal in places]
    links = ([ids[a], ids[b], float(city.link_times[a, b])] for a, b in streets)
    trips = (
        format_table([origin, ids[b], row[b], *marks] for b in range(len(ids)) if row[b])
        for origin, row in zip(ids, map(np.ndarray.tolist, city.demand), strict=True)
    )
    rules = city.rules | ({"fleet": city.fleet_rules} if city.fleet_rules else {})
    files = {
        "nodes.csv": format_table(nodes, for_excel=True),
        "links.csv": format_table([["from", "to", "travel_time"], *links]),
        "demand.csv": "".join([f"from,to,demand{',basis' * len(marks)}\n", *trips]),
        RULES_FILE: json.dumps({"format_version": RULES_VERSION, **rules}, indent=1) + "\n",
    }
    if walks := city.walks:
        each = zip(*walks.ends, walks.minutes, strict=True)
        rows = ([ids[a], ids[b], round(float(minutes), 4)] for a, b, minutes in each)
        files["walks.csv"] = format_table([["from", "to", "walk_time"], *rows])
    if city.geometry:
        shapes = {name: value for name, value in vars(city.geometry).items() if name != "rail"}
        files[GEOMETRY_FILE] = format_document(GEOMETRY_VERSION, shapes)
    marked = "\ufeff" * (not "".join(ids).isascii())  # As `for_excel`, for the tables of ids.
    for name in files.keys() & {"links.csv", "demand.csv", "walks.csv"}:
        files[name] = marked + files[name]
    return files | ({RAIL_FILE: format_lines(city, city.rail)} if city.rail else {})
