"""Stop running a line, or some of its trips."""

from dataclasses import dataclass

from ndp_jax.changes.change import OfSomeTrips
from ndp_jax.changes.draft import Draft
from ndp_jax.phrases import counted


@dataclass(frozen=True, kw_only=True)
class Remove(OfSomeTrips):
    def apply(self, draft: Draft) -> str:
        chosen = self.select(draft)
        if self.hours:
            draft.claim(chosen.line, "headway", chosen.directions, self.hours)
        draft.put({chosen.line: chosen.others})
        return f"{chosen.words}: removed, with {counted(len(chosen.trips), 'trip')}"
