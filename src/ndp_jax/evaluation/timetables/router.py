"""Passengers on the clock: their times between all places, and their loads on each trip."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from jaxtyping import Float, Int
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from ndp_jax.city.city import NO_WALKS, City, Footpaths
from ndp_jax.city.network.options import ClockOptions
from ndp_jax.city.walks import in_metres, straight_walks, walk_graph
from ndp_jax.evaluation.networks.metrics import NO_WAY_MINUTES
from ndp_jax.routing.clock.loads import load_trips
from ndp_jax.routing.clock.padding import LEAST_ROOM, Padded, pad_timetable
from ndp_jax.routing.clock.scan import NO_WALK, UNITS, CostWeights, mean_times
from ndp_jax.routing.padding import ints, round_size, tiles
from ndp_jax.runtime.devices import map_exactly
from ndp_jax.timetable.timetable import Timetable
from ndp_jax.timetable.trip import Trip

LONGEST_WALK = 600
"""Seconds, of a chain of walks."""
DESTINATIONS_AT_ONCE, SHARED_ABOVE = 640, 448
"""XLA vectorises long rows best, but above the second it pays to give two cores a tile each."""
MOST_CHOICES = 4 * 10**8
"""Bytes for each core, in which the kernel notes who takes which event."""


@dataclass(frozen=True)
class Assignment:
    """Times are minutes. The parts are means over all trips, and are not weighted."""

    times: Float[np.ndarray, "n n"]
    walk: float
    wait: float
    ride: float
    transfers: float
    no_way: float
    """The share of trips that count as `NO_WAY_MINUTES`, and add to none of the parts."""
    at_places: Float[np.ndarray, " n"]
    """Boardings, transfers included. Those at a stop with no place go to the nearest place."""
    boardings: dict[Trip, Float[np.ndarray, " calls"]]
    on_board: dict[Trip, Float[np.ndarray, " calls"]]
    """On leaving each call."""


def hourly_shares(today: Timetable, profile: Mapping[int, float] | None) -> Float[np.ndarray, " k"]:
    """Of the desired in each minute of the window. By default hours weigh as their bus trips do."""
    hours = np.arange(today.settings.window[0] + 30, today.settings.window[1] + 29, 60) // 3600
    if (profile := profile or today.settings.profile) is None:
        starts = [trip.start // 3600 for trip in today.running if trip.is_bus and trip.start >= 0]
        weights = np.bincount(starts, minlength=hours.max() + 1)[hours]
    else:
        weights = np.array(
            [profile.get(hour, profile.get(hour % 24, 0)) for hour in hours.tolist()]
        )
    return weights / weights.sum() if weights.any() else np.full(len(hours), 1 / len(hours))


def _chains(
    walks: Footpaths, n: int, origins: Int[np.ndarray, " origins"] | None = None
) -> Int[np.ndarray, "origins n"]:
    minutes = dijkstra(walk_graph(walks, n), indices=origins, limit=LONGEST_WALK / 60 + 1e-9)
    return np.where(minutes < np.inf, np.round(60 * minutes), NO_WALK).astype(np.int32)


@dataclass(frozen=True)
class ClockRouter:
    """A city's passengers and their desired, ready to be put on any timetable."""

    city: City
    today: Timetable
    options: ClockOptions = field(default_factory=ClockOptions)
    profile: Mapping[int, float] | None = None
    room: tuple[int, int] = LEAST_ROOM
    """All timetables that fit into it share their compiled programs."""

    @cached_property
    def _walks(self) -> Footpaths:
        return Footpaths.of(
            {**(self.city.walks or NO_WALKS).by_pair(), **self.today.settings.end_walks}
        )

    @cached_property
    def _on_foot(self) -> Int[np.ndarray, "n n"]:
        return _chains(self._walks, len(self.city.ids))

    @cached_property
    def shares(self) -> Float[np.ndarray, " minutes"]:
        return hourly_shares(self.today, self.profile)

    def places_of(self, timetable: Timetable) -> tuple[Any, Any]:
        """A stop with no place becomes one without demand, which straight walks join to others."""
        places, n = timetable.stops.places.copy(), len(self.city.ids)
        own = np.flatnonzero((places < 0) & timetable.served)
        places[own], m = n + np.arange(len(own)), n + len(own)
        on_foot = np.pad(self._on_foot, (0, round_size(m, 16) - n), constant_values=NO_WALK)
        if len(own):
            degrees = np.vstack([np.asarray(self.city.positions), timetable.stops.degrees[own]])
            old, new = self._walks, straight_walks(degrees, self.today.settings.max_walk)
            added = new.ends.max(0) >= n
            ends = np.hstack([old.ends, new.ends[:, added]])
            walks = Footpaths(ends, np.append(old.minutes, new.minutes[added]))
            on_foot[n:m, :m] = _chains(walks, m, np.arange(n, m))
            on_foot[:m, n:m] = on_foot[n:m, :m].T
        return np.maximum(places, 0), on_foot

    def prepare(
        self, timetable: Timetable, first_wait: float = 1
    ) -> tuple[Padded, CostWeights, Any]:
        """All that the kernel takes. The first bus's wait counts `first_wait` times others."""
        (places, on_foot), options = self.places_of(timetable), self.options
        wait, walk = options.wait_weight, options.walk_weight
        padded = pad_timetable(
            timetable,
            *(places, on_foot, self.shares),
            blocks=self.today.has_blocks,
            first_wait_apart=first_wait != 1,
            pruned=walk >= max(1, wait, wait * first_wait),
            room=self.room,
        )
        penalty = 60 * min(options.transfer_penalty, NO_WAY_MINUTES)
        weights = np.round(UNITS * np.array([1, wait, wait * first_wait, walk, penalty]))
        cost_weights = ints(weights), ints(60 * UNITS * NO_WAY_MINUTES)
        return padded, CostWeights(*cost_weights), on_foot

    def _width(self, padded: Padded, n: int) -> int:
        fitting = 8 * MOST_CHOICES // len(padded.events.target)
        count = -(-n // max(16, min(DESTINATIONS_AT_ONCE, fitting)))
        count += count % 2 if n > SHARED_ABOVE else 0  # Two cores then finish together.
        return round_size(-(-n // count), 32)

    def route(
        self,
        function: Any,
        padded: Padded,
        cost_weights: CostWeights,
        *tables: Any,
        shared: Sequence[object] = (),
        columns: int = 0,
    ) -> list[Any]:
        """The kernel's results for each tile of the `tables`' `columns`, or of the places."""
        width = self._width(padded, n := columns or len(self.city.ids))
        parts = list(zip(*(tiles(table[:, :n], width) for table in tables), strict=True))
        return map_exactly(
            function, (padded.events, padded.desired, cost_weights, *shared), parts, for_a_core=1
        )

    def times(self, timetable: Timetable, first_wait: float = 1) -> Float[np.ndarray, "n n"]:
        """The mean over the desired, from each place to each."""
        n = len(self.city.ids)
        return np.hstack(self.route(mean_times, *self.prepare(timetable, first_wait)))[:n, :n]

    def assign(self, timetable: Timetable) -> Assignment:
        (padded, cost_weights, on_foot), n = self.prepare(timetable), len(self.city.ids)
        demand = np.pad(self.city.demand.astype(np.float32), ((0, len(on_foot) - n), (0, 0)))
        times, flows = zip(
            *self.route(load_trips, padded, cost_weights, on_foot, demand), strict=True
        )
        taken = np.sum([flow.taken[: len(padded.joins)] for flow in flows], 0, float)
        no_way, all_the_way, to_the_end, wished = np.sum(
            [x.by_origin for x in flows], (0, 2), float
        )
        ride, wait, _, walk, changes = np.dot(padded.events.parts[:, : len(taken)], taken)
        calls, trips = padded.calls, self.city.demand.sum()

        def at_calls(which: Any, counted: np.ndarray | bool = True) -> Any:
            return np.bincount(which + 1, taken * counted, len(calls.stop) + 1)[1:]

        def by_trip(values: Any) -> dict[Trip, Any]:
            return dict(zip(timetable.running, np.split(values, calls.firsts[1:]), strict=False))

        boardings = at_calls(padded.joins, padded.quits < 0)
        on_board = np.cumsum(at_calls(padded.joins) - at_calls(padded.quits))
        on_board -= np.append(0, on_board)[calls.firsts[calls.trip]]  # Rounding must not add up.
        nearest = KDTree(in_metres(np.asarray(self.city.positions))).query(timetable.stops.metres)[
            1
        ]
        places = timetable.stops.places
        return Assignment(
            times=np.hstack(times)[:n, :n],
            walk=float(walk + all_the_way + to_the_end) / 60 / trips,
            wait=float(wait - wished) / 60 / trips,
            ride=float(ride) / 60 / trips,
            transfers=float(changes) / trips,
            no_way=float(no_way) / trips,
            at_places=np.bincount(np.where(places < 0, nearest, places)[calls.stop], boardings, n),
            boardings=by_trip(boardings),
            on_board=by_trip(np.maximum(on_board, 0)),
        )
