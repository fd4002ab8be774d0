"""What are counts worth?"""

import random
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

import ndp_jax
from benchmarks.measuring import Table, imported
from ndp_jax.city.estimates import misplaced
from ndp_jax.evaluation.timetables.fitting import fit_demand
from ndp_jax.evaluation.timetables.perceived_router import PerceivedRouter
from ndp_jax.evaluation.timetables.router import ClockRouter
from ndp_jax.formats.timetables import read_timetable
from ndp_jax.timetable.changes.add import Add
from ndp_jax.timetable.changes.cut import Cut
from ndp_jax.timetable.changes.extend import Extend
from ndp_jax.timetable.changes.headway import SetHeadway
from ndp_jax.timetable.changes.kinds import Changes, apply_changes
from ndp_jax.timetable.tallies import StopCount
from ndp_jax.timetable.timetable import Timetable

CHANGES = 20


def _changed(today: Timetable, rng: random.Random) -> Timetable:
    """A headway, a cut, an extension or a new line, at random."""
    while True:
        trip, other = rng.sample(today.buses, 2)
        own, far = (f"id:{today.stops[rng.choice(x.pattern)].id}" for x in (trip, other))
        change = rng.choice(
            [
                SetHeadway(line=trip.line, every=rng.choice([15, 20, 60, 120])),
                Cut(line=trip.line, at=own),
                Extend(line=trip.line, to=far),
                Add(line="new", stops=(own, far), every=30),
            ]
        )
        with suppress(ndp_jax.InputError):
            return apply_changes(Changes(Path(), [change], [], [{"": 1}] * 2), today).timetable


def fitting() -> Table:
    """Cairns: the gains of 20 random changes by an invented demand, and how others follow them."""
    today = read_timetable(city := ndp_jax.load_city(imported("cairns")))
    router, rng, n = PerceivedRouter.of(ClockRouter(city, today)), random.Random(0), len(city.ids)
    before, after = (
        router.times(today),
        [router.times(_changed(today, rng)) for _ in range(CHANGES)],
    )

    def gains(demand: np.ndarray) -> list[float]:
        return [1 - (demand * times).sum() / (demand * before).sum() for times in after]

    yield (
        "Seed",
        "Trips that the estimate misplaces",
        "Correlation: the estimate",
        "Fitted to counts",
    )
    for seed in range(3):
        luck = np.random.default_rng(seed)
        busy = luck.lognormal(0, 1.3, n)
        true = (
            np.outer(busy, busy)
            * luck.lognormal(0, 1, (n, n))
            * np.exp(-before / 40)
            * (1 - np.eye(n))
        )
        true *= city.demand.sum() / true.sum()
        loads = PerceivedRouter.of(ClockRouter(replace(city, demand=true), today)).assign(today)[0]
        ons, offs = np.zeros((2, len(today.stops)))
        for trip, boarding in loads.boardings.items():
            np.add.at(ons, trip.stops, boarding)
            np.add.at(offs, trip.stops, boarding - np.diff(loads.on_board[trip], prepend=0))
        kerbs = [
            [i for i, stop in enumerate(today.stops) if stop.place == place] for place in range(n)
        ]
        tallies = [StopCount(frozenset(x), "", ons[x].sum(), max(offs[x].sum(), 0)) for x in kerbs]
        demands = city.demand, fit_demand(router, tallies).demand
        following = (np.corrcoef(gains(true), gains(demand))[0, 1] for demand in demands)
        yield seed, f"{misplaced(true, city.demand):.0%}", *(f"{x:.3f}" for x in following)
