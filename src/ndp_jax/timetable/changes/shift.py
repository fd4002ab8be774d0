"""Run a line earlier or later."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ndp_jax.hours import HOUR
from ndp_jax.phrases import counted
from ndp_jax.timetable.changes.change import ALL_DAY, OfSomeTrips
from ndp_jax.timetable.changes.draft import Draft
from ndp_jax.timetable.changes.naming import ChangeError
from ndp_jax.timetable.patterns import nearest_in_time
from ndp_jax.timetable.trip import Trip


def _moved(trip: Trip, seconds: int, line: Sequence[Trip]) -> Trip:
    """A trip that goes to another hour takes as long as its line does then."""
    alike = [x for x in line if x.pattern == trip.pattern] if abs(seconds) > HOUR else [trip]
    like = nearest_in_time(alike, start := trip.start + seconds)
    moved = like.shifted(start - like.start)
    return replace(trip, arrives=moved.arrives, leaves=moved.leaves, spread=moved.spread)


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
        drawing, trips = draft.drawing(chosen.line), draft.lines[chosen.line]
        moving = {x for x in chosen.trips if x.signature not in drawing.rare} or set(chosen.trips)
        draft.put({chosen.line: [_moved(x, seconds, trips) if x in moving else x for x in trips]})
        if all(trip.signature not in drawing.rare for trip in moving):
            draft.drawn[chosen.line] = drawing
        special = len(chosen.trips) - len(moving)
        stay = f", but for {counted(special, 'special trip')}" * bool(special)
        minutes = f"{abs(self.minutes):g} minute{'s' * (abs(self.minutes) != 1)}"
        return f"{chosen.words}: {minutes} {'later' if seconds > 0 else 'earlier'}{stay}"
