"""The plain journey time between all places, and what every pass over a timetable needs."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float, Int
from scipy.sparse.csgraph import dijkstra

from ndp_jax.city.city import NO_WALKS, City, Footpaths
from ndp_jax.city.network.options import ClockOptions
from ndp_jax.city.walks import straight_walks, walk_graph
from ndp_jax.evaluation.networks.metrics import NO_WAY_MINUTES
from ndp_jax.evaluation.timetables.assignment import Assignment
from ndp_jax.routing.clock.loads import load_trips
from ndp_jax.routing.clock.padding import LEAST_ROOM, EventLayout, Padded, pad_timetable
from ndp_jax.routing.clock.scan import NO_WALK, UNITS, CostWeights, Parts, mean_times
from ndp_jax.routing.padding import ints, round_size, tiles
from ndp_jax.runtime.devices import map_exactly
from ndp_jax.timetable.desired_times import DesiredTimes, Profile, in_the_window
from ndp_jax.timetable.timetable import Timetable

LONGEST_WALK = 600
"""Seconds, of a chain of walks."""
DESTINATIONS_AT_ONCE, SHARED_ABOVE = 640, 448
"""XLA vectorises long rows best, but above the second it pays to give two cores a tile each."""
MOST_CHOICES = 15 * 10**7
"""Bytes for each core, in which the kernel notes who takes which event."""


class Prepared(NamedTuple):
    """A timetable as the kernels take it."""

    padded: Padded
    costs: CostWeights
    on_foot: Int[np.ndarray, "m m"]

    def route(
        self, kernel: Any, *tables: Sequence[Any], shared: Sequence[object] = ()
    ) -> list[Any]:
        """The kernel's results for each tile of destinations. The `tables` are lists of tiles."""
        same = self.padded.events, self.padded.desired, self.costs, *shared
        return map_exactly(kernel, same, list(zip(*tables, strict=True)), for_a_core=1)

    def tile_width(self, destinations: int, more_bits: int = 0) -> int:
        """`more_bits` are kept for each destination, besides one for each event."""
        fitting = 8 * MOST_CHOICES // (len(self.padded.events.target) + more_bits)
        count = -(-destinations // max(16, min(DESTINATIONS_AT_ONCE, fitting)))
        count += count % 2 if destinations > SHARED_ABOVE else 0  # Two cores then finish together.
        return round_size(-(-destinations // count), 32)


def cost_weights(weights: Parts, longest: float, planning: float = 0) -> CostWeights:
    """From minutes, and from weights beside 1 for riding. That of a change is in minutes."""
    each = weights._replace(change=60 * min(weights.change, longest))
    longest, planning = (round(60 * UNITS * x) for x in (longest, planning))
    return CostWeights(
        Parts(*(ints(round(UNITS * x)) for x in each)), ints(longest), ints(planning)
    )


def _chains(
    walks: Footpaths, n: int, origins: Int[np.ndarray, " origins"] | None = None
) -> Int[np.ndarray, "origins n"]:
    minutes = dijkstra(walk_graph(walks, n), indices=origins, limit=LONGEST_WALK / 60 + 1e-9)
    return np.where(minutes < np.inf, np.round(60 * minutes), NO_WALK).astype(np.int32)


@dataclass(frozen=True)
class ClockRouter:
    """A city's passengers, ready to be put on any timetable."""

    city: City
    today: Timetable
    options: ClockOptions = field(default_factory=ClockOptions)
    profile: Profile | None = None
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
    def desired(self) -> DesiredTimes:
        return in_the_window(self.today, self.profile)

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

    def layout(self, weights: Parts, **more: Any) -> EventLayout:
        pruned = weights.walk >= max(1, weights.wait, weights.first_wait)
        return EventLayout(self.today.has_blocks, pruned=pruned, room=self.room, **more)

    def weights(self, first_wait: float = 1) -> Parts:
        """The wait for the first bus counts `first_wait` times as much as the others."""
        options, wait = self.options, self.options.wait_weight
        return Parts(1, wait, wait * first_wait, options.walk_weight, options.transfer_penalty)

    def prepare(self, timetable: Timetable, first_wait: float = 1) -> Prepared:
        (places, on_foot), weights = self.places_of(timetable), self.weights(first_wait)
        layout = self.layout(weights, first_wait_apart=first_wait != 1)
        padded = pad_timetable(timetable, places, on_foot, self.desired, layout)
        return Prepared(padded, cost_weights(weights, NO_WAY_MINUTES), on_foot)

    def times(
        self,
        timetable: Timetable,
        first_wait: float = 1,
        destinations: Int[np.ndarray, " d"] | None = None,
    ) -> Float[np.ndarray, "n d"]:
        """The mean over the desired times, from each place to each or to these."""
        prepared, n = self.prepare(timetable, first_wait), len(self.city.ids)
        on_foot = prepared.on_foot[:, slice(n) if destinations is None else destinations]
        parts = tiles(on_foot, prepared.tile_width(d := on_foot.shape[1]))
        return np.hstack(prepared.route(mean_times, parts))[:n, :d]

    def assign(self, timetable: Timetable) -> Assignment:
        prepared, n = self.prepare(timetable), len(self.city.ids)
        m, width = len(prepared.on_foot), prepared.tile_width(n, n * len(self.desired.shares))
        tables = prepared.on_foot[:, :n], self.city.demand.astype(np.float32)
        loaded = prepared.route(load_trips, *(tiles(x, width, m) for x in tables))
        return Assignment.of(self.city, timetable, prepared.padded, loaded, self.city.demand.sum())
