"""Make two lines of one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ndp_jax.phrases import unused
from ndp_jax.timetable.changes.change import Change
from ndp_jax.timetable.changes.cut import cut_line, far_end
from ndp_jax.timetable.changes.draft import Draft
from ndp_jax.timetable.changes.naming import ChangeError, Kerbs
from ndp_jax.timetable.trip import Trip


def _halves_of_rings(
    draft: Draft, rings: Sequence[Trip], at: Kerbs
) -> tuple[list[Trip], list[Trip]]:
    """The parts that reach the ring's own end, and the parts beyond the stop."""
    near, far = list[Trip](), list[Trip]()
    for trip in rings:
        if not (visits := draft.driver.visits(trip, at)):
            near.append(trip)
        elif len(visits) == 1:
            near, far = [*near, trip.part(0, visits[0])], [*far, trip.part(visits[0])]
        else:
            near += [
                replace(trip.part(0, visits[0]), direction=0),
                replace(trip.part(visits[-1]), direction=1),
            ]
            far.append(trip.part(visits[0], visits[-1]))
    return near, far


@dataclass(frozen=True, kw_only=True)
class Split(Change):
    line: str
    at: str
    name: str | None = None

    def apply(self, draft: Draft) -> str:
        line, trips = draft.line(self.line)
        name = draft.new_line(self.name or unused(f"{line}B", draft.lines), "name")
        at, rings = draft.stop_of(line, "at", self.at), [*filter(draft.today.is_ring, trips)]
        end, (first, second) = far_end(draft, line, at), _halves_of_rings(draft, rings, at)
        if len(rings) < len(trips) and not at & end:
            draft.lines[line] = [trip for trip in trips if trip not in rings]
            first += cut_line(draft, line, at, end)
            second += cut_line(draft, line, at, end, keep=False)
        first, second = ([x for x in half if len(x.stops) > 1] for half in (first, second))
        if not (first and second):
            raise ChangeError("at", f"{self.at!r} is an end of {line}. Name a stop along the way")
        draft.put({line: first, name: [replace(trip, route_id="") for trip in second]})
        draft.driver.remark_on_ends([*first, *second])
        label = draft.driver.label
        return f"{line}: split at {label(at)}. The part to {label(end)} becomes {name}"
