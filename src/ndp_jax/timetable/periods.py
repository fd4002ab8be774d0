"""The periods of a service day."""

from itertools import pairwise

import numpy as np
from jaxtyping import Int

from ndp_jax.hours import DAY, HOUR, Window
from ndp_jax.phrases import clock, hours_of

PERIOD_NAMES = "early", "morning_peak", "midday", "afternoon_peak", "evening", "night"
EARLY, MORNING_PEAK, MIDDAY, AFTERNOON_PEAK, EVENING, NIGHT = range(len(PERIOD_NAMES))
PERIOD_ENDS = tuple(HOUR * hour for hour in (6, 9, 15, 19, 22))
PERIOD_HOURS: list[Window] = list(pairwise([0, *PERIOD_ENDS, 3 * DAY]))


def period_of(seconds: Int[np.ndarray, "*some"] | int) -> Int[np.ndarray, "*some"]:
    return np.searchsorted(PERIOD_ENDS, seconds, "right")


def period_words(first: int, last: int | None = None) -> str:
    """Such as "before 06:00" or "09:00-15:00", for one period or for a run of them."""
    opens, closes = PERIOD_HOURS[first][0], PERIOD_HOURS[last := first if last is None else last][1]
    if first == EARLY:
        return "all day" if last == NIGHT else f"before {clock(closes)}"
    return f"after {clock(opens)}" if last == NIGHT else hours_of((opens, closes))
