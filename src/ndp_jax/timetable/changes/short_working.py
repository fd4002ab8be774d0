"""More trips of a line, between two of its stops."""

from dataclasses import dataclass

from ndp_jax.timetable.changes.change import two_stops
from ndp_jax.timetable.changes.draft import Draft
from ndp_jax.timetable.changes.naming import ChangeError
from ndp_jax.timetable.changes.overlay import Overlay
from ndp_jax.timetable.trip import Trip


@dataclass(frozen=True, kw_only=True)
class ShortWorking(Overlay):
    between: tuple[str, ...]

    def apply(self, draft: Draft) -> str:
        chosen = self.select(draft, needed=False)
        ends = two_stops(draft, chosen.line, self.between)

        def part(trip: Trip) -> Trip:
            for first, last, _ in draft.driver.stretches(trip, ends):
                own = trip.part(first, last)
                ends_alike = last == len(trip.stops) - 1
                return own if ends_alike else draft.driver.drive_as(trip, own.pattern, own.start)
            raise ChangeError(
                "between", f"{chosen.line} does not pass both in each direction. Give `towards`"
            )

        often = self.lay_over(draft, chosen, part)
        return f"{chosen.words}: a short working between {ends[0].name} and {ends[1].name}, {often}"
