"""What the moves may choose from, by the scope and the standards."""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np
from jaxtyping import Int

from ndp_jax.improvement.edits.finder import Edit
from ndp_jax.improvement.problem.arrays import EDITS
from ndp_jax.improvement.problem.padding import ProblemPadder
from ndp_jax.improvement.problem.problem import ClockProblem
from ndp_jax.improvement.scope import LineScope
from ndp_jax.improvement.search.moves.choices import LineChoices, MoveChoices
from ndp_jax.improvement.takeovers import find_partners
from ndp_jax.routing.padding import flags, ints, reals
from ndp_jax.timetable.periods import EARLY, MORNING_PEAK, PERIOD_NAMES, period_of
from ndp_jax.timetable.spacing import NEVER, Spacing
from ndp_jax.timetable.standards.first_and_last import FirstAndLast
from ndp_jax.timetable.standards.headways import ALIKE, ORDERED, Headways
from ndp_jax.timetable.standards.service import OfferedService
from ndp_jax.timetable.standards.settings import REMOVAL


def _shift_limits(
    padder: ProblemPadder, problem: ClockProblem, service: OfferedService
) -> Int[np.ndarray, "lines 2 2"]:
    """Those of `--retime`, and those that keep the first and last bus at stops that rely on the
    line."""
    scope, constraints = padder.scope, problem.constraints
    limits, most = (
        problem.standard(FirstAndLast),
        scope.baseline.standards.most_shift,
    )
    retimed = (scope.retime & ~np.asarray(constraints.changed))[:, None, None]
    shifts = np.where(retimed, constraints.free_shifts, [-most, most])
    in_time = service.first <= limits.first_by, service.last >= limits.last_from
    room = (limits.first_by - service.first) // 60, (service.last - limits.last_from) // 60
    later, earlier = (
        np.where(x & (x.sum(0) == 1), minutes, most)
        for x, minutes in zip(in_time, room, strict=True)
    )
    for i, line in enumerate(padder.lines):
        for way, stops in enumerate(map(list, line.ways)):
            shifts[i, way] = shifts[i, way].clip(-earlier[i, stops].min(), later[i, stops].min())
        shifts[i, len(line.ways) :] = 0
    return shifts


def _line_choices(padder: ProblemPadder, problem: ClockProblem) -> LineChoices:
    scope, lines, listed = padder.scope, padder.lines, np.array(padder.scope.headways)
    service = scope.baseline.service([line.name for line in lines], scope.start)
    limits = problem.standard(Headways)
    one_way = np.array([len(line.ways) == 1 for line in lines])[:, None]
    headways, longest = Spacing.of(service.periods, np).headway / 60, limits.longest / 60
    todays = np.where(headways < NEVER // 60, headways, 0).max(1)
    longest = np.where(one_way, longest[:, 0], longest.min(1))
    opens, closes = np.transpose(problem.periods.hours, (2, 0, 1))
    # A period at the edge of a line's day takes the headway of its neighbour, and must bear it.
    for i, period in np.argwhere(closes > opens).tolist():
        longest[i, period] = longest[
            i, period_of(opens[i, period]) : period_of(closes[i, period] - 1) + 1
        ].min()
    ratios = np.zeros((len(lines), len(PERIOD_NAMES), len(PERIOD_NAMES)))
    ratios[:, *ORDERED] = limits.least_ratios[:, 0]
    # The standards leave the early morning free, but no planner would run more buses then.
    ratios[:, EARLY, MORNING_PEAK] = (
        np.minimum(todays[:, EARLY] / (todays[:, MORNING_PEAK] + 1e-9), 1) / ALIKE
    )
    allowed = (
        (listed * (listed <= longest[..., None])).max(2)
        * (closes > opens)
        * (not scope.only_retime)
    )
    return LineChoices(
        spare=flags([not line.name for line in lines]),
        removable=flags(
            [
                bool(x.name)
                and scope.may_change(x.name) == REMOVAL
                and not scope.start.settings.hours_given
                and not scope.strands_on_other_days(x.name, ())
                for x in lines
            ]
        ),
        shifts=ints(_shift_limits(padder, problem, service)),
        headways=ints(np.tile(listed, (len(lines), 1))),
        todays=reals(todays),
        longest=ints(allowed),
        least_ratios=reals(ratios),
    )


def _edited_stops(line: LineScope, edit: Edit) -> set[int]:
    each = zip(line.ways or [(), ()], edit.splices, strict=False)
    return {stop for way, splice in each for stop in (splice.on(way) if splice else way)}


def _usable_edits(padder: ProblemPadder) -> Iterator[list[int]]:
    """For each line, those that by themselves leave it enough of its stops, on each day."""
    for line, (first, _) in zip(padder.lines, padder.ranges, strict=True):
        own = {*chain(*line.ways)}
        least = padder.scope.baseline.standards.of(line.name).stops_kept / 100 * len(own)
        edits = enumerate((_edited_stops(line, edit) for edit in line.edits), first)
        yield [
            number
            for number, stops in edits
            if len(own & stops) >= least
            and not padder.scope.strands_on_other_days(line.name, stops)
        ]


def _outlines(padder: ProblemPadder) -> Iterator[int]:
    near, places = padder.scope.baseline.near, padder.scope.start.stops.places
    numbers = {(b"", b""): 0}

    def beyond_a_walk(some: Iterable[int], others: Iterable[int]) -> bytes:
        own = np.unique(places[list(some)])
        return own[~near[np.ix_(own, places[list(others)])].any(1)].tobytes()

    for line, edit in padder.edits:
        old, new = [*chain(*line.ways)], _edited_stops(line, edit)
        yield numbers.setdefault((beyond_a_walk(new, old), beyond_a_walk(old, new)), len(numbers))


def move_choices(padder: ProblemPadder, problem: ClockProblem) -> MoveChoices:
    scope, lines, usable = padder.scope, padder.lines, list(_usable_edits(padder))
    partners, own = (
        [(-1, False), *find_partners(scope, padder.edits)],
        _line_choices(padder, problem),
    )
    takeovers = [
        (i, edit)
        for i, edits in enumerate(usable)
        for edit in edits
        if lines[i].name and partners[edit][1] and own.removable[partners[edit][0]]
    ]
    places = [{scope.start.stops.places[stop] for way in x.ways for stop in way} for x in lines]
    overlaps = [[len(a & b) / max(min(len(a), len(b)), 1) for a in places] for b in places]
    counts = np.array(list(map(len, usable)))
    return MoveChoices(
        lines=own,
        free=flags([line.free for line in lines]),
        retimed=flags([line.free and bool(line.name) and scope.retime for line in lines]),
        edit_ranges=ints(np.stack([counts.cumsum() - counts, counts], 1)),
        edits=ints([*chain(*usable), 0]),
        edit_slots=ints([0, *((0, 1, EDITS - 1)[edit.where] for _, edit in padder.edits)]),
        partners=ints([partner for partner, _ in partners]),
        outlines=ints([0, *_outlines(padder)]),
        takeovers=ints(takeovers or [(0, 0)]),
        seconds=ints([sum(x.end - x.start for x in line.trips if x.is_bus) for line in lines]),
        overlaps=reals(np.maximum(overlaps, 2 * np.eye(len(lines)))),
    )
