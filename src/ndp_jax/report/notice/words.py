"""What changes on a line, in a rider's words."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from operator import attrgetter
from typing import NamedTuple

from ndp_jax.hours import DAY
from ndp_jax.phrases import clock, listing, minutes_words, some
from ndp_jax.timetable.accounts import headways_by_period, minutes_like_for_like
from ndp_jax.timetable.lost_stops import nearest_buses, told_apart
from ndp_jax.timetable.patterns import keeps_departures, shifts_between, usual_trips
from ndp_jax.timetable.periods import period_words
from ndp_jax.timetable.timetable import Timetable
from ndp_jax.timetable.trip import Trip

FEW = 4
"""Trips that are named one by one."""


WALKABLE = 1500
"""Metres within which the line's own nearest stop is worth naming."""


def _sentence(words: str) -> str:
    return f"{words[:1].upper()}{words[1:]}."


def _when(first: int, last: int) -> str:
    words = period_words(first, last)
    return "from {} to {}".format(*words.split("-")) if "-" in words else words


def _headways(old: Sequence[Trip], new: Sequence[Trip]) -> Iterator[str]:
    pairs = enumerate(zip(headways_by_period(old), headways_by_period(new), strict=True))
    for (was, now), run in groupby(pairs, lambda pair: pair[1]):
        periods = [period for period, _ in run]
        if now and abs(now - was) > 0.1 * was:
            before = f", instead of every {was}" * bool(was)
            yield f"{_when(periods[0], periods[-1])}, a bus comes every {now} minutes{before}"


def _departures(plan: Timetable, old: Sequence[Trip], new: Sequence[Trip]) -> Iterator[str]:
    """A few trips by their times, or else how often buses come, and the first and last."""
    before, after = ({(x.direction, x.start // 60): x for x in trips} for trips in (old, new))

    def named(
        keys: Iterable[tuple[int, int]], trips: Mapping[tuple[int, int], Trip]
    ) -> Iterator[str]:
        for trip in (trips[key] for key in sorted(keys)):
            yield f"{clock(trip.start % DAY)} from {plan.stops.name(trip.pattern[0])}"

    if len(before.keys() ^ after.keys()) <= FEW:
        yield from (
            f"there is no longer a bus at {x}" for x in named(before.keys() - after.keys(), before)
        )
        yield from (
            f"there is a new bus at {x}" for x in named(after.keys() - before.keys(), after)
        )
        return
    yield from [] if keeps_departures(old, new) else _headways(old, new)
    yield from ["buses leave at new times"] * bool(old and after.keys() - before.keys())
    for way, usual in usual_trips(new).items():
        to = f" to {plan.stops.name(usual.pattern[-1])}" * (len(usual_trips(new)) > 1)
        for which, pick in (("first", min), ("last", max)):
            was, now = (
                pick(
                    (x for x in trips if x.direction == way), key=attrgetter("start"), default=None
                )
                for trips in (old, new)
            )
            if now and (not was or was.start // 60 != now.start // 60):
                same_stop = was and plan.stops.same_place(was.pattern[0], now.pattern[0])
                instead = f", instead of {clock(was.start % DAY)}" if was and same_stop else ""
                yield (
                    f"the {which} bus{to} leaves {plan.stops.name(now.pattern[0])} at "
                    f"{clock(now.start % DAY)}{instead}"
                )


def _ways(plan: Timetable, old: Sequence[Trip], new: Sequence[Trip]) -> Iterator[str]:
    before, after, name = usual_trips(old), usual_trips(new), plan.stops.name
    ends = [
        [name(x.pattern[i]) for x in list(usual.values())[:1] for i in (0, -1)]
        for usual in (before, after)
    ]
    if not old:
        yield "this is a new line, from {} to {}".format(*ends[1])
    elif set(ends[0]) != set(ends[1]):
        gone = listing([x for x in dict.fromkeys(ends[0]) if x not in ends[1]])
        yield "it runs between {} and {}".format(
            *ends[1]
        ) + f", and no longer ends at {gone}" * bool(gone)
    yield from (
        f"there are no more buses to {name(x.pattern[-1])}"
        for way, x in before.items()
        if way not in after
    )
    known = {name(stop) for trip in old for stop in trip.pattern}
    if old and (
        added := list(
            dict.fromkeys(
                name(x) for way in {t.pattern: 0 for t in new} for x in way if name(x) not in known
            )
        )
    ):
        yield f"it also stops at {listing(added) if len(added) <= 12 else some(added, 12)}"


def _left(today: Timetable, plan: Timetable, line: str) -> list[int]:
    """The stops at which a line no longer calls, in its order."""
    kept = {stop for trip in plan.lines.get(line, ()) for stop in trip.pattern}
    ways = sorted(today.lines.get(line, ()), key=lambda x: (x.direction, -len(x.stops)))
    called = (stop for x in ways for stop in x.stops[x.boards | x.alights].tolist())
    return [*dict.fromkeys(stop for stop in called if stop not in kept)]


def _details(today: Timetable, plan: Timetable, line: str) -> Iterator[str]:
    old, trips = today.lines.get(line, []), plan.lines[line]
    new, overlays = ([x for x in trips if x.overlay == kept] for kept in (False, True))
    yield from _ways(plan, old, new)
    names = list(dict.fromkeys(today.stops.name(x) for x in _left(today, plan, line)))
    if names:
        yield (
            f"it no longer stops at {listing(names)}"
            if len(names) <= FEW
            else f"it no longer serves {len(names)} of its stops"
        )
    if old and (shifts := shifts_between(old, new)) and any(shifts.values()):
        usual = usual_trips(new)
        for way, seconds in (
            {None: min(shifts.values())} if len({*shifts.values()}) == 1 else shifts
        ).items():
            which = (
                "buses" if way is None else f"buses to {plan.stops.name(usual[way].pattern[-1])}"
            )
            yield from [
                (
                    f"{which} run {minutes_words(abs(seconds) / 60)} "
                    f"{'later' if seconds > 0 else 'earlier'}"
                )
            ] * bool(seconds)
    elif new:
        yield from _departures(plan, old, new)
    if old and new and len({*(minutes := [round(x) for x in minutes_like_for_like(old, new)])}) > 1:
        yield "the whole trip takes about {1} minutes, instead of {0}".format(*minutes)
    for way, own in groupby(
        sorted(overlays, key=lambda x: (x.pattern, x.start)), attrgetter("pattern")
    ):
        starts = [clock(x.start % DAY) for x in own]
        when = f"between {starts[0]} and {starts[-1]}" if starts[1:] else f"at {starts[0]}"
        kind = "express" if not set(pairwise(way)) <= today.driven else "more"
        more = f"{len(starts)} {kind} bus{'es run' if starts[1:] else ' runs'}"
        yield f"{more} from {plan.stops.name(way[0])} to {plan.stops.name(way[-1])}, {when}"


def what_changes(today: Timetable, plan: Timetable, line: str) -> list[str]:
    if line not in plan.lines:
        return [f"Line {line} no longer runs."]
    return list(map(_sentence, _details(today, plan, line)))


class StopLeft(NamedTuple):
    stop: int
    name: str
    closes: bool
    advice: str


def stops_left(today: Timetable, plan: Timetable, line: str) -> Iterator[StopLeft]:
    """Each with the nearest bus that way."""
    left = _left(today, plan, line)
    own = replace(plan, trips=plan.lines.get(line, []), borrowed=())
    names, nearest, on_it = (
        told_apart(today, left),
        nearest_buses(today, plan, left),
        nearest_buses(today, own, left),
    )

    def far(metres: float) -> str:
        return (
            f"{max(round(metres, -1), 10):,.0f} m" if metres < 1000 else f"{metres / 1000:.1f} km"
        )

    for stop in left:
        advice = "No bus is near."
        if bus := nearest.get(stop):
            lines = f"{'lines' if bus.lines[1:] else 'line'} {listing(bus.lines)}"
            advice = (
                f"Take line {listing(bus.lines, 'or')} from here."
                if bus.stop == stop
                else f"Go to {plan.stops.name(bus.stop)}, {far(bus.metres)} away, for {lines}."
            )
        if (
            bus
            and line not in bus.lines
            and (other := on_it.get(stop))
            and other.metres <= WALKABLE
        ):
            advice += (
                f" Line {line} stops at {plan.stops.name(other.stop)}, {far(other.metres)} away."
            )
        yield StopLeft(stop, names[stop], not plan.served[stop], advice)
