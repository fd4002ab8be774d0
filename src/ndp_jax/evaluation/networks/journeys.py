"""Passengers who walk, wait for lines that run at headways, and ride."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float

from ndp_jax.city.city import City
from ndp_jax.city.line import Line, followers
from ndp_jax.city.network.rules import Rules
from ndp_jax.evaluation.networks.metrics import LONGEST_WAIT
from ndp_jax.routing.arrays import Scalar
from ndp_jax.routing.headways.arrays import FAR, LineArrays, Matrix, Passengers, WalkArrays
from ndp_jax.routing.headways.loads import Loads, load_lines
from ndp_jax.routing.headways.optimal import find_strategies
from ndp_jax.routing.headways.padding import describe_passengers, on_foot, pad_lines, pad_walks
from ndp_jax.routing.padding import round_size, tiles
from ndp_jax.runtime.devices import map_exactly

DESTINATIONS_AT_ONCE = 64
LINES_IN = 64
"""Lines and calls are padded to multiples of this, so that most networks share one program."""
REMEMBERED = 4
"""Networks whose journeys are kept: enough that those which are compared need no second pass."""
Times: TypeAlias = Float[np.ndarray, "n n"]
"""Weighted minutes from each stop to each, and NaN where there is no way."""


class Journeys(NamedTuple):
    times: Times
    cautious: Times
    loads: Loads


def _assign(
    lines: LineArrays,
    walks: WalkArrays,
    passengers: Passengers,
    longest_wait: Scalar,
    loading: Bool[Array, ""],
    walking: Matrix,
    demand: Matrix,
) -> tuple[Matrix, Loads]:
    found = find_strategies(lines, walks, passengers, walking, 1e-12, longest_wait=longest_wait)

    def load() -> Loads:
        return load_lines(lines, walks, passengers, walking, found, demand, 1e-13)

    empty = jax.tree.map(jnp.zeros_like, jax.eval_shape(load))
    return found.first(walking), lax.cond(loading, load, lambda: empty)


@dataclass(frozen=True)
class JourneyRouter:
    """A city's passengers, ready to be put on any lines. Its rail comes after those."""

    city: City
    rules: Rules
    _recent: dict[str, Journeys] = field(default_factory=dict)

    @cached_property
    def _tiles(self) -> list[tuple[Any, Any]]:
        n = len(self.city.ids)
        width = min(DESTINATIONS_AT_ONCE, n + -n % 16)
        rows, walking = round_size(n, 16), on_foot(self.city, self.rules, np.arange(n), np.float64)
        demand = tiles(self.city.demand * 1.0, width, rows)
        return list(zip(tiles(walking, width, rows, FAR), demand, strict=True))

    def assign(
        self, lines: Sequence[Line], *, loading: bool = True, longest_wait: float = np.inf
    ) -> tuple[Times, Any]:
        """The journey times and, if `loading`, the `Loads`."""
        city, rules, real, n = self.city, self.rules, np.float64, len(self.city.ids)
        room = min(2 * rules.routes + len(city.rail), 512), min(rules.max_stops, n, 256)
        onward = followers(lines)
        through = [x.then(lines[onward[i]]) if i in onward else x for i, x in enumerate(lines)]
        network = pad_lines([*through, *city.rail], real, LINES_IN, room), pad_walks(city, real)
        shared = *network, describe_passengers(rules, real), real(longest_wait), loading
        times, loads = zip(*map_exactly(_assign, shared, self._tiles), strict=True)
        whole = np.hstack(times)[:n, :n]
        summed = jax.tree.map(lambda *x: sum(x), *loads)
        for i, j in onward.items():  # Those who have stayed aboard are the next line's load.
            own, count = len(lines[i].legs), len(lines[j].legs)
            summed.on_board[j, :count] += summed.on_board[i, own : own + count]
            summed.on_board[i, own:] = 0
        return np.where(whole < FAR, whole, np.nan), summed

    def journeys(self, lines: Sequence[Line]) -> Journeys:
        if not (found := self._recent.pop(key := repr([vars(line) for line in lines]), None)):
            times, loads = self.assign(lines)
            rare = any(line.headway > 2 * LONGEST_WAIT for line in (*lines, *self.city.rail))
            cautiously = partial(self.assign, loading=False, longest_wait=LONGEST_WAIT)
            capped = cautiously(lines)[0] if rare else times
            found = Journeys(times, capped, loads)
        self._recent[key] = found
        if len(self._recent) > REMEMBERED:
            del self._recent[next(iter(self._recent))]
        return found

    def mean(self, times: Times, among: Times | None = None) -> float:
        """Over the trips that have a way, in `among` too."""
        demand = self.city.demand * np.isfinite(times if among is None else times + among)
        return float(np.nansum(demand * times) / (demand.sum() or 1))

    def means_by_stop(self, times: Times) -> list[float | None]:
        demand = self.city.demand * np.isfinite(times)
        pairs = zip(np.nansum(demand * times, 1).tolist(), demand.sum(1).tolist(), strict=True)
        return [round(minutes / trips, 6) if trips else None for minutes, trips in pairs]

    def percent(self, marked: Bool[np.ndarray, "n n"]) -> float:
        """Of all trips."""
        return float(100 * self.city.demand.sum(where=marked) / self.city.demand.sum())

    def fullest_buses(self, lines: Sequence[Line], loads: Any) -> Float[np.ndarray, " lines"]:
        headways = np.array([line.headway for line in lines])
        return loads.on_board[: len(lines)].max(1) * headways / (60 * self.rules.fleet.period)

    def seconds(self, calls: int) -> float:
        """About what the journey times take. A model, so that the same command repeats exactly."""
        walks = 2 * len(self.city.walks.minutes) if self.city.walks else 0
        return 1e-3 + 1.2e-8 * (calls + walks + 4 * len(self.city.ids)) * len(self.city.ids)
