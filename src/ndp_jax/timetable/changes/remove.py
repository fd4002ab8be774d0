"""Stop running a line, or some of its trips."""

from dataclasses import dataclass

from ndp_jax.phrases import counted
from ndp_jax.timetable.changes.change import OfSomeTrips
from ndp_jax.timetable.changes.draft import Draft


@dataclass(frozen=True, kw_only=True)
class Remove(OfSomeTrips):
    def apply(self, draft: Draft) -> str:
        chosen = self.select(draft)
        if self.hours:
            draft.claim(chosen.line, "headway", chosen.directions, self.hours)
        draft.put({chosen.line: chosen.others})
        return f"{chosen.words}: removed, with {counted(len(chosen.trips), 'trip')}"
