"""What has become of today's trips in a changed timetable, and of the transfers between them."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from ndp_jax.timetable.blocks import stays_aboard
from ndp_jax.timetable.timetable import Timetable
from ndp_jax.timetable.trip import Transfer, Trip

TIMED, IN_SEAT, NOT_IN_SEAT = 1, 4, 5
"""Of transfers.txt's types."""


def _moment(trip: Trip, stops: Collection[int], *, arriving: bool, at_an_end: bool) -> int | None:
    """When it arrives at or leaves one of these stops. None if it does not."""
    calls = np.arange(1, len(trip.stops))[::-1] if arriving else np.arange(len(trip.stops) - 1)
    calls = calls[:1] if at_an_end else calls
    found = calls[np.isin(trip.stops[calls], list(stops))]
    return int(trip.stated[int(not arriving), found[0]]) if len(found) else None


class TripSuccessors:
    def __init__(self, today: Timetable, plan: Timetable) -> None:
        self.today, self.plan = today, plan
        self.gone = today.by_origin.keys() - plan.by_origin.keys()
        self.made, self._routes = defaultdict(list), defaultdict[str, dict[str, set[int]]](dict)
        for trip in (trip for trip in plan.trips if trip.made_from):
            for origin in (trip.made_from, *trip.joined):
                self.made[origin].append(trip)
                if (route := today.by_origin[origin].route_id) != trip.route_id:
                    own = {*trip.pattern} & {*today.by_origin[origin].pattern}
                    self._routes[route].setdefault(trip.route_id, set()).update(own)

    def _at(
        self, origin: str, stops: Collection[int], kind: int, *, arriving: bool
    ) -> list[tuple[Trip | None, int | None]]:
        """The trip that now makes this call, with how much later. None stands for no change."""
        if origin not in self.gone:
            return [(None, 0)]
        old, where = self.today.by_origin[origin], {"arriving": arriving, "at_an_end": kind > 3}
        if (before := _moment(old, stops, **where)) is None:
            stops = [old.pattern[-1 if arriving else 0]]
            before = old.end if arriving else old.start
        calls = ((trip, _moment(trip, stops, **where)) for trip in self.made[origin])
        found = [(trip, moment - before) for trip, moment in calls if moment is not None]
        if old.repeats:
            return [(trip, None) for trip in {(x.line, x.pattern): x for x, _ in found}.values()]
        return [min(found, key=lambda pair: abs(pair[1]))] if found else []

    def _still_meet(self, rule: Transfer, a: Trip | None, b: Trip | None, closer: int) -> bool:
        """`closer` is how many seconds less there are between the two."""
        old = [self.today.by_origin.get(name) for name in (rule.from_trip, rule.to_trip)]
        if not (old[0] and old[1]) or rule.kind not in (TIMED, IN_SEAT):
            return True
        arrives = _moment(old[0], rule.from_stops, arriving=True, at_an_end=rule.kind > 3)
        leaves = _moment(old[1], rule.to_stops, arriving=False, at_an_end=rule.kind > 3)
        spare = (old[1].start if leaves is None else leaves) - (arrives or old[0].end)
        parted = old[0].block == old[1].block and (a or old[0]).block != (b or old[1]).block
        return closer <= max(spare, 0) and not (parted and rule.kind == IN_SEAT)

    def trips(self, rule: Transfer) -> Iterator[tuple[Trip | None, Trip | None]]:
        """Those between which a rule holds now. None is an end that stays as it is."""
        arrivals = self._at(rule.from_trip, rule.from_stops, rule.kind, arriving=True)
        departures = self._at(rule.to_trip, rule.to_stops, rule.kind, arriving=False)
        for (a, later), (b, other) in product(arrivals, departures):
            closer = 0 if later is None or other is None else later - other
            if not (a and a is b) and self._still_meet(rule, a, b, closer):
                yield a, b

    def routes(self, route: str, stops: Collection[int]) -> list[str]:
        """Those that have taken over some of its calls at these stops."""
        return [x for x, own in self._routes.get(route, {}).items() if not own.isdisjoint(stops)]

    def _followed(self, rule: Transfer) -> Iterator[Transfer]:
        for a, b in self.trips(rule):
            ends = (a, rule.from_trip, rule.from_route), (b, rule.to_trip, rule.to_route)
            names = [trip.listed_as if trip else name for trip, name, _ in ends]
            routes = [
                [trip.route_id if trip and route else route]
                + ([] if name else self.routes(route, stops))
                for (trip, name, route), stops in zip(
                    ends, (rule.from_stops, rule.to_stops), strict=True
                )
            ]
            for first, second in product(*routes):
                yield Transfer(
                    rule.kind, rule.seconds, rule.from_stops, rule.to_stops, first, second, *names
                )

    def transfers(self) -> list[Transfer]:
        """Today's, and a ban on staying aboard wherever that would only come of our own blocks."""
        today = self.today
        rules = [x for rule in self.today.transfers for x in self._followed(rule)]
        if not today.has_blocks:
            return rules

        def through(a: Trip, b: Trip) -> tuple[str, str, int]:
            first, second = (today.by_origin.get(x.made_from, x).line for x in (a, b))
            return first, second, int(today.stops.places[a.stops[-1]])

        plan = replace(self.plan, transfers=rules)
        usual, now = (
            [(x.running[a], x.running[b]) for a, b in stays_aboard(x, blocks=True)]
            for x in (today, plan)
        )
        allowed = {through(a, b) for a, b in usual}
        return rules + [
            Transfer(NOT_IN_SEAT, from_trip=a.id, to_trip=b.id)
            for a, b in now
            if through(a, b) not in allowed and not a.made_from == b.made_from != ""
        ]
