"""The journey-time model as every reported figure uses it: all destinations, in float64."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import jax
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float

from ndp_jax.model.city import City
from ndp_jax.model.journeys import CAUTIOUS_HEADWAY
from ndp_jax.model.lines import Line
from ndp_jax.model.rules import Rules
from ndp_jax.problem.build import round_size
from ndp_jax.problem.fleet.build import describe_passengers, on_foot, pad_lines, pad_walks
from ndp_jax.problem.fleet.lines import FAR, Lines, Matrix, Passengers, Walks
from ndp_jax.problem.fleet.loads import Loads, load_lines
from ndp_jax.problem.fleet.strategies import find_strategies
from ndp_jax.runtime.devices import map_exactly

DESTINATIONS_AT_ONCE = 64
LINES_IN = 64
"""Lines and calls are padded to multiples of this, so that most networks share one program."""
Times = Float[np.ndarray, "n n"]
"""Weighted minutes from each stop to each, and NaN where there is no way."""


def _assign(
    lines: Lines,
    walks: Walks,
    passengers: Passengers,
    walking: Matrix,
    demand: Matrix,
    loading: Bool[Array, ""],
) -> tuple[Matrix, Loads]:
    found = find_strategies(lines, walks, passengers, walking, 1e-12)

    def load() -> Loads:
        return load_lines(lines, walks, passengers, walking, found, demand, 1e-13)

    empty = jax.tree.map(jax.numpy.zeros_like, jax.eval_shape(load))
    return found.first(walking), lax.cond(loading, load, lambda: empty)


@dataclass(frozen=True)
class JourneyModel:
    """A city's passengers, ready to be put on any lines. Its rail comes after those."""

    city: City
    rules: Rules

    @cached_property
    def _tiles(self) -> list[tuple[Any, Any]]:
        n = len(self.city.ids)
        width = min(DESTINATIONS_AT_ONCE, n + -n % 16)
        spare, walking = (
            ((0, round_size(n, 16) - n), (0, -n % width)),
            on_foot(self.city, self.rules, np.arange(n), np.float64),
        )
        padded = np.pad(walking, spare, constant_values=FAR), np.pad(self.city.demand * 1.0, spare)
        return [tuple(x[:, at : at + width].copy() for x in padded) for at in range(0, n, width)]

    def assign(self, lines: Sequence[Line], *, loading: bool = True) -> tuple[Times, Any]:
        """The journey times and, if asked for, the `Loads`."""
        return self._run([*lines, *self.city.rail], loading=loading)

    def _run(self, lines: Sequence[Line], *, loading: bool) -> tuple[Times, Any]:
        n, real = len(self.city.ids), np.float64
        room = (
            min(2 * self.rules.routes + len(self.city.rail), 512),
            min(self.rules.max_stops, n, 256),
        )
        network = pad_lines(lines, real, LINES_IN, room), pad_walks(self.city, real)
        shared = *network, describe_passengers(self.rules, real)
        parts = map_exactly(_assign, shared, [(*tile, loading) for tile in self._tiles])
        times = np.hstack([part[0] for part in parts])[:n, :n]
        return np.where(times < FAR, times, np.nan), jax.tree.map(
            lambda *x: sum(x), *(part[1] for part in parts)
        )

    def cautious(self, lines: Sequence[Line], times: Times) -> Times:
        """The same `times`, with no headway counted above the cautious one."""
        if all(line.headway <= CAUTIOUS_HEADWAY for line in (*lines, *self.city.rail)):
            return times
        capped = [
            replace(x, headway=min(x.headway, CAUTIOUS_HEADWAY)) for x in (*lines, *self.city.rail)
        ]
        return self._run(capped, loading=False)[0]

    def mean(self, times: Times, among: Times | None = None) -> float:
        """Over the trips that have a way, in `among` too."""
        demand = self.city.demand * np.isfinite(times if among is None else times + among)
        return float(np.nansum(demand * times) / (demand.sum() or 1))

    def seconds(self, calls: int) -> float:
        """About what the journey times take. A model, so that the same command repeats exactly."""
        walks = 2 * len(self.city.walks.minutes) if self.city.walks else 0
        return 1e-3 + 1.2e-8 * (calls + walks + 4 * len(self.city.ids)) * len(self.city.ids)
