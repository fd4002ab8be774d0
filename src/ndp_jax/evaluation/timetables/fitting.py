"""Trips that are as like a seed as they can be, while the timetable carries what was counted.

Each count has a factor, and a trip is multiplied by those of the counts that it adds to. Their
logarithms minimise a convex function, the dual of the least change in entropy.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float, Int
from scipy.optimize import minimize

from ndp_jax.errors import InputError
from ndp_jax.evaluation.timetables.perceived_router import PerceivedRouter
from ndp_jax.routing.clock.loads import load_scaled
from ndp_jax.routing.clock.padding import Padded
from ndp_jax.routing.padding import tiles
from ndp_jax.timetable.tallies import StopCount
from ndp_jax.timetable.timetable import Timetable

SCALINGS, DAMPING = 6, 0.4
"""Proportional steps, which bring it near before L-BFGS takes over."""
FEWEST_PASSES, MOST_PASSES, WORK = 12, 40, 10**10
"""The last is events times destinations, over all passes."""
MOST_LOG = 6.0
NEAR_ENOUGH = 0.01
"""The share of all counts by which it may still miss what it can reach."""
GIVE, GIVE_IF_GUESSED = 0.005, 0.3
"""The share by which a count may be missed, for each unit of its factor's logarithm."""


class Fit(NamedTuple):
    demand: Float[np.ndarray, "n n"]
    ons: Float[np.ndarray, " tallies"]
    offs: Float[np.ndarray, " tallies"]
    """What the timetable carries."""


def _owners(
    padded: Padded, today: Timetable, tallies: Sequence[StopCount]
) -> Int[np.ndarray, " calls+1"]:
    """Each call's tally, or -1. The last is for events that have no call."""
    known = {(stop, x.line): i for i, x in enumerate(tallies) for stop in x.stops}
    lines = [trip.line for trip in today.running]
    calls = zip(padded.calls.stop.tolist(), padded.calls.trip.tolist(), strict=True)
    return np.array(
        [*(known.get((x, lines[trip]), known.get((x, ""), -1)) for x, trip in calls), -1]
    )


def _targets(
    tallies: Sequence[StopCount],
) -> tuple[Float[np.ndarray, " 2k"], Float[np.ndarray, " 2k"]]:
    """Boardings and then alightings, and how far each may give way."""
    ons, offs = np.transpose([(tally.ons, tally.offs) for tally in tallies])
    give = np.full((2, len(ons)), GIVE)
    if not np.nansum(offs):  # Over a day, most people come back to where they set out.
        offs, give[1] = ons, GIVE_IF_GUESSED
    return np.append(ons, offs), give.ravel()


def fit_demand(
    router: PerceivedRouter, tallies: Sequence[StopCount], *, both_ways: bool = True
) -> Fit:
    """The seed is the city's demand. Without alightings, trips are taken to run `both_ways`."""
    today, n, k = router.clock.today, len(router.demand), len(tallies)
    padded, _, on_foot = prepared = router.prepare(today, first_wait_apart=True)
    owners, (targets, give) = _owners(padded, today, tallies), _targets(tallies)
    # Those who stay aboard from one trip to the next are counted by no door.
    on = owners[np.where(padded.quits < 0, padded.joins, -1)]
    off = owners[np.where(padded.joins < 0, padded.quits, -1)]
    tally = np.where(off >= 0, k + off, on)
    known = np.isfinite(targets) & ((give == GIVE) | both_ways)
    targets, spare = np.where(known, targets, 0), len(padded.events.target) - len(tally)
    seed = np.pad(router.demand, ((0, len(on_foot) - n), (0, 0))).astype(np.float32)

    def carry(logs: Float[np.ndarray, " 2k"]) -> tuple[Any, Any, Any]:
        values = np.pad(np.append(logs, 0)[tally], (0, spare)).astype(np.float32)
        tables = router.on_foot(prepared), tiles(seed, router.width), router.marks()
        loaded = prepared.route(load_scaled, *tables, shared=[values])
        demand, taken, riding = zip(*loaded, strict=True)
        carried = np.bincount(tally + 1, np.sum(taken, 0, float)[: len(tally)], 2 * k + 1)[1:]
        return np.hstack(demand)[:, :n], carried, np.hstack(riding)[:, :n]

    # Counts say nothing of those who walk all the way, or who have no bus.
    seed *= carry(logs := np.zeros(2 * k))[2]
    _, carried, _ = carry(logs)
    if not carried[:k] @ known[:k]:
        raise InputError("the timetable carries no one past the counted stops")
    seed *= (scale := targets[:k].sum() / (carried[:k] @ known[:k]))
    carried, free = scale * carried, known & (carried > 0)
    sizes = targets + 0.02 * targets[known].mean()
    for _ in range(SCALINGS):
        ratios = (targets + 0.01 * sizes) / (carried + 0.01 * sizes)
        logs = np.clip(
            logs + free * np.log(ratios) * np.where(give == GIVE, DAMPING, 0.1), -MOST_LOG, MOST_LOG
        )
        _, carried, _ = carry(logs)
    units, gaps = np.sqrt(np.maximum(sizes, carried)), np.zeros(2 * k)

    def dual(scaled: Float[np.ndarray, " 2k"]) -> tuple[float, Float[np.ndarray, " 2k"]]:
        demand, carried, _ = carry(logs := scaled / units)
        value = demand.sum(dtype=float) - logs @ targets + (give * sizes) @ logs**2 / 2
        gaps[:] = free * (carried - targets + give * sizes * logs)
        return value, gaps / units

    def stop_when_near(intermediate_result: object) -> None:
        if abs(gaps).sum() < NEAR_ENOUGH * targets.sum():
            raise StopIteration

    passes = int(np.clip(WORK / (len(tally) * n), FEWEST_PASSES, MOST_PASSES))
    bounds = np.outer(free * units, [-MOST_LOG, MOST_LOG])
    best = minimize(
        dual,
        logs * units,
        jac=True,
        method="L-BFGS-B",
        bounds=bounds,
        callback=stop_when_near,
        options={"maxfun": passes, "maxcor": 30},
    )
    demand, carried, _ = carry(best.x / units)
    return Fit(demand[:n].astype(float), carried[:k], carried[k:])
