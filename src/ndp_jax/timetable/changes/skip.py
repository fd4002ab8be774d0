"""A line passes some of its stops by."""

from dataclasses import dataclass

from ndp_jax.phrases import listing
from ndp_jax.timetable.changes.change import OfSomeTrips
from ndp_jax.timetable.changes.draft import Draft
from ndp_jax.timetable.changes.naming import ChangeError
from ndp_jax.timetable.patterns import usual_trips


@dataclass(frozen=True, kw_only=True)
class Skip(OfSomeTrips):
    stops: tuple[str, ...]

    def apply(self, draft: Draft) -> str:
        chosen = self.select(draft)
        named = [draft.stop_of(chosen.line, "stops", name) for name in self.stops]
        usual = usual_trips(draft.lines[chosen.line])
        for kerbs in named:
            if any(
                usual[way].pattern[end] in kerbs for way in chosen.directions for end in (0, -1)
            ):
                raise ChangeError(
                    "stops", f"{kerbs.name} is an end of {chosen.line}. Cut the line instead"
                )
        skipped = set[int]().union(*named)
        if all(skipped.isdisjoint(trip.pattern) for trip in chosen.trips):
            raise ChangeError("stops", "nothing would change: none of those trips calls there")
        draft.passing(chosen.trips, skipped)  # This makes all its legs at once.
        trips, stay = chosen.altered(draft, lambda x: [*draft.passing([x], skipped), x][0])
        draft.put({chosen.line: trips})
        return f"{chosen.words}: no longer calls at {listing([x.name for x in named])}{stay}"
