"""What the import of a feed has settled for all days of a city."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from ndp_jax.hours import Window


@dataclass(frozen=True)
class Source:
    """A feed that the city was imported from."""

    name: str
    day: date
    mark: str = ""
    """What stands before those of its ids that an earlier feed has too."""


DAYTIME = 7 * 3600, 19 * 3600
WHOLE_DAY = 0, 30 * 3600


@dataclass(frozen=True, eq=False, kw_only=True)
class ImportSettings:
    window: Window
    """When the journeys of the plain journey time set out."""
    hours_given: bool = False
    """Whether the user chose the `window`. Nothing outside it is then scored or changed."""
    sources: Sequence[Source] = ()
    timezone: str = ""
    merge_radius: float = 100
    max_walk: float = 400
    bus_types: Sequence[int] = ()
    end_walks: Mapping[tuple[int, int], float] = field(default_factory=dict)
    """The minutes between places whose walk in the city is set by transfers.txt, or removed."""
    profile: Mapping[int, float] | None = None
    """The boardings that were counted in each hour."""
    copies: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """By a trip's `origin`, the ids under which its feed gives it again."""
    days_a_year: float = 365
    """On which the imported day's timetable runs."""
    other_bus_hours: float = 0
    """A year's, on the other days."""
