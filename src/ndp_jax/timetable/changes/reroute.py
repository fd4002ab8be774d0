"""Take another way between two of a line's stops."""

from dataclasses import dataclass
from itertools import pairwise

from ndp_jax.timetable.changes.change import ALL_DAY, OfSomeTrips, by_way_of
from ndp_jax.timetable.changes.draft import Draft
from ndp_jax.timetable.changes.naming import ChangeError
from ndp_jax.timetable.trip import Trip


@dataclass(frozen=True, kw_only=True)
class Reroute(OfSomeTrips):
    between: tuple[str, ...]
    via: tuple[str, ...] = ()

    def apply(self, draft: Draft) -> str:
        if len(self.between) != 2:
            raise ChangeError("between", "`between` is two stops of the line")
        chosen, driver = self.select(draft), draft.driver
        line, via = chosen.line, [draft.stop("via", name) for name in self.via]
        ends = [draft.stop_of(line, "between", name) for name in self.between]
        if ends[0] & ends[1]:
            raise ChangeError("between", "those are the same stop, or opposite each other")
        names = sorted(map(driver.label, ends))
        draft.claim(
            line, f"way between {' and '.join(names)}", chosen.directions, self.hours or ALL_DAY
        )

        def rerouted(trip: Trip) -> Trip:
            marks = sorted((call, i) for i in (0, 1) for call in driver.visits(trip, ends[i]))
            stretches = [(a, b, i) for (a, i), (b, j) in pairwise(marks) if i != j and a < b]
            if len(stretches) == 2 and stretches[0][1] == stretches[1][0]:
                # A ring that passes one of the stops only once has one stretch that is meant.
                stretches = [min(stretches, key=lambda stretch: stretch[2])]
            way = list(trip.pattern)
            for first, last, backwards in reversed(stretches):
                goals = [[trip.pattern[first]], *via[:: 1 - 2 * backwards], [trip.pattern[last]]]
                way[first : last + 1] = driver.path("via" if via else "between", goals, [line])
            return trip if tuple(way) == trip.pattern else driver.drive_as(trip, way, trip.start)

        trips = list(map(rerouted, chosen.trips))
        changed = {
            new.direction for new, old in zip(trips, chosen.trips, strict=True) if new is not old
        }
        if not changed:
            raise ChangeError(
                "between",
                f"nothing would change: {line} takes that way, or no trip passes both stops",
            )
        draft.require(line, *via)
        draft.put({line: [*chosen.others, *trips]})
        way = by_way_of(draft, via) or ", by the quickest way"
        only = ", in one direction only" * (changed != chosen.directions)
        return (
            f"{chosen.words}: rerouted between {' and '.join(map(driver.label, ends))}{way}{only}"
        )
