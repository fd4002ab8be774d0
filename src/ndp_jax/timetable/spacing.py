"""How often a line runs in each period. It takes NumPy's arrays or JAX's, with `xp` to match."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from jaxtyping import Int

from ndp_jax.timetable.periods import PERIOD_HOURS, PERIOD_NAMES

AnyArray: TypeAlias = Any
"""NumPy's or JAX's. Naming the second would load JAX."""
Amount: TypeAlias = Any
"""One number, or an array of either kind."""
NEVER = 10**6
"""A time after all others."""


class PeriodDepartures(NamedTuple):
    """Of the regular trips that set out in each direction and period."""

    trips: Int[AnyArray, "*lines 2 periods"]
    first: Int[AnyArray, "*lines 2 periods"]
    last: Int[AnyArray, "*lines 2 periods"]

    @classmethod
    def of(cls, xp: Any, runs: Any, start: Any, direction: Any) -> "PeriodDepartures":
        """From the trips of one line."""
        opens, closes = np.array(PERIOD_HOURS, np.int32).T[..., None]
        within = (
            runs & (direction == np.arange(2)[:, None, None]) & (opens <= start) & (start < closes)
        )
        return cls(
            within.sum(2),
            xp.where(within, start, NEVER).min(2, initial=NEVER),
            xp.where(within, start, -1).max(2, initial=-1),
        )


class Spacing(NamedTuple):
    """Seconds, for each line, direction and period."""

    headway: Any
    """The mean gap between its departures; for a single one, the longer gap beside it; else
    `NEVER`."""
    gap_after: Any
    """From its last departure to the next, or 0."""
    next_headway: Any

    @classmethod
    def of(cls, periods: PeriodDepartures, xp: Any) -> "Spacing":
        trips, first, last = periods
        later = np.triu(np.ones((len(PERIOD_NAMES),) * 2, bool), 1)
        following = xp.where(later, first[..., None, :], NEVER).min(-1)
        previous = xp.where(later.T, last[..., None, :], -1).max(-1)
        after = xp.where((trips > 0) & (following < NEVER), following - last, 0)
        beside = xp.maximum(after, xp.where(previous >= 0, first - previous, 0))
        headway = xp.where(trips > 1, (last - first) // xp.maximum(trips - 1, 1), beside)
        headway = xp.where(trips > 0, headway, NEVER)
        is_next = (first[..., None, :] == following[..., None]) & (trips[..., None, :] > 0)
        return cls(headway, after, xp.where(is_next, headway[..., None, :], 0).max(-1))
