"""Give a line a way of its own, stop by stop."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher

from ndp_jax.phrases import some
from ndp_jax.timetable.changes.change import ALL_DAY, Change
from ndp_jax.timetable.changes.draft import Draft, Drawing
from ndp_jax.timetable.changes.naming import ChangeError
from ndp_jax.timetable.patterns import usual_trips
from ndp_jax.timetable.timetable import Timetable


def _differences(
    today: Timetable, old: Sequence[int], new: Sequence[int]
) -> Iterator[tuple[int, str]]:
    """Each with how far along it is: 0 at the start, 1 on the way and 2 at the end."""
    was_at, now_at = ([today.stops[stop].place for stop in way] for way in (old, new))
    steps = SequenceMatcher(None, was_at, now_at, autojunk=False).get_opcodes()
    skips = [(a, b) for verb, a, b, *_ in steps if verb == "delete" and a > 0 and b < len(old)]
    if together := len(skips) > 1:
        names = [today.stops.name(stop) for a, b in skips for stop in old[a:b]]
        yield 1, f"no longer calls at {some(names, 8)}"
    for verb, a, b, c, d in steps:
        if verb == "equal" or (together and (a, b) in skips):
            continue
        if a > 0 and b < len(old):
            by = f"by {today.stops.name(new[(c + d) // 2])}" if c < d else "direct"
            was = f", not by {today.stops.name(old[(a + b) // 2])}" * (a < b)
            yield (
                1,
                f"between {today.stops.name(old[a - 1])} and {today.stops.name(old[b])} {by}{was}",
            )
            continue
        end, fork = (0, min(b, len(old) - 1)) if a == 0 else (-1, a - 1)
        before, after, at = map(today.stops.name, (old[end], new[end], old[fork]))
        if a == b:
            words = f"extended from {before} to {after}"
        elif c == d:
            words = f"cut short at {after}, and no longer goes to {before}"
        elif today.stops.same_place(old[end], new[end]) or before == after:
            words = f"between {at} and {after} by {today.stops.name(new[(c + d) // 2])}"
        else:
            words = f"from {at} on to {after}, in place of {before}"
        yield -2 * end, words


@dataclass(frozen=True, kw_only=True)
class Redraw(Change):
    line: str
    stops: tuple[str, ...]
    back: tuple[str, ...] = ()

    def apply(self, draft: Draft) -> str:
        (line, trips), today = draft.line(self.line), draft.today
        usual, given = usual_trips(trips), {"stops": self.stops, "back": self.back}
        if (len(usual) == 2) != bool(self.back):
            cause = "has one direction" if self.back else "has two directions, so it needs `back`"
            raise ChangeError("back", f"{line} {cause}")
        draft.claim(line, "way", set(usual), ALL_DAY)
        ways = {
            way: draft.way(line, key, given[key]) for way, key in zip(usual, given, strict=False)
        }
        rare = draft.drawing(line).rare
        regular = {trip for trip in trips if trip.signature not in rare}
        drawn = [
            draft.driver.redrive(x, ways[x.direction], x.start) if x in regular else x
            for x in trips
        ]
        draft.put({line: drawn})
        draft.drawn[line] = Drawing(ways, rare)
        draft.driver.remark_on_ends(drawn)
        there, *back = (list(_differences(today, usual[x].pattern, ways[x])) for x in usual)
        words = [text for _, text in there]
        said = {2 - along for along, _ in there}
        words += [
            f"on the way back {text}" for one in back for along, text in one if along not in said
        ]
        if any(trip.pattern != usual[trip.direction].pattern for trip in regular):
            words.append("its branches and short trips go this way too")
        return f"{line}: {'; '.join(words) or 'by other kerbs of the same stops'}"
