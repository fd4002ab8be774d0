"""The timetables that a comparison sets side by side, and where it is written."""

from collections.abc import Sequence
from dataclasses import dataclass

from ndp_jax.city.city import City
from ndp_jax.city.residents import Residents
from ndp_jax.formats.outputs import Output
from ndp_jax.timetable.changes.week_plan import WeekPlan
from ndp_jax.timetable.desired_times import Profile
from ndp_jax.timetable.standards.baseline import Baseline
from ndp_jax.timetable.standards.settings import Budget
from ndp_jax.timetable.timetable import Timetable
from ndp_jax.timetable.week import Validity

FILES = "result.json", "report.html", "departures.csv", "blocks.csv", "stops.csv", "stops.geojson"


NOTICE = "notice.html"
WITH_ZONES = "zones.csv", "zones.geojson"


@dataclass(frozen=True)
class Alternative:
    name: str
    timetable: Timetable
    words: Sequence[str] = ()
    notes: Sequence[str] = ()
    changes: bytes | None = None
    """The file, if it is one of changes."""
    runs: bool = True
    """If not, no feed is written for it."""
    budget: Budget | None = None
    """Against which it is held to the standards, if it is made by changes."""
    plan: WeekPlan | None = None


@dataclass(frozen=True)
class ComparisonRequest:
    baseline: Baseline
    others: Sequence[Alternative]
    profile: Profile | None
    residents: Residents | None
    output: Output
    validity: Validity = Validity()  # noqa: RUF009

    @property
    def city(self) -> City:
        return self.baseline.city

    @property
    def today(self) -> Timetable:
        return self.baseline.today

    @property
    def folders(self) -> dict[str, str]:
        """Where each file of changes has its feed: at the top, unless there are several."""
        names = [other.name for other in self.others if other.changes is not None]
        return {name: f"{name}/" * (len(names) > 1) for name in names}
