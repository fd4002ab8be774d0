"""Demand for an imported city: the user's own, or a gravity estimate."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from jaxtyping import Float

from ndp_jax.city.city import City
from ndp_jax.city.pieces import way_times
from ndp_jax.errors import InputError
from ndp_jax.formats.tables.columns import loose_id
from ndp_jax.formats.tables.pairs import Pairs, demand_matrix

TRIPS_PER_CALL = 0.7
"""Scales the estimate: a guess at the passengers who board each time a bus calls at a stop."""
MOST_BYTES = 14 * 10**6
"""Of an estimate's file."""


def _thin(demand: Float[np.ndarray, "n n"], rows: int) -> Float[np.ndarray, "n n"]:
    """Gather the smallest flows into fewer, equal ones, at even steps through each origin's."""
    if np.count_nonzero(demand) <= rows:
        return demand
    step = demand.sum() / rows
    for _ in range(8):
        small = demand < step
        step = demand.sum(where=small) / max(1, rows - len(demand) - (~small).sum())
    minor = np.where(demand < step, demand, 0)
    sums = minor.sum(1, keepdims=True)
    steps = sums / np.maximum(np.round(sums / step), 1)
    # NumPy promises that this generator's stream never changes.
    offsets = np.random.RandomState(0).uniform(0.01, 0.99, steps.shape)
    passed = np.floor(np.cumsum(minor, 1) / np.where(steps > 0, steps, 1) + offsets)
    taken = np.diff(passed, prepend=0)
    return demand - minor + taken * steps


def thinned(city: City, demand: Float[np.ndarray, "n n"]) -> Float[np.ndarray, "n n"]:
    """Demand that is spread over all pairs, in few enough rows and digits for a small file."""
    row_bytes = 2 * max(len(stop.encode()) + 2 for stop in city.ids) + len("0.0000,estimate\n")
    demand = _thin(demand, MOST_BYTES // row_bytes)
    return demand.round(min(9, max(3, 4 - int(np.log10(demand.mean(where=demand > 0))))))


def gravity(
    city: City, homes: Float[np.ndarray, " n"], goals: Float[np.ndarray, " n"], trips: float
) -> Float[np.ndarray, "n n"]:
    """So many `trips`, out from homes to goals and back again."""
    minutes = way_times(city)
    # Few ride for what they can walk, and fewer the farther it is.
    pull = np.outer(homes, goals) + np.outer(goals, homes)
    pull = pull * (1 - np.exp(-minutes / 3)) * np.exp(-minutes / 20)
    if not pull.any():
        raise InputError("no demand can be estimated: no two stops with people or buses are joined")
    return thinned(city, pull * trips / pull.sum())


def by_stop_id(trips: Pairs, codes: Mapping[str, str], notes: list[str]) -> Pairs:
    """One key holds for the whole file, since a code may be another stop's id."""
    ids = {loose_id(code): stop for stop, code in codes.items() if code}
    known = set(map(loose_id, codes))
    if sum(loose_id(x) in ids for x in trips.ids) <= sum(loose_id(x) in known for x in trips.ids):
        return trips
    notes.append(f"The stops in {trips.path.name} are read as stop_code")
    return replace(trips, ids=[ids.get(loose_id(x), f"code {x}") for x in trips.ids])


def counted_demand(
    trips: Pairs, index: Mapping[str, int], n: int, notes: list[str]
) -> Float[np.ndarray, "n n"]:
    """`index` gives the city's stop for every stop of the feed, or -1 if there is none near."""
    if not trips.labelled:
        raise InputError(f"{trips.path}: the matrix needs the feed's stop ids as its labels")
    trips.check_range("demand", 1e15)
    placed = trips.among({stop: i for i, stop in enumerate(index)}, "stops.txt")
    placed = replace(placed, ends=np.array(list(index.values()))[placed.ends])
    lost, within = (placed.ends < 0).any(0), placed.ends[0] == placed.ends[1]
    far = "to or from stops far from every route"
    for rows, where in ((lost, far), (within & ~lost, "within one stop")):
        if total := placed.values[rows].sum():
            notes.append(f"Dropped {total:g} of {placed.values.sum():g} trips: they are {where}")
    return demand_matrix(placed.only(~lost & ~within), n)
