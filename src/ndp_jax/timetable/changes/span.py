"""A line's first bus, its last, or both."""

from collections.abc import Sequence
from dataclasses import dataclass

from ndp_jax.hours import HOUR
from ndp_jax.phrases import clock, listing
from ndp_jax.timetable.changes.change import ALL_DAY, Change, OfSomeTrips, by_direction
from ndp_jax.timetable.changes.draft import Draft
from ndp_jax.timetable.changes.naming import ChangeError
from ndp_jax.timetable.patterns import nearest_in_time


def _begun_at(starts: Sequence[int], first: int) -> tuple[int, list[int]]:
    """The time before which trips go, and the departures to add, at the line's first headway."""
    step = starts[1] - starts[0] if starts[1:] and starts[1] > starts[0] else HOUR
    if first >= starts[0]:
        # The trip that would follow too closely gives way to it.
        following = min((x for x in starts if x >= first), default=first + step)
        close = 0 < following - first < step / 2
        return following + 1 if close else first, [first] * (following != first)
    count = max(round((starts[0] - first) / step), 1)
    if starts[0] - first < step / 2:
        return starts[0] + 1, [first]
    return first, [first, *range(starts[0] - (count - 1) * step, starts[0], step)]


@dataclass(frozen=True, kw_only=True)
class Span(Change):
    alters_extras = False

    line: str
    first: tuple[int, ...] = ()
    last: tuple[int, ...] = ()
    """One time, or one for each direction."""
    towards: str | None = None
    direction: int | None = None

    def apply(self, draft: Draft) -> str:
        if not (self.first or self.last):
            raise ChangeError("", "give the time of the `first` bus, of the `last`, or of both")
        chosen = OfSomeTrips(line=self.line, towards=self.towards, direction=self.direction).select(
            draft
        )
        drawing, trips, words = draft.drawing(chosen.line), draft.lines[chosen.line], []
        ways = sorted(chosen.directions)
        firsts, lasts = (
            by_direction(x * len(ways) if len(x) == 1 else x, ways, key)
            for key, x in (("first", self.first), ("last", self.last))
        )
        if any(lasts[way] < firsts.get(way, 0) for way in lasts):
            raise ChangeError(
                "last", "the last bus is before the first. After midnight, write 24:30 and so on"
            )
        # The last bus is treated as a first one, with its times negated.
        for key, sign, times in (("first", 1, firsts), ("last", -1, lasts)):
            draft.claim(chosen.line, f"{key} bus", set(times), ALL_DAY)
            before = []
            for way, time in times.items():
                own = {x for x in trips if x.direction == way and x.signature not in drawing.rare}
                starts = sorted(sign * x.start for x in own)
                limit, added = _begun_at(starts, sign * time)
                models = drawing.models.get(way) or list(own)
                trips = [x for x in trips if x not in own or sign * x.start >= limit]
                trips += [
                    draft.drawn_trip(drawing, nearest_in_time(models, sign * x), sign * x)
                    for x in added
                ]
                before.append(sign * starts[0])
            now, was = (listing([*dict.fromkeys(map(clock, x))]) for x in (times.values(), before))
            words += [f"{key} bus at {now}, from {was}"] * bool(times)
        draft.put({chosen.line: trips})
        return f"{chosen.words}: {'; '.join(words)}"
