"""Make one line of two, at the ends where they come closest."""

from dataclasses import dataclass, replace
from itertools import product

from ndp_jax.city.stops import SAME_STAND
from ndp_jax.timetable.changes.change import Change
from ndp_jax.timetable.changes.draft import Draft
from ndp_jax.timetable.changes.naming import ChangeError
from ndp_jax.timetable.patterns import nearest_in_time, usual_trips
from ndp_jax.timetable.trip import Trip


@dataclass(frozen=True, kw_only=True)
class Join(Change):
    lines: tuple[str, ...]
    name: str | None = None

    def apply(self, draft: Draft) -> str:
        found = dict(draft.line(name, "lines") for name in self.lines)
        if len(self.lines) != 2 or len(found) != 2:
            raise ChangeError("lines", "`lines` is two different lines")
        (one, trips), (other, theirs) = found.items()
        name = self.name if self.name in found else self.name and draft.new_line(self.name, "name")
        today, driver, name = draft.today, draft.driver, name or one
        ends = (
            {x.pattern[i] for x in usual_trips(each).values() for i in (0, -1)}
            for each in found.values()
        )
        joint, their_end = min(
            product(*map(sorted, ends)), key=lambda pair: today.stops.apart(*pair)
        )
        leaving, arriving = (
            [x for x in theirs if today.stops.apart(x.pattern[i], their_end) <= SAME_STAND]
            for i in (0, -1)
        )
        arriving = [trip for trip in arriving if trip not in leaving]  # A ring is driven once.

        def link(a: Trip, b: Trip) -> list[int]:
            last, first = a.pattern[-1], b.pattern[0]
            return driver.path("lines", [[last], [first]], found)

        def joined(trip: Trip) -> Trip:
            starts_there, ends_there = today.stops.apart(trip.stops[[0, -1]], joint) <= SAME_STAND
            if ends_there and leaving:
                rest = nearest_in_time(leaving, trip.end)
                trip = driver.onward(trip, link(trip, rest)).then(rest)
            if starts_there and arriving:
                lead = min(arriving, key=lambda x: abs(x.end - trip.start))
                trip = driver.before(link(lead, trip), trip).after(lead)
            return trip

        routes = {(x.line, x.source): x.route_id for x in (*trips, *theirs)[::-1]}
        short = [trip for trip in theirs if trip not in leaving and trip not in arriving]
        both = [
            replace(x, route_id=x.route_id if x.line == name else routes.get((name, x.source), ""))
            for x in (*map(joined, trips), *short)
        ]
        draft.put({one: [], other: [], name: both})
        joined_at = f"joined at {today.stops.name(joint)} as {name}"
        return f"{one} and {other}: {joined_at}, at the departures of {one}"
