"""Run a line earlier or later."""

from dataclasses import dataclass

from ndp_jax.timetable.changes.change import ALL_DAY, OfSomeTrips
from ndp_jax.timetable.changes.draft import Draft
from ndp_jax.timetable.changes.naming import ChangeError


@dataclass(frozen=True, kw_only=True)
class Shift(OfSomeTrips):
    minutes: float

    def apply(self, draft: Draft) -> str:
        if not 0 < abs(self.minutes) <= 720:
            raise ChangeError(
                "minutes", f"a shift is up to 720 minutes either way, not {self.minutes:g}"
            )
        chosen, seconds = self.select(draft), round(60 * self.minutes)
        draft.claim(chosen.line, "shift", chosen.directions, self.hours or ALL_DAY)
        draft.put({chosen.line: [*chosen.others, *(x.shifted(seconds) for x in chosen.trips)]})
        minutes = f"{abs(self.minutes):g} minute{'s' * (abs(self.minutes) != 1)}"
        return f"{chosen.words}: {minutes} {'later' if seconds > 0 else 'earlier'}"
