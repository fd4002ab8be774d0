"""The groups of options that several commands and layers share."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from ndp_jax.errors import InputError
from ndp_jax.model.declaring import Options, above_zero, between, each, from_zero, option, whole

MOST_ROUTES = 2000
MOST_BUSES = 100_000
TRANSFER_PENALTY = 5.0


def _known_encoding(name: str) -> str | None:
    try:
        "".encode(name)
    except (LookupError, TypeError):
        return "a name such as cp1250"
    return None


@dataclass(frozen=True, kw_only=True)
class DemandReading(Options):
    sheet: str | None = option(
        None, "The demand's sheet in a workbook, or its matrix in an OMX file."
    )
    demand_column: str | None = option(None, "The column with the trips, where there are several.")
    rows: Literal["origins", "destinations"] | None = option(
        None, "What the rows of a demand matrix are. Default: origins, unless its heading says."
    )
    decimal: Literal["point", "comma"] | None = option(
        None, "The files' decimal mark, for numbers such as 1,234 that could be read either way."
    )
    encoding: str | None = option(
        None, "Of files that are not Unicode, such as cp1250. Default: cp1252.", _known_encoding
    )


@dataclass(frozen=True, kw_only=True)
class CityReading(DemandReading):
    demand: str | Path | None = option(None, "A file of trips, in place of the city's own.")
    time_unit: Literal["seconds", "minutes", "hours"] | None = option(
        None, "Of travel times whose file does not say. Default: minutes."
    )
    no_link: float | None = option(
        None, 'The travel time that stands for "no link", or inf if none does. Default: detect it.'
    )
    one_way: Literal["both", "drop"] | None = option(
        None, "Run one-way links among two-way ones both ways, or drop them. Default: both."
    )


@dataclass(frozen=True, kw_only=True)
class Reading(CityReading):
    numbered_from: Literal[0, 1] | None = option(
        None, "How route files number the stops of a city that is a matrix. Default: detect it."
    )


DETECT = Reading()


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

    def check(self) -> None:
        super().check()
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
class Operation(JourneyOptions, ServiceOptions, FleetOption):
    """How buses are run and journeys are weighed, once the defaults are settled."""

    @property
    def listed(self) -> list[float]:
        return sorted(
            {float(h) for h in self.headways or () if self.min_headway <= h <= self.max_headway}
        )

    @property
    def longest_headway(self) -> float:
        return float(max(self.listed, default=self.max_headway))

    @property
    def limits_loads(self) -> bool:
        return "capacity" in self.chosen(ServiceOptions)

    def check(self) -> None:
        super().check()
        if self.headways and not self.listed:
            raise InputError(
                f"none of --headways is from --min-headway ({self.min_headway:g}) to "
                f"--max-headway ({self.max_headway:g})"
            )


@dataclass(frozen=True, kw_only=True)
class FeedOptions(Options):
    """What a feed needs and a result does not say."""

    agency: str | None = option(None, "The operator's name in a feed. Default: the city's.")
    agency_url: str = option("https://example.com", "The operator's web address.")
    timezone: str | None = option(None, "Such as Australia/Brisbane. Default: UTC, with a notice.")
    language: str = option("en", "Of the names in a feed, such as pt-BR.")
    start_date: str | None = option(None, "The first day, as YYYY-MM-DD. Default: today.")
    end_date: str | None = option(None, "The last day. Default: a year after the first.")
    start_time: str = option("06:00", "When service begins. It lasts for the result's --period.")
