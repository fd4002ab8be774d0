"""What a planner can set in standards.toml. Each field's help is its comment in that file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ndp_jax.city.network.options import HEADWAYS
from ndp_jax.declaring import between, each, from_zero, option, whole
from ndp_jax.timetable.trip import Trip

MAY_CHANGE = "nothing", "only its times", "anything but removal", "anything"
NOTHING, TIMES, WAY, REMOVAL = range(len(MAY_CHANGE))


def yes_or_no(value: object) -> str | None:
    return None if isinstance(value, bool) else "true or false"


@dataclass(frozen=True, kw_only=True)
class LineStandards:
    """These may be set for all lines, for a class of them or for one."""

    headway_growth: float = option(
        2, "In each period, a line's headway grows at most by this factor.", between(1, 1000)
    )
    longest_new_headway: float = option(
        60, "A headway is over so many minutes only where today's is.", between(1, 1440)
    )
    peaks_first: bool = option(
        True,
        (
            "A line is no more frequent in the evening than by day, nor at midday than in "
            "the peaks, unless that is so today."
        ),
        yes_or_no,
    )
    longest_trip: float = option(
        90,
        "The most minutes that a trip takes, unless its line takes longer today.",
        between(1, 1440),
    )
    stops_kept: float = option(
        50, "The percent of its stops that a line keeps, if it keeps its number.", between(0, 100)
    )
    special_trips_stay: bool = option(
        True, "School runs and other rare trips stay, to the second.", yes_or_no
    )
    may_change: str = option(
        MAY_CHANGE[REMOVAL],
        f"What may change on a line: {', '.join(MAY_CHANGE[:-1])}, or {MAY_CHANGE[-1]}.",
        lambda x: None if x in MAY_CHANGE else f"one of {', '.join(map(repr, MAY_CHANGE))}",
    )
    longest_headway: Mapping[int, float] = field(default_factory=dict)
    """Minutes, by period. It takes the place of the two limits above."""
    first_bus: int | None = None
    last_bus: int | None = None
    """Seconds since midnight, by which and from which one sets out in each direction."""
    layover: float | None = None


class ProtectedConnection(NamedTuple):
    arriving: str
    leaving: str
    """Lines."""
    kerbs: frozenset[int]
    name: str
    spare: float
    """Minutes, beyond the one that a change takes."""


@dataclass(frozen=True, kw_only=True)
class Standards:
    headways: Sequence[int] = option(
        HEADWAYS, "The minutes between buses that a changed line may get.", each(whole(2, 720))
    )
    first_bus_later: float = option(
        15, "The most minutes by which the first bus from a stop may get later.", between(0, 1440)
    )
    last_bus_earlier: float = option(
        15, "The most minutes by which its last bus may get earlier.", between(0, 1440)
    )
    least_departures: int = option(
        6, "Those two hold at stops with at least so many departures today.", whole(1)
    )
    longest_walk: float = option(
        6.5,
        (
            "A stop loses all its buses only if another, within so many minutes' walk, has "
            "buses that head the same way."
        ),
        between(0, 120),
    )
    least_calls: int = option(
        12, "Within that walk, one stop keeps so many calls a day, or half of today's.", whole(0)
    )
    busy_stop: float = option(
        1, "A stop with over this percent of all boardings keeps its own buses.", between(0, 100)
    )
    most_shift: int = option(
        30, "The most minutes by which --retime may move a line.", whole(0, 30)
    )
    extra_paid_hours: float = option(
        0,
        "The percent by which the paid hours of the blocks may exceed the budget.",
        between(0, 1000),
    )
    extra_peak_buses: int = option(0, "How many more buses may be out at the peak.", whole(0))
    major_hours: float = option(
        25, "A line's change is major if its bus-hours change by over this percent,", from_zero
    )
    major_kilometres: float = option(25, "or its bus-kilometres by over this,", from_zero)
    major_span: float = option(
        25, "or the time from its first departure to its last arrival by over this.", from_zero
    )
    disparity: float | None = option(
        None,
        (
            "Flag a group of the zones whose share of the riders who lose is over so many "
            "points above its share of all riders, or whose share of those who gain is as "
            "far below. Without it, nothing is judged."
        ),
        between(0, 100),
    )
    all_lines: LineStandards = LineStandards()
    by_line: Mapping[str, LineStandards] = field(default_factory=dict)
    stops: frozenset[int] = frozenset()
    trips: Sequence[Trip] = ()
    connections: Sequence[ProtectedConnection] = ()
    """These three are protected."""

    def of(self, line: str) -> LineStandards:
        return self.by_line.get(line, self.all_lines)


class Budget(NamedTuple):
    """What one plan may do."""

    lines: int | None
    """How many may change."""
    share: float
    """Of today's bus-hours, and of its paid hours."""
    buses: int
    retime: bool = False
    """Whether the other lines may run earlier or later."""
    turns: frozenset[int] = frozenset()
    """Stops where a bus can turn, besides those where one does today."""
