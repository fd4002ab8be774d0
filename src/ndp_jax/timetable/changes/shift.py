"""Run a line earlier or later."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ndp_jax.hours import HOUR
from ndp_jax.phrases import minutes_words
from ndp_jax.timetable.changes.change import ALL_DAY, OfSomeTrips
from ndp_jax.timetable.changes.draft import Draft
from ndp_jax.timetable.changes.naming import ChangeError
from ndp_jax.timetable.patterns import nearest_in_time
from ndp_jax.timetable.trip import Trip


def moved_by(trip: Trip, seconds: int, line: Sequence[Trip]) -> Trip:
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
        moved, stay = chosen.altered(draft, lambda x: moved_by(x, seconds, trips))
        draft.put({chosen.line: moved})
        if any(trip.signature not in drawing.rare for trip in chosen.trips):
            draft.drawn[chosen.line] = drawing
        minutes = minutes_words(abs(self.minutes))
        return f"{chosen.words}: {minutes} {'later' if seconds > 0 else 'earlier'}{stay}"
