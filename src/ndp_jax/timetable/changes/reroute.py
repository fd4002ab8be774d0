"""Take another way between two of a line's stops, or by other stops."""

from collections.abc import Sequence
from dataclasses import dataclass

from ndp_jax.timetable.changes.change import ALL_DAY, OfSomeTrips, Selection, by_way_of, two_stops
from ndp_jax.timetable.changes.draft import Draft
from ndp_jax.timetable.changes.naming import ChangeError, Kerbs
from ndp_jax.timetable.legs import NoPathError
from ndp_jax.timetable.patterns import usual_trips
from ndp_jax.timetable.trip import Trip

AROUND = 1, 2, 3, 5, 8, 13, 21, 1000
"""Calls on either side of where a line passes nearest to a stop, between which it may go there."""


def _way_round(draft: Draft, usual: Trip, via: Sequence[Kerbs]) -> list[int]:
    """Of the two shortest stretches that can be driven by these stops, the one that adds least."""
    stops, way, found, errors = draft.today.stops, usual.pattern, [], []
    nearest = [int(stops.apart(usual.stops, min(goal)).argmin()) for goal in via]
    goals = via if nearest[0] <= nearest[-1] else via[::-1]
    pairs = ((max(min(nearest) - k, 0), min(max(nearest) + k, len(way) - 1)) for k in AROUND)
    for first, last in dict.fromkeys(pairs):
        try:
            path = draft.driver.legs.path(
                [way[first]], [*goals, [way[last]]], [usual.line], draft.driver.turns
            )
        except NoPathError:
            errors.append((first, last))
            continue
        found.append(
            (stops.kilometres(path) - stops.kilometres(way[first : last + 1]), first, last)
        )
        if len(found) == 2:
            break
    first, last = min(found)[1:] if found else errors[0]
    return draft.driver.path("via", [[way[first]], *goals, [way[last]]], [usual.line])


def pulled_through(draft: Draft, chosen: Selection, via: Sequence[Kerbs]) -> list[Trip]:
    """The chosen trips. Those that pass both ends of the detour take it."""
    usual = usual_trips(draft.lines[chosen.line])
    paths = {
        way: _way_round(draft, usual[way], via)
        for way in sorted(chosen.directions)
        if any(goal.isdisjoint(usual[way].pattern) for goal in via)
    }

    def pulled(trip: Trip) -> Trip:
        way, path = trip.pattern, paths.get(trip.direction)
        if not (path and path[0] in way and path[-1] in way[(first := way.index(path[0])) + 1 :]):
            return trip
        rest = way[way.index(path[-1], first + 1) + 1 :]
        return draft.driver.drive_as(trip, [*way[:first], *path, *rest], trip.start)

    return list(map(pulled, chosen.trips))


@dataclass(frozen=True, kw_only=True)
class Reroute(OfSomeTrips):
    between: tuple[str, ...] = ()
    """By default, stops on either side of where the line passes nearest to those `via`."""
    via: tuple[str, ...] = ()

    def _between(
        self, draft: Draft, chosen: Selection, via: Sequence[Kerbs]
    ) -> tuple[list[Trip], str]:
        driver, ends = draft.driver, two_stops(draft, chosen.line, self.between)
        names = list(map(driver.label, ends))
        what = f"way between {' and '.join(sorted(names))}"
        draft.claim(chosen.line, what, chosen.directions, self.hours or ALL_DAY)

        def rerouted(trip: Trip) -> Trip:
            way = list(trip.pattern)
            for first, last, backwards in reversed(driver.stretches(trip, ends)):
                goals = [[trip.pattern[first]], *via[:: 1 - 2 * backwards], [trip.pattern[last]]]
                way[first : last + 1] = driver.path("via" if via else "between", goals, [trip.line])
            return trip if tuple(way) == trip.pattern else driver.drive_as(trip, way, trip.start)

        return list(map(rerouted, chosen.trips)), f" between {' and '.join(names)}"

    def apply(self, draft: Draft) -> str:
        chosen, via = self.select(draft), [draft.stop("via", name) for name in self.via]
        if via and not self.between:
            trips, where = pulled_through(draft, chosen, via), ""
        else:
            trips, where = self._between(draft, chosen, via)
        changed = {
            new.direction for new, old in zip(trips, chosen.trips, strict=True) if new is not old
        }
        if not changed:
            cause = f"{chosen.line} takes that way" + ", or no trip passes both stops" * bool(where)
            raise ChangeError("between", f"nothing would change: {cause}")
        draft.require(chosen.line, *via)
        draft.put({chosen.line: [*chosen.others, *trips]})
        way = by_way_of(draft, via) or ", by the quickest way"
        only = ", in one direction only" * (changed != chosen.directions)
        return f"{chosen.words}: rerouted{where}{way}{only}"
