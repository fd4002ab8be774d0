"""The options that set a network's rules."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

from ndp_jax.declaring import Default, Options, above_zero, between, each, from_zero, option, whole
from ndp_jax.errors import InputError

MOST_ROUTES = 2000
MOST_BUSES = 100_000
TRANSFER_PENALTY = 5.0
LAYOVER = 10.0
"""Percent of a trip that its bus then rests."""
HEADWAYS = 10, 15, 20, 30, 60, 120
"""Minutes that suit a printed timetable."""
MOST_WEIGHT = 10
"""On the clock, where costs are whole numbers that must not overflow."""
WEIGHT = between(0.01, MOST_WEIGHT)


@dataclass(frozen=True, kw_only=True)
class RuleOptions(Options):
    routes: int | None = option(
        None, "Routes in the network. Default: the city's own, or by size.", whole(1, MOST_ROUTES)
    )
    min_stops: int | None = option(None, "Least stops on a route.", whole(2, 10**5))
    max_stops: int | None = option(None, "Most stops on a route.", whole(2, 10**5))
    max_route_time: float | None = option(
        None, "The operating budget: most minutes to drive every route one way.", above_zero
    )
    transfer_penalty: float = option(
        TRANSFER_PENALTY, "Minutes added to a trip for each change of route.", from_zero
    )


@dataclass(frozen=True, kw_only=True)
class ServiceOptions(Options):
    capacity: float = option(
        60.0, "Passengers on a full bus. If given, a rule for --fleet.", above_zero
    )
    period: float = option(16.0, "Hours that the demand covers, spread evenly.", above_zero)
    min_headway: float = option(2.0, "Least minutes between a route's buses.", above_zero)
    max_headway: float = option(
        60.0, "Most minutes between buses. A city may have its own.", above_zero
    )

    @property
    def settings(self) -> dict[str, float]:
        return {f.name: float(getattr(self, f.name)) for f in fields(ServiceOptions)}

    def check(self) -> None:
        super().check()
        if not isinstance(self.max_headway, Default):  # Else a city may have a longer one.
            self.check_headways()

    def check_headways(self) -> None:
        if self.min_headway > self.max_headway:
            raise InputError(f"--min-headway is above --max-headway ({self.max_headway:g})")


@dataclass(frozen=True, kw_only=True)
class JourneyOptions(Options):
    """Those that only the journey-time objective has."""

    layover: float = option(0.0, "Percent added to each round trip for rest.", between(0, 1000))
    headways: Sequence[float] | None = option(
        None, "The only headways allowed, such as 10 15 20 30. Default: any.", each(above_zero)
    )
    max_walk: float | None = option(
        None,
        "Metres between stops that people walk. Default: the city's walks.csv.",
        between(0, 5000),
    )
    wait_weight: float = option(
        1.0, "Minutes of riding that a minute's wait is worth.", between(0.01, 100)
    )
    walk_weight: float = option(1.0, "The same for walking.", between(0.01, 100))


@dataclass(frozen=True, kw_only=True)
class FleetOption(Options):
    fleet: int | None = option(
        None,
        "Buses. With this, routes and headways serve the shortest journeys.",
        whole(1, MOST_BUSES),
    )


@dataclass(frozen=True, kw_only=True)
class FleetRules(JourneyOptions, ServiceOptions, FleetOption):
    """How buses are run and journeys are weighed, once the defaults are settled."""

    @property
    def size(self) -> int:
        """0 if no fleet was set."""
        return self.fleet or 0

    @property
    def listed(self) -> list[float]:
        listed = map(float, self.headways or ())
        return sorted({h for h in listed if self.min_headway <= h <= self.max_headway})

    @property
    def longest_headway(self) -> float:
        return float(max(self.listed, default=self.max_headway))

    @property
    def limits_loads(self) -> bool:
        return "capacity" in self.chosen(ServiceOptions)

    def check_headways(self) -> None:
        super().check_headways()
        if self.headways and not self.listed:
            raise InputError(
                f"none of --headways is from --min-headway ({self.min_headway:g}) to "
                f"--max-headway ({self.max_headway:g})"
            )


@dataclass(frozen=True, kw_only=True)
class ClockOptions(Options):
    """How timetables are scored."""

    transfer_penalty: float = option(
        TRANSFER_PENALTY, "Minutes added to a journey for each change of bus.", from_zero
    )
    wait_weight: float = option(
        1.0,
        "Minutes of riding that a minute's wait is worth. Unless given, 2 in perceived time.",
        WEIGHT,
    )
    walk_weight: float = option(1.0, "The same for walking.", WEIGHT)
    lateness: float = option(
        3.6,
        "The mean minutes of delay at a change of bus. With 0, buses are punctual.",
        between(0, 60),
    )
    layover: float = option(LAYOVER, "Percent of a trip that its bus then rests.", between(0, 1000))
    capacity: float = option(60.0, "Passengers above which a trip is flagged.", above_zero)
    cost_per_hour: float = option(0.0, "The price of a bus-hour, in any currency.", from_zero)
    cost_per_paid_hour: float = option(0.0, "The price of a paid hour of the blocks.", from_zero)
    cost_per_km: float = option(0.0, "The price of a bus-kilometre.", from_zero)
    elasticity: float = option(
        1.0,
        "Percent more riders for each percent less journey time: a rough range's middle.",
        between(0, 10),
    )
