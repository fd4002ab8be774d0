"""Sharing zones' people, jobs and trips out to the stops within a walk."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely
from jaxtyping import Bool, Float
from scipy.sparse import coo_array, csr_array, diags_array
from scipy.spatial import KDTree

from ndp_jax.city.reading import Reading
from ndp_jax.city.walks import in_metres
from ndp_jax.errors import InputError
from ndp_jax.formats.tables.columns import loose_id, pick_column, read_all_columns
from ndp_jax.formats.tables.pairs import Pairs, pairs_of, read_pairs, value_column
from ndp_jax.formats.tables.sources import read_source
from ndp_jax.formats.zones.reading import Zones
from ndp_jax.phrases import counted, some

SPACING = 0.001
"""Degrees between the points at which a polygon is sampled; about 100 m."""
MOST_SAMPLES = 10**6
BEYOND_THE_ZONES = 1000
"""Metres from every zone at which the file is taken to say nothing about a stop."""


@dataclass(frozen=True)
class Catchments:
    shares: csr_array
    """Zones by stops. A row adds up to the share of the zone that is within a walk of a stop."""
    mapped: Bool[np.ndarray, " n"]
    """The stops that are in or near the zones."""


def sample_shape(shape: object, spacing: float, most: int) -> Float[np.ndarray, "k 2"]:
    west, south, east, north = shapely.bounds(shape)
    wide, high = east - west, north - south
    step = max(spacing, (wide * high / most) ** 0.5, max(wide, high) / most)
    axes = np.arange(west + step / 2, east, step), np.arange(south + step / 2, north, step)
    x, y = map(np.ravel, np.meshgrid(*axes))
    inside = np.stack([x, y], 1)[shapely.contains_xy(shape, x, y)]
    return inside if len(inside) else shapely.get_coordinates(shapely.centroid(shape))


def find_catchments(zones: Zones, stops: Float[np.ndarray, "n 3"], walk: float) -> Catchments:
    """People are spread evenly over a zone, and prefer nearer stops. Unknown `stops` are NaN."""
    points, owners = shapely.get_coordinates(shapely.centroid(zones.shapes), return_index=True)
    areas = np.flatnonzero(shapely.area(zones.shapes) > 0)
    most = max(4, MOST_SAMPLES // max(len(areas), 1))
    samples = [sample_shape(zones.shapes[zone], SPACING, most) for zone in areas]
    alone = ~np.isin(owners, areas)
    points = in_metres(np.concatenate([points[alone], *samples]))
    owners = np.append(owners[alone], np.repeat(areas, [*map(len, samples)])).astype(int)
    tree, known = KDTree(points), np.nan_to_num(stops)
    near = tree.sparse_distance_matrix(KDTree(known), walk, output_type="ndarray")
    pull = 1.1 - near["v"] / walk
    point, zone = near["i"], owners[near["i"]]
    pull /= np.bincount(point, pull, len(points))[point] * np.bincount(owners)[zone]
    shares = coo_array((pull, (zone, near["j"])), (len(zones.shapes), len(stops))).tocsr()
    if not shares.nnz:
        raise InputError(
            f"{zones.path}: no zone is within {walk:g} m of a stop. Check its projection, and "
            "that x is the longitude."
        )
    return Catchments(shares, tree.query(known)[0] <= max(BEYOND_THE_ZONES, walk))


def at_stops(
    counts: Float[np.ndarray, " zones"],
    what: str,
    near: Catchments,
    calls: Float[np.ndarray, " n"],
    notes: list[str],
) -> Float[np.ndarray, " n"]:
    """Beyond the zones a stop gets as many for each bus as within, or a plan would drop it."""
    if not (shared := counts @ near.shares).any():
        raise InputError(f"the zones have no {what} within a walk of any stop")
    notes.append(
        f"Out of reach of any stop: {max(0, 1 - shared.sum() / counts.sum()):.1%} of the zones' "
        f"{counts.sum():,.0f} {what}"
    )
    return np.where(near.mapped, shared, calls * shared.sum() / (calls[near.mapped].sum() or 1))


def _key(zones: Zones, ids: Sequence[str], asked: str | None) -> str | None:
    """The zones' column that has most of these ids. None if none has half of them."""
    if name := pick_column(zones.path, zones.columns, asked, "--zone-id"):
        return name if set(ids) & set(map(loose_id, zones.columns[name])) else None
    wanted = set(ids)
    fits = {name: len(wanted & set(map(loose_id, cells))) for name, cells in zones.columns.items()}
    enough = max([1, min(len(wanted), len(zones.shapes)) / 2, *fits.values()])
    best = [name for name, fit in fits.items() if fit >= enough]
    if len({tuple(map(loose_id, zones.columns[name])) for name in best}) > 1:
        raise InputError(
            f"{zones.path}: which column is the zones' key? Name one of {some(best, 20)} with "
            "--zone-id."
        )
    return next(iter(best), None)


def read_zone_trips(
    path: Path, zones: Zones, reading: Reading, key: str | None
) -> tuple[Pairs, str]:
    """The trips, and the zones' column that their ends refer to.

    Where the table's headings do not say, its ends are the first two columns with zones' keys.
    """
    try:
        trips = read_pairs(path, "demand", reading)
    except InputError as error:
        if path.suffix.lower() == ".omx":
            raise
        table = read_all_columns(read_source(path, reading))
        known = {loose_id(cell) for cells in zones.columns.values() for cell in cells}
        keys = {k: sum(loose_id(c) in known for c in cells) for k, cells in table.columns.items()}
        ends = [name for name in keys if name and 2 * keys[name] > len(table.columns[name])][:2]
        if len(ends) < 2 and "no column for" not in str(error):
            raise
        if len(ends) < 2:
            raise InputError(
                f"{path}: no two columns hold the keys of the zones in {zones.path.name}. Head "
                "them from and to."
            ) from None
        others = {name: cells for name, cells in table.columns.items() if name and name not in ends}
        count = value_column(replace(table, columns=others))
        origins, destinations = (table.columns[name] for name in ends)
        columns = {"from": origins, "to": destinations, "demand": others[count]}
        trips = pairs_of(replace(table, columns=columns), "demand")
    if not trips.labelled:
        raise InputError(f"{path}: the matrix needs the zones' keys as its labels")
    if not (name := _key(zones, [*map(loose_id, trips.ids)], key)):
        raise InputError(
            f"{zones.path}: no column has the zones of {path.name}, such as {trips.ids[0]!r}. "
            f"It has {some(list(zones.columns), 20)}; name the key with --zone-id."
        )
    return trips, name


def share_trips(
    trips: Pairs, zones: Zones, key: str, near: Catchments, notes: list[str]
) -> Float[np.ndarray, "n n"]:
    """All of a zone's trips go to the stops that are within a walk of any part of it."""
    trips.check_range("demand", 1e15)
    index = {loose_id(name): i for i, name in enumerate(trips.ids)}
    owner = np.array([index.get(loose_id(name), -1) for name in zones.columns[key]])
    parts = np.flatnonzero(owner >= 0)
    shares = (
        coo_array((np.ones(len(parts)), (owner[parts], parts)), (len(trips.ids), len(owner)))
        @ near.shares
    )
    shares = diags_array(1 / np.maximum(shares.sum(1), 1e-300)) @ shares
    flows = coo_array((trips.values, tuple(trips.ends)), (len(trips.ids),) * 2)
    demand, listed = (shares.T @ flows @ shares).toarray(), np.isin(trips.ends, owner).all(0)
    strangers = [trips.ids[i] for i in np.setdiff1d(trips.ends, owner)]
    total, unknown = trips.values.sum(), trips.values[~listed].sum()
    lacking = f"{counted(len(strangers), 'zone')} that {zones.path.name} lacks: {some(strangers)}"
    for lost, where in (
        (unknown, f"to or from {lacking}"),
        (total - unknown - demand.sum(), "to or from zones out of reach of any stop"),
        (demand.trace(), "within one stop"),
    ):
        if lost > 1e-9 * total:
            share = f"{lost:g} of {total:g} trips ({lost / total:.1%})"
            notes.append(f"Dropped {share}: they are {where}")
    np.fill_diagonal(demand, 0)
    if not demand.any():
        raise InputError(f"{trips.path}: no trips are left between two stops")
    return demand
