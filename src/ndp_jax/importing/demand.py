"""Demand for an imported city: the user's own, or a gravity estimate."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from jaxtyping import Float

from ndp_jax.errors import InputError
from ndp_jax.io.tables.pairs import Pairs, demand_matrix

TRIPS_PER_CALL = 0.7
"""Scales the estimate: a guess at the passengers who board each time a bus calls at a stop."""


def gravity(
    calls: Float[np.ndarray, " n"], drive_times: Float[np.ndarray, "n n"]
) -> Float[np.ndarray, "n n"]:
    """Trips in a day, taking the buses that call at a stop as a sign of how busy it is."""
    # Few ride for what they can walk, and fewer the farther it is.
    pull = np.outer(calls, calls) * (1 - np.exp(-drive_times / 3)) * np.exp(-drive_times / 20)
    demand = pull * TRIPS_PER_CALL * calls.sum() / pull.sum()
    return demand.round(max(3, 3 - int(np.log10(demand.mean()))))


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
    for rows, where in (
        (lost, "to or from stops far from every route"),
        (within & ~lost, "within one stop"),
    ):
        if total := placed.values[rows].sum():
            notes.append(f"Dropped {total:g} of {placed.values.sum():g} trips: they are {where}")
    return demand_matrix(placed.only(~lost & ~within), n)
