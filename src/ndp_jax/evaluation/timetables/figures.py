"""Timetables on the clock, beside today's."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from ndp_jax.evaluation.networks.comparison import SLOWER_BY
from ndp_jax.evaluation.timetables.reach import GroupReach, Reach
from ndp_jax.phrases import counted
from ndp_jax.timetable.major_changes import LineChange

SAME_COST = 0.005
"""The share by which bus-hours may differ, and count as equal."""


@dataclass(frozen=True, kw_only=True)
class LineFigures:
    trips: int
    headway: float | None
    """The mean in the window."""
    bus_hours: float
    boardings: float
    fullest_bus: float | None = None


@dataclass(frozen=True, kw_only=True)
class PeriodFigures:
    """Of the trips that set out in one period, in perceived time."""

    trips: float
    """The percent of all trips."""
    minutes: float
    """More than today, for the mean of them."""
    slower: float
    quicker: float
    """The percent of them."""


@dataclass(frozen=True)
class ConnectionFigures:
    riders: float
    spare: float
    """Minutes, beyond the walk and the one that a change takes."""
    missed: float
    """The chance, in percent. These two are means over the riders."""

    def __str__(self) -> str:
        return (
            f"{self.riders:,.0f} riders, {self.spare:.1f} minutes to spare, "
            f"{self.missed:.0f}% missed"
        )


@dataclass(frozen=True)
class Connection:
    stop: str
    arriving: str
    leaving: str
    today: ConnectionFigures | None
    here: ConnectionFigures | None
    """None where it is not among the busiest."""

    @property
    def words(self) -> str:
        return f"At {self.stop}, from {self.arriving} to {self.leaving}"


@dataclass(frozen=True, kw_only=True)
class RiderShares:
    """A group's percent of all riders, and of those who gain and lose. None if no one does."""

    riders: float
    gaining: float | None
    losing: float | None
    threshold: float | None
    """The agency's, in points."""

    def cells(self) -> list[str]:
        shares = [
            "" if x is None else f"{x:.1f}%" for x in (self.riders, self.gaining, self.losing)
        ]
        if self.threshold is None:
            return [*shares, "none is set"]
        gaps = {
            "gains less": self.gaining is not None and self.riders - self.gaining,
            "loses more": self.losing is not None and self.losing - self.riders,
        }
        over = [words for words, gap in gaps.items() if gap > self.threshold]
        return [
            *shares,
            f"{self.threshold:g} points: "
            + (f"OVER, it {' and '.join(over)}" if over else "within"),
        ]


@dataclass(frozen=True, kw_only=True)
class DayFigures:
    """Of another day of the week than the city's. Each pair is today's and the plan's."""

    days: str
    day: str
    days_a_year: float
    demand: str
    """Whose it is, in words."""
    perceived_time: tuple[float, float]
    slower: float
    quicker: float
    bus_hours: tuple[float, float]
    paid_hours: tuple[float, float]
    peak_buses: tuple[int, int]
    stops_lost: dict[str, str]
    accounts: dict[str, dict[str, str]]

    def rows(self, known: Collection[str] = ()) -> dict[str, str]:
        """`known` are the stops that lose all service on the city's own day too."""
        more = [name for stop, name in self.stops_lost.items() if stop not in known]
        same = len(self.stops_lost) - len(more)
        lost = [f"{counted(same, 'stop')} named above"] * bool(same) + more
        (was, now), costs = self.perceived_time, (self.bus_hours, self.paid_hours, self.peak_buses)
        return {
            "gain": (
                f"Journeys feel {felt_change(was, now)} than today: {now:.2f} minutes, from "
                f"{was:.2f}. The demand is {self.demand}."
            ),
            "who loses": (
                f"{self.slower:.1f}% of trips feel over {SLOWER_BY:g} minutes slower, and "
                f"{self.quicker:.1f}% that much quicker."
            ),
            "cost": (
                "{0[1]:,.1f} bus-hours (today {0[0]:,.1f}), {1[1]:,.1f} paid hours "
                "({1[0]:,.1f}) and {2[1]} buses at the peak ({2[0]})"
            ).format(*costs)
            + f", on {self.days_a_year:.0f} days a year.",
            **({"lose service": ", ".join(lost)} if lost else {}),
        }


def range_words(gains: Mapping[str, float], gain: float, decimals: int = 1) -> str:
    """The span of a gain under other assumptions, and which of them it rests on."""
    ranked = sorted(gains, key=gains.__getitem__)
    span = (
        f"{gains[ranked[0]]:+.{decimals}f}% to {gains[ranked[-1]]:+.{decimals}f}% under "
        f"{len(gains)} other assumptions"
    )
    if gain <= 0:
        return f"{span}."
    lost = [name for name in ranked if gains[name] <= 0]
    return (
        f"{span}. It is lost with: {'; '.join(lost)}."
        if lost
        else f"{span}. It is least with {ranked[0]}."
    )


def felt_change(before: float, after: float) -> str:
    share = abs(1 - after / before) if before else 0
    words = f"{share:.{1 if share >= 0.001 else 2}%} {'quicker' if after < before else 'SLOWER'}"
    return words if share >= 5e-5 else "no quicker or slower"


@dataclass(frozen=True, kw_only=True)
class TimetableFigures:
    """Times are minutes, shares are percent of all trips, and costs are for the whole day."""

    name: str
    day: str
    journey_time: float
    parts: dict[str, float]
    """They add up to the `journey_time`: walk, wait, ride, transfer_penalty and no_way."""
    transfers: float
    half_first_wait: float
    """The journey time if the wait for the first bus counts half."""
    no_way: float
    slower: float
    quicker: float
    bus_trips: int
    bus_hours: float
    window_bus_hours: float
    bus_km: float
    most_in_motion: int
    buses: int
    yearly_bus_hours: float
    yearly_cost: float | None
    """If a price is given."""
    rough_riders: list[float]
    """The least and the most by which riders may change, in percent."""
    over_capacity: dict[str, float]
    """The peak load of each such trip, by its line, start and id."""
    access: dict[str, float] | None
    """With zones: the jobs that the mean resident reaches, by the minutes."""
    reach: Reach | None
    equity: dict[str, GroupReach]
    gains: dict[str, float]
    """If the demand is an estimate: the percent of journey time saved under some other
    estimates."""
    changes: list[str]
    notes: list[str]
    differences: dict[str, str]
    """From today, for each line that has any."""
    stops_lost: dict[str, str]
    stops_gained: dict[str, str]
    """Their names, by their ids."""
    lines: dict[str, LineFigures] = field(repr=False)
    boardings: dict[str, float] = field(repr=False)
    """A day's, transfers included, by the place's id."""
    perceived_time: float | None = None
    """This and all below are missing from a result that was written before they were."""
    perceived_parts: dict[str, float] = field(default_factory=dict)
    """As the `parts`, and `missed`: what late buses cost at changes."""
    periods: dict[str, PeriodFigures] = field(default_factory=dict)
    assumptions: dict[str, float] = field(default_factory=dict)
    """The percent of perceived time that is saved under each of some others."""
    connections: list[Connection] = field(default_factory=list, repr=False)
    paid_hours: float | None = None
    peak_buses: int | None = None
    breaches: list[str] = field(default_factory=list)
    """Of the standards. Today's are those of a planner's own."""
    accounts: dict[str, dict[str, str]] = field(default_factory=dict, repr=False)
    """For each changed line."""
    other_days: list[DayFigures] = field(default_factory=list, repr=False)
    line_changes: list[LineChange] = field(default_factory=list, repr=False)
    major_thresholds: dict[str, float] = field(default_factory=dict, repr=False)
    rider_shares: dict[str, RiderShares] = field(default_factory=dict, repr=False)

    @property
    def losers(self) -> float:
        """The percent of the whole day's trips that feel noticeably slower."""
        return (
            sum(x.trips * x.slower for x in self.periods.values()) / 100
            if self.periods
            else self.slower
        )

    @property
    def winners(self) -> float:
        return (
            sum(x.trips * x.quicker for x in self.periods.values()) / 100
            if self.periods
            else self.quicker
        )

    def gain(self, today: "TimetableFigures", *, estimates: bool = True) -> str:
        plain = felt_change(today.journey_time, self.journey_time)
        if self.perceived_time is None or today.perceived_time is None:
            return f"By the plain clock, journeys are {plain} than today."
        words = (
            f"Journeys feel {felt_change(today.perceived_time, self.perceived_time)} than today. "
        )
        words += f"By the plain clock they are {plain}."
        if estimates and any(self.assumptions.values()):
            saved = today.perceived_time - self.perceived_time
            words += f" The gain is {range_words(self.assumptions, saved)}"
        return words

    def week(self, today: "TimetableFigures") -> str:
        """What the other days add."""
        each = (
            f"On {x.days}, journeys feel {felt_change(*x.perceived_time)}." for x in self.other_days
        )
        year = (
            f"The year takes {self.yearly_bus_hours:,.0f} bus-hours, and today "
            f"{today.yearly_bus_hours:,.0f}."
        )
        return " ".join([*each, year]) * bool(self.other_days)

    def blocks(self, today: "TimetableFigures") -> str:
        if self.paid_hours is None:
            return ""
        return (
            f"Its blocks take {self.paid_hours:,.1f} paid hours and {self.peak_buses} buses at the "
            f"peak, and today's {today.paid_hours:,.1f} and {today.peak_buses}."
        )

    def blocks_cost_more(self, today: "TimetableFigures") -> bool:
        dearer = (self.paid_hours or 0) > (1 + SAME_COST) * (today.paid_hours or 0)
        return dearer or (self.peak_buses or 0) > (today.peak_buses or 0)

    def cost(self, today: "TimetableFigures") -> str:
        hours, buses = self.bus_hours - today.bus_hours, self.buses - today.buses
        if (
            abs(hours) <= SAME_COST * today.bus_hours
            and buses <= 0
            and not self.blocks_cost_more(today)
        ):
            return (
                f"The cost is the same, to within {SAME_COST:.1%} of the bus-hours. "
                f"{self.blocks(today)}"
            ).strip()
        more = f"{abs(hours):.1f} {'more' if hours > 0 else 'fewer'} bus-hours a day"
        more += f" ({hours / (today.bus_hours or 1):+.1%})"
        fleet = f"{abs(buses)} {'more' if buses > 0 else 'fewer'} bus{'es' * (abs(buses) > 1)}"
        more = more if abs(hours) >= 0.05 else "the same bus-hours"
        return (
            f"The cost is NOT equal: {more}, and {fleet if buses else 'as many buses'}. "
            f"{self.blocks(today)}"
        ).strip()
