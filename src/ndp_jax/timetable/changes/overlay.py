"""What an express and a short working share: more trips of a line, on a part of its way."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from ndp_jax.phrases import counted
from ndp_jax.timetable.changes.change import OfSomeTrips, Selection, by_direction, headway_seconds
from ndp_jax.timetable.changes.draft import Draft
from ndp_jax.timetable.patterns import nearest_in_time, on_the_usual_way
from ndp_jax.timetable.trip import Trip


@dataclass(frozen=True, kw_only=True)
class Overlay(OfSomeTrips):
    alters_extras = False

    every: float
    first: tuple[int, ...] = ()
    """For each direction, a departure. By default, halfway between two of the line's."""

    def lay_over(self, draft: Draft, chosen: Selection, like: Callable[[Trip], Trip]) -> str:
        """`like` makes one of the new trips from one on the usual way. Gives how often they run."""
        step, models = headway_seconds(self.every), on_the_usual_way(draft.lines[chosen.line])
        firsts, new = by_direction(self.first, chosen.directions), list[Trip]()
        for way in sorted(chosen.directions):
            parts = [replace(like(trip), overlay=True) for trip in models[way]]
            opens, closes = self.hours or (parts[0].start, parts[-1].start + 1)
            around = [x.start for x in parts if x.start >= opens][:2] or [opens]
            first = firsts.get(way, draft.minutes.nearest(sum(around) // len(around)))
            starts = draft.departures(opens + (first - opens) % step, closes, step) or [opens]
            draft.check_size("every", len(starts) * len(parts[0].stops))
            new += [
                (x := nearest_in_time(parts, start)).shifted(start - x.start) for start in starts
            ]
        draft.put({chosen.line: [*draft.lines[chosen.line], *new]})
        draft.driver.remark_on_ends(new)
        return f"every {self.every:g} minutes, with {counted(len(new), 'more trip')}"
