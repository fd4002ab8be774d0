"""Run a line on beyond one of its ends."""

from dataclasses import dataclass

from ndp_jax.city.stops import SAME_STAND
from ndp_jax.timetable.changes.change import Change, by_way_of
from ndp_jax.timetable.changes.draft import Draft
from ndp_jax.timetable.changes.naming import ChangeError
from ndp_jax.timetable.patterns import usual_trips
from ndp_jax.timetable.trip import Trip


@dataclass(frozen=True, kw_only=True)
class Extend(Change):
    line: str
    to: str
    via: tuple[str, ...] = ()
    end: str | None = None

    def apply(self, draft: Draft) -> str:
        (line, trips), today, driver = draft.line(self.line), draft.today, draft.driver
        goals = [*(draft.stop("via", name) for name in self.via), draft.stop("to", self.to)]
        ends = [trip.pattern[i] for trip in usual_trips(trips).values() for i in (0, -1)]
        if self.end:
            ends = sorted(
                draft.stop_of(line, "end", self.end)
                & {x.pattern[i] for x in trips for i in (0, -1)}
            )
            if not ends:
                raise ChangeError("end", f"no trip of {line} starts or ends at {self.end!r}")
        if (end := ends[today.stops.apart(ends, min(goals[0])).argmin()]) in goals[-1]:
            raise ChangeError("to", f"{line} already ends at {self.to!r}")

        def extended(trip: Trip) -> Trip:
            first, last = trip.pattern[0], trip.pattern[-1]
            if today.stops.apart(last, end) <= SAME_STAND:
                trip = driver.onward(trip, driver.path("to", [[last], *goals], [line]))
            if today.stops.apart(first, end) <= SAME_STAND:
                trip = driver.before(driver.path("to", [*goals[::-1], [first]], [line]), trip)
            return trip

        draft.require(line, *goals)
        draft.put({line: (longer := list(map(extended, trips)))})
        driver.remark_on_ends(longer)
        way = f"from {today.stops.name(end)} to {driver.label(goals[-1])}"
        return f"{line}: extended {way}{by_way_of(draft, goals[:-1])}"
