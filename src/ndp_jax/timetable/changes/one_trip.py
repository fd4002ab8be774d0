"""One trip is added, moved or removed."""

from dataclasses import dataclass

from ndp_jax.phrases import clock, listing
from ndp_jax.timetable.changes.change import Change, Moment, OfSomeTrips, Selection
from ndp_jax.timetable.changes.draft import Draft
from ndp_jax.timetable.changes.naming import ChangeError
from ndp_jax.timetable.changes.shift import moved_by
from ndp_jax.timetable.patterns import nearest_in_time
from ndp_jax.timetable.trip import Trip


@dataclass(frozen=True, kw_only=True)
class OfOneTrip(Change):
    alters_extras = False

    line: str
    leaves: Moment
    """From its first stop."""
    towards: str | None = None
    direction: int | None = None

    def select(self, draft: Draft) -> Selection:
        return OfSomeTrips(line=self.line, towards=self.towards, direction=self.direction).select(
            draft
        )

    def trip(self, draft: Draft, chosen: Selection) -> tuple[Trip, str]:
        """And its name in words."""
        found = [x for x in chosen.trips if x.start // 60 == self.leaves // 60]
        if not found:
            near = sorted({x.start for x in chosen.trips}, key=lambda x: abs(x - self.leaves))[:2]
            cause = f"no trip of {chosen.words} sets out at {clock(self.leaves)}"
            raise ChangeError(
                "leaves", f"{cause}. The nearest are at {listing([*map(clock, sorted(near))])}"
            )
        if len({x.direction for x in found}) > 1:
            raise ChangeError("leaves", "a trip sets out then in each direction. Give `towards`")
        start = draft.today.stops.name(found[0].pattern[0])
        return found[0], f"{chosen.line}: the {clock(self.leaves)} from {start}"


def _check_free(draft: Draft, key: str, new: Trip) -> None:
    if any((x.start, x.pattern) == (new.start, new.pattern) for x in draft.lines[new.line]):
        raise ChangeError(key, f"{new.line} already has that trip at {clock(new.start)}")


@dataclass(frozen=True, kw_only=True)
class AddTrip(OfOneTrip):
    def apply(self, draft: Draft) -> str:
        chosen = self.select(draft)
        if len(chosen.directions) > 1:
            raise ChangeError("line", f"{chosen.line} has two directions. Give `towards`")
        drawing, way = draft.drawing(chosen.line), min(chosen.directions)
        like = nearest_in_time(drawing.models.get(way) or chosen.trips, self.leaves)
        _check_free(draft, "leaves", new := draft.drawn_trip(drawing, like, self.leaves))
        draft.put({chosen.line: [*draft.lines[chosen.line], new]})
        return f"{chosen.words}: one more trip, at {clock(self.leaves)}"


@dataclass(frozen=True, kw_only=True)
class MoveTrip(OfOneTrip):
    to: Moment

    def apply(self, draft: Draft) -> str:
        chosen = self.select(draft)
        (trip, words), trips = self.trip(draft, chosen), draft.lines[chosen.line]
        _check_free(draft, "to", new := moved_by(trip, self.to - trip.start, trips))
        draft.put({chosen.line: [new if x is trip else x for x in trips]})
        return f"{words} leaves at {clock(self.to)}"


@dataclass(frozen=True, kw_only=True)
class RemoveTrip(OfOneTrip):
    def apply(self, draft: Draft) -> str:
        chosen = self.select(draft)
        trip, words = self.trip(draft, chosen)
        draft.put({chosen.line: [x for x in draft.lines[chosen.line] if x is not trip]})
        return f"{words} no longer runs"
