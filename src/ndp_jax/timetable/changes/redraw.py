"""Give a line a way of its own, stop by stop."""

from dataclasses import dataclass

from ndp_jax.hours import Window
from ndp_jax.phrases import hours_of
from ndp_jax.timetable.accounts import other_ways
from ndp_jax.timetable.changes.change import ALL_DAY, Change
from ndp_jax.timetable.changes.draft import Draft
from ndp_jax.timetable.changes.naming import ChangeError
from ndp_jax.timetable.patterns import usual_trips


@dataclass(frozen=True, kw_only=True)
class Redraw(Change):
    line: str
    stops: tuple[str, ...]
    back: tuple[str, ...] = ()
    hours: Window | None = None

    def apply(self, draft: Draft) -> str:
        (line, trips), today = draft.line(self.line), draft.today
        usual, given = usual_trips(trips), {"stops": self.stops, "back": self.back}
        if (len(usual) == 2) != bool(self.back):
            cause = "has one direction" if self.back else "has two directions, so it needs `back`"
            raise ChangeError("back", f"{line} {cause}")
        draft.claim(line, "way", set(usual), self.hours or ALL_DAY)
        ways = {
            way: draft.way(line, key, given[key]) for way, key in zip(usual, given, strict=False)
        }
        drawing, (opens, closes) = draft.drawing(line)._replace(ways=ways), self.hours or ALL_DAY
        regular = {
            x for x in trips if x.signature not in drawing.rare and opens <= x.start < closes
        }
        drawn = [draft.drawn_trip(drawing, x, x.start) if x in regular else x for x in trips]
        draft.put({line: drawn})
        draft.drawn[line] = drawing
        draft.driver.remark_on_ends(drawn)
        words = other_ways(today, [x.pattern for x in usual.values()], list(ways.values()))
        if any(trip.pattern != usual[trip.direction].pattern for trip in regular):
            words.append("its branches and short trips go this way too")
        when = f", {hours_of(self.hours)}" if self.hours else ""
        return f"{line}{when}: {'; '.join(words) or 'by other kerbs of the same stops'}"
