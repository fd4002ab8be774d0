"""Perceived time by a plain recursion over a small timetable's calls. Times are seconds."""

from functools import cache
from itertools import pairwise

import numpy as np

from tests.timetables import PLACES, walks_of


class Recursion:
    def __init__(
        self, city, timetable, lateness=3.6, wait=2, walk=2, penalty=5, longest=240, draws=None
    ):
        """With `draws` of a standard exponential, the delay is sampled and not integrated."""
        self.trips, self.on_foot, self.draws = timetable.trips, walks_of(city), draws
        self.delay, self.wait, self.walk, self.penalty, self.longest = (
            60 * lateness,
            wait,
            walk,
            60 * penalty,
            60 * longest,
        )
        self.rules = {(*rule.from_stops, *rule.to_stops): rule for rule in timetable.transfers}
        self.departures = [
            (x, k) for x in self.trips for k in range(len(x.stops) - 1) if x.boards[k]
        ]
        self.leaving = cache(self._leaving)

    def _leaving(self, trip, k):
        """The cost to each place, for one who is aboard as the bus leaves that call."""
        k += 1
        place, now, options = trip.stops[k] // 2, trip.arrives[k], [np.full(PLACES, np.inf)]
        if k < len(trip.stops) - 1:
            options.append(trip.leaves[k] - now + self.leaving(trip, k))
        else:
            for a, b in pairwise(self.trips):
                if (
                    a is trip
                    and a.block == b.block != ""
                    and b.stops[0] // 2 == place
                    and b.start - now <= 600
                ):
                    options.append(b.start - now + self.leaving(b, 0))
        if trip.alights[k]:
            options += [
                self.walk * self.on_foot[place],
                self.penalty + self._changing(trip.stops[k], now),
            ]
        return now - trip.leaves[k - 1] + np.min(options, 0)

    def _changing(self, stop, now):
        options = []
        for trip, k in self.departures:
            pause, foot = trip.leaves[k] - now, self.on_foot[stop // 2, trip.stops[k] // 2]
            least, rule = 60 + foot, self.rules.get((stop, trip.stops[k]))
            if rule:
                least = (least, 0 if foot < np.inf else foot, rule.seconds, np.inf)[rule.kind]
                foot = min(foot, max(least - 60, 0)) if rule.kind == 2 else foot
                least = max(least, int(trip.arrives[k + 1] == trip.leaves[k]))
            if pause >= least:
                spare = np.inf if rule and rule.kind == 1 else pause - least
                options.append(
                    (spare, self.walk * foot + self.wait * (pause - foot) + self.leaving(trip, k))
                )

        def best(delay):
            return np.min(
                [np.full(PLACES, self.longest), *(x for spare, x in options if spare >= delay)], 0
            )

        if not self.delay:
            return best(0)
        bounds = np.array(sorted({0, np.inf, *(spare for spare, _ in options)}))
        later = (
            np.exp(-bounds / self.delay)
            if self.draws is None
            else (self.delay * self.draws > bounds[:, None]).mean(1)
        )
        return (
            best(0)
            + sum(chance * best(x) for chance, x in zip(-np.diff(later), bounds[1:], strict=True))
        ) / 2

    def journeys(self, now):
        """Between all places: the cost, and whether anyone would travel at that moment."""
        best, leaves = (
            np.minimum(self.walk * self.on_foot, self.longest),
            np.full((PLACES, PLACES), np.inf),
        )
        for trip, k in self.departures:
            foot = self.on_foot[:, trip.stops[k] // 2]
            wait = np.where(trip.leaves[k] - foot >= now, trip.leaves[k] - foot - now, np.inf)
            first = self.wait * np.minimum(wait, 600) + min(self.wait, 0.5) * np.maximum(
                wait - 600, 0
            )
            cost = (first + self.walk * foot)[:, None] + self.leaving(trip, k)
            leaves, best = np.where(cost < best, wait[:, None], leaves), np.minimum(cost, best)
        return best / 60, (leaves <= 3600) | (self.on_foot < np.inf)


def mean_over(moments, plan, today):
    """Minutes for each pair over the moments at which it travels today, or 0."""
    costs, counted = (
        np.array([x.journeys(now)[i] for now in moments]) for i, x in enumerate((plan, today))
    )
    return (costs * counted).sum(0) / np.maximum(counted.sum(0), 1)
