"""No bus calls at a stop any more."""

from collections.abc import Collection
from dataclasses import dataclass

from ndp_jax.phrases import listing
from ndp_jax.timetable.changes.change import Change
from ndp_jax.timetable.changes.draft import Draft
from ndp_jax.timetable.changes.naming import ChangeError
from ndp_jax.timetable.trip import Trip


def lines_at(draft: Draft, key: str, kerbs: Collection[int]) -> dict[str, list[Trip]]:
    found = {
        line: trips
        for line, trips in draft.lines.items()
        if trips[0].is_bus and any(not set(kerbs).isdisjoint(x.pattern) for x in trips)
    }
    if not found:
        raise ChangeError(key, f"no bus calls at {draft.driver.label(kerbs)}")
    return found


@dataclass(frozen=True, kw_only=True)
class CloseStop(Change):
    stop: str
    one_side: bool = False

    def apply(self, draft: Draft) -> str:
        kerbs = draft.stop("stop", self.stop)
        lines = lines_at(draft, "stop", closed := kerbs.named if self.one_side else kerbs)
        draft.closed |= closed
        draft.put(left := {line: draft.passing(trips, closed) for line, trips in lines.items()})
        draft.driver.remark_on_ends([trip for trips in left.values() for trip in trips])
        return (
            f"{kerbs.name}: closed{' on one side' * (closed != kerbs)}, for {listing(list(lines))}"
        )
