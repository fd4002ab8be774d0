"""More trips of a line, which call at only some of its stops."""

from dataclasses import dataclass

from ndp_jax.phrases import listing
from ndp_jax.timetable.changes.draft import Draft
from ndp_jax.timetable.changes.naming import ChangeError
from ndp_jax.timetable.changes.overlay import Overlay
from ndp_jax.timetable.trip import Trip


@dataclass(frozen=True, kw_only=True)
class Express(Overlay):
    stops: tuple[str, ...]
    """Those that it calls at, with its ends."""

    def apply(self, draft: Draft) -> str:
        chosen = self.select(draft, needed=False)
        named = [draft.stop_of(chosen.line, "stops", name) for name in self.stops]

        def express(trip: Trip) -> Trip:
            calls = sorted({call for kerbs in named for call in draft.driver.visits(trip, kerbs)})
            if len(calls) < 2:
                raise ChangeError(
                    "stops",
                    f"`stops` are two or more that {chosen.line} calls at in each direction",
                )
            part = trip.part(calls[0], calls[-1])
            return draft.passing([part], {*part.pattern} - {trip.pattern[i] for i in calls})[0]

        often = self.lay_over(draft, chosen, express)
        return f"{chosen.words}: an express by {listing([x.name for x in named])}, {often}"
