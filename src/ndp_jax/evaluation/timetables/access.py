"""The jobs and people that residents reach on the clock."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from ndp_jax.city.residents import Residents
from ndp_jax.city.walks import DETOUR, WALKING_SPEED, in_metres
from ndp_jax.evaluation.networks.metrics import NO_WAY_MINUTES
from ndp_jax.evaluation.timetables.reach import FREQUENT, JUDGED_AT, MINUTES, NOTICED, Reach
from ndp_jax.evaluation.timetables.router import LONGEST_WALK, ClockRouter, Prepared, cost_weights
from ndp_jax.routing.clock.padding import Calls, EventLayout, pad_timetable
from ndp_jax.routing.clock.scan import NO_WALK, UNITS, Parts, shares_within
from ndp_jax.routing.padding import ints, tiles
from ndp_jax.timetable.timetable import Timetable

NEAR_A_STOP = 400
"""Metres in a straight line, or the import's longest walk if that is more."""
TIES = UNITS // 2
"""The kernel adds a little for walking, to settle ties."""


class Access(NamedTuple):
    """At each of the residents' points."""

    jobs: Float[np.ndarray, "minutes points"] | None
    people: Float[np.ndarray, "minutes points"]
    near_bus: Bool[np.ndarray, " points"]
    near_frequent: Bool[np.ndarray, " points"]

    @property
    def judged(self) -> Float[np.ndarray, " points"]:
        return (self.people if self.jobs is None else self.jobs)[MINUTES.index(JUDGED_AT)]  # type: ignore[no-any-return]

    def columns(self) -> dict[str, Float[np.ndarray, " points"]]:
        reached = {"jobs": self.jobs, "people": self.people}
        found = {
            f"{what}_{x}": rows[i]
            for what, rows in reached.items()
            if rows is not None
            for i, x in enumerate(MINUTES)
        }
        return found | {
            "near_bus": 100.0 * self.near_bus,
            "near_frequent": 100.0 * self.near_frequent,
        }


def _straight_walks(
    origins: Float[np.ndarray, "a 2"], targets: Float[np.ndarray, "b 2"]
) -> Int[np.ndarray, "a b"]:
    seconds = cdist(in_metres(origins), in_metres(targets)) * (60 * DETOUR / WALKING_SPEED)
    return np.where(seconds <= LONGEST_WALK, seconds.round(), NO_WALK).astype(np.int32)


def _near(
    today: Timetable, timetable: Timetable, residents: Residents
) -> Iterator[Bool[np.ndarray, " points"]]:
    """A stop with any departure in the day, and one with frequent departures in the window."""
    calls, (opens, closes) = Calls.of(timetable.running), today.settings.window
    within = calls.boards & (opens <= calls.leaves) & (calls.leaves < closes)
    departures = np.bincount(calls.stop, within, len(timetable.stops))
    for stops in (timetable.served, departures >= (closes - opens) / (60 * FREQUENT)):
        metres = KDTree(timetable.stops.metres[stops]).query(in_metres(residents.points))[0]
        yield metres <= max(NEAR_A_STOP, today.settings.max_walk)


def with_cells(router: ClockRouter, timetable: Timetable, residents: Residents) -> tuple[Any, Any]:
    """As `places_of`, with one more place for each cell of the zones, and straight walks to it."""
    degrees, (places, between) = residents.cells[0], router.places_of(timetable)
    known = np.vstack(
        [np.asarray(router.city.positions), timetable.stops.degrees[places >= len(router.city.ids)]]
    )
    m, to_places = len(between), _straight_walks(degrees, known)
    on_foot = np.pad(between, (0, len(degrees)), constant_values=NO_WALK)
    on_foot[m:, : len(known)], on_foot[: len(known), m:] = to_places, to_places.T
    on_foot[m:, m:] = _straight_walks(degrees, degrees)
    return places, on_foot


def find_access(router: ClockRouter, timetable: Timetable, residents: Residents) -> Access:
    (degrees, cell), (places, on_foot) = residents.cells, with_cells(router, timetable, residents)
    m, z = len(on_foot) - len(degrees), len(degrees)
    layout = EventLayout(router.today.has_blocks)
    padded = pad_timetable(timetable, places, on_foot, router.desired, layout)
    prepared = Prepared(padded, cost_weights(Parts(1, 1, 1, 1, 0), NO_WAY_MINUTES), on_foot)
    limits = ints(60 * UNITS * np.array(MINUTES) + TIES)
    tables = (tiles(x, prepared.tile_width(z)) for x in (on_foot[:, m:], on_foot[m:, m:]))
    shares = np.concatenate(prepared.route(shares_within, *tables, shared=[limits]), 2)[..., :z]

    def reached(counts: Float[np.ndarray, " zones"]) -> Float[np.ndarray, "minutes points"]:
        return np.stack([(within @ residents.to_cells(counts))[cell] for within in shares])

    jobs = None if residents.jobs is None else reached(residents.jobs)
    return Access(jobs, reached(residents.people), *_near(router.today, timetable, residents))


def reach_of(
    residents: Residents, who: Float[np.ndarray, " zones"], access: Access, today: Access
) -> Reach:
    def mean(values: Any) -> float:
        return float(residents.mean_by_zone(values) @ who / (who.sum() or 1))

    def by_minutes(rows: Float[np.ndarray, "minutes points"]) -> dict[str, float]:
        return dict(zip(map(str, MINUTES), map(mean, rows), strict=True))

    return Reach(
        residents=float(who.sum()),
        jobs=None if access.jobs is None else by_minutes(access.jobs),
        people=by_minutes(access.people),
        near_bus=100 * mean(access.near_bus),
        near_frequent=100 * mean(access.near_frequent),
        gain=100 * mean(access.judged > (1 + NOTICED) * today.judged),
        lose=100 * mean(access.judged < (1 - NOTICED) * today.judged),
    )
