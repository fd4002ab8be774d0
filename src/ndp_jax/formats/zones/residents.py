"""From a file of zones to the residents that the city keeps."""

import re
from collections.abc import Sequence

import numpy as np
import shapely
from jaxtyping import Float

from ndp_jax.city.residents import Residents
from ndp_jax.errors import InputError
from ndp_jax.formats.gtfs.importing.options import ImportOptions
from ndp_jax.formats.tables.columns import pick_column
from ndp_jax.formats.zones.catchments import sample_shape
from ndp_jax.formats.zones.reading import Zones
from ndp_jax.phrases import counted, some

APART, MOST_IN_ALL = 0.004, 20_000
"""Degrees between a polygon's points, about 400 m, and how many all polygons may have."""


def _are_percentages(
    zones: Zones,
    name: str,
    values: Float[np.ndarray, " zones"],
    people: Float[np.ndarray, " zones"],
) -> bool:
    """For a column that does not say. Counts are whole, or at least grow with the zones' people."""
    if values.max() > 100 or re.search(
        r"count|number|total|(?<![a-z])n(um)?(?![a-z])", name.lower()
    ):
        return False
    if (values % 1).any() and not (people % 1).any():
        return True
    larger = people > np.median(people)
    if larger.sum() < 10 or np.median(people) <= 100 or not values[~larger].any():
        return False
    growth = [x[larger].mean() / x[~larger].mean() for x in (values, people)]
    if growth[0] - 1 < (growth[1] - 1) / 4 and growth[1] > 1.3:
        raise InputError(
            f"{zones.path}: is {name!r} people or percent? It is never above 100, and does not "
            f"grow with the population. Head it {name}_count or {name}_pct."
        )
    return False


def _group(
    zones: Zones, asked: str, people: Float[np.ndarray, " zones"], notes: list[str]
) -> tuple[str, Float[np.ndarray, " zones"]]:
    name = str(pick_column(zones.path, zones.columns, asked, "--groups"))
    values, marked = zones.numbers(name), any("%" in cell for cell in zones.columns[name])
    if not any(zones.columns[name]):
        raise InputError(f"{zones.path}: the column {name!r} for --groups is empty")
    relative = re.search(r"pct|perc|%|share|rate", name.lower())
    if marked or (values.max() > 1 and (relative or _are_percentages(zones, name, values, people))):
        kind, values = "percentages", values / 100 * people
    elif values.max() <= 1 and (relative or (values % 1).any()):
        kind, values = "shares", values * people
    else:
        kind = "counts"
    for zone in np.flatnonzero(values > people * (1 + 1e-9))[:1]:
        raise InputError(
            f"{zones.path}, {zones.places[zone]}: the group {name!r}, read as {kind}, has "
            f"{values[zone]:g} people, and its zone only {people[zone]:g}"
        )
    notes.append(f"Zones: the group {name!r} is read as {kind}, and has {values.sum():,.0f} people")
    return name, np.minimum(values, people)


def _ids(zones: Zones, asked: str | None) -> Sequence[str]:
    if name := pick_column(zones.path, zones.columns, asked, "--zone-id"):
        return zones.columns[name]
    likely = (
        x for name, x in zones.columns.items() if re.search(r"id\b|code|name|zone", name.lower())
    )
    return next((x for x in likely if len(set(x)) == len(x)), None) or zones.places


def keep_zones(zones: Zones, options: ImportOptions, notes: list[str]) -> Residents | None:
    """None if they only serve to place given trips, and say nothing plain about people."""
    try:
        homes = str(zones.column("population", options.population))
        work = zones.column("jobs", options.jobs)
        people, jobs = zones.numbers(homes), zones.numbers(work) if work else None
    except InputError as error:
        if options.groups or options.population or options.jobs:
            raise
        notes.append(f"Zones: not kept for access. {str(error).rstrip('.')}")
        return None
    also = f", and jobs are {work!r}" if work else ""
    notes.append(f"Zones: people are the column {homes!r}{also}")
    if not work and zones.workers_at_home:
        at_home = some([*map(repr, zones.workers_at_home)])
        notes.append(f"Zones: no jobs, since {at_home} counts workers where they live. See --jobs")
    placed = np.flatnonzero(shapely.get_num_coordinates(zones.shapes))
    if lost := [zones.places[i] for i in np.setdiff1d(np.arange(len(people)), placed)]:
        notes.append(f"Zones: left out {counted(len(lost), 'zone')} with no shape: {some(lost)}")
    if not people[placed].any():
        return None
    groups = dict(_group(zones, name, people, notes) for name in options.groups)
    shapes = zones.shapes[placed]
    most = max(1, MOST_IN_ALL // len(placed))
    ids = _ids(zones, options.zone_id)
    west, south, east, north = shapely.bounds(shapes).T
    wide = (
        (np.maximum(east - west, north - south) > 2 * APART)
        & (shapely.area(shapes) > 0)
        & (most > 3)
    )
    centres = shapely.get_coordinates(shapely.centroid(shapes))[:, None]
    points = [
        sample_shape(x, APART, most) if big else own
        for x, big, own in zip(shapes, wide, centres, strict=True)
    ]
    outlines = shapely.transform(shapely.simplify(shapes, 5e-5), lambda xy: xy.round(6))
    return Residents(
        ids=[ids[zone] for zone in placed.tolist()],
        shapes=[shapely.geometry.mapping(shape) for shape in outlines],
        people=people[placed],
        jobs=None if jobs is None else jobs[placed],
        groups={name: counts[placed] for name, counts in groups.items()},
        points=np.concatenate(points).round(7),
        owners=np.repeat(np.arange(len(placed)), [*map(len, points)]),
    )
