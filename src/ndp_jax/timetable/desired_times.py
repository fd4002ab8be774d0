"""When people want to set out."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np
from jaxtyping import Float, Int

from ndp_jax.hours import HOUR, Window
from ndp_jax.timetable.timetable import Timetable

Profile: TypeAlias = Mapping[int, float]
"""The trips that set out in each hour."""


class DesiredTimes(NamedTuple):
    moments: Int[np.ndarray, " k"]
    """Seconds since midnight, rising. Each is the middle of a minute."""
    shares: Float[np.ndarray, " k"]

    @property
    def hours(self) -> Window:
        return int(self.moments[0]) - 30, int(self.moments[-1]) + 30

    def by_hour(self) -> dict[str, float]:
        """In percent."""
        sums = np.bincount(self.moments // HOUR, self.shares).tolist()
        return {str(hour): round(100 * share, 4) for hour, share in enumerate(sums) if share}

    def one_in(self, minutes: int) -> "DesiredTimes":
        some = slice(min(minutes, len(self.moments)) // 2, None, minutes)
        return DesiredTimes(self.moments[some], self.shares[some] / self.shares[some].sum())


def in_the_window(today: Timetable, profile: Profile | None) -> DesiredTimes:
    """Those of the plain journey time. Without a profile, hours weigh as their bus trips do."""
    opens, closes = today.settings.window
    moments = np.arange(opens + 30, closes + 29, 60)
    starts = Counter(trip.start // HOUR for trip in today.running if trip.is_bus)
    given, hours = profile or today.settings.profile, (moments // HOUR).tolist()
    weights = np.array([given.get(x, given.get(x % 24, 0)) if given else starts[x] for x in hours])
    weights = weights if weights.any() else np.ones(len(hours))
    return DesiredTimes(moments, weights / weights.sum())


def through_the_day(today: Timetable, profile: Profile | None) -> DesiredTimes:
    """Those of perceived time: the whole day, unless the user chose the hours."""
    if today.settings.hours_given:
        return in_the_window(today, profile)
    starts, weights = Counter(trip.start // HOUR for trip in today.buses), np.zeros(72)
    for hour, trips in (profile or today.settings.profile or starts).items():
        # Those who set out at one in the morning take the buses that the feed has at 25:00.
        weights[hour + 24 * (hour < 6 and starts[hour + 24] > starts[hour] == 0)] += trips
    minutes = np.flatnonzero(shares := weights.repeat(60))
    return DesiredTimes(60 * minutes + 30, shares[minutes] / shares.sum())
