"""A network and its figures."""

import textwrap
from dataclasses import asdict, dataclass
from typing import Any

ESTIMATED = "an estimate from a gravity model, not counted trips"


def summary(heading: str, rows: dict[str, str]) -> str:
    """Long values are wrapped under themselves."""
    lines = (
        textwrap.fill(
            value,
            100,
            initial_indent=f"  {name:<16}",
            subsequent_indent=" " * 18,
            break_on_hyphens=False,
        )
        for name, value in rows.items()
    )
    return "\n".join([heading, *lines])


@dataclass(frozen=True)
class Metrics:
    """Times are minutes, and shares are percent of the demand."""

    cost: float
    """Equation 6 of the paper."""
    mean_trip_time: float
    """Transfer penalties included, over the demand that is connected."""
    route_time: float
    """To drive every route one way."""
    d0: float
    """Trips with no transfer."""
    d1: float
    d2: float
    dun: float
    """Trips with three or more transfers, or no path."""


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """A network with its figures, and the rules that it breaks."""

    city: str
    alpha: float
    rules: dict[str, Any]
    routes: list[list[str]]
    violations: list[str]
    metrics: Metrics
    title: str = ""
    demand_estimated: bool = False

    @property
    def feasible(self) -> bool:
        return not self.violations

    def to_dict(self) -> dict[str, Any]:
        """The same, ready for JSON."""
        return {"city": self.city, "feasible": self.feasible, **asdict(self)}

    def _heading(self) -> str:
        return self.title or self.city

    def _sizes(self) -> str:
        sizes = [len(route) for route in self.routes]
        return f"{len(sizes)}, of {min(sizes)} to {max(sizes)} stops"

    def _rows(self) -> dict[str, str]:
        m = self.metrics
        return {
            "routes": self._sizes(),
            "mean trip time": f"{m.mean_trip_time:.4f} min",
            "route time": f"{round(m.route_time, 4):.10g} min one way",
            "cost": f"{m.cost:.4f} at alpha {self.alpha:g}",
            "transfers": f"none {m.d0:.2f}%, one {m.d1:.2f}%, two {m.d2:.2f}%, "
            f"more or no trip {m.dun:.2f}%",
            **({"demand": ESTIMATED} if self.demand_estimated else {}),
        }

    def __str__(self) -> str:
        rows = self._rows() | {"feasible": "yes" if self.feasible else "no"}
        return "\n    - ".join([summary(self._heading(), rows), *self.violations])
