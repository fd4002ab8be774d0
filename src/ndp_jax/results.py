"""What `evaluate` and `solve` return."""

from dataclasses import asdict, dataclass, field
from typing import Any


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

    @property
    def feasible(self) -> bool:
        return not self.violations

    def to_dict(self) -> dict[str, Any]:
        """The same, ready for JSON."""
        return {"city": self.city, "feasible": self.feasible, **asdict(self)}

    def _heading(self) -> str:
        return self.title or self.city

    def _rows(self) -> dict[str, str]:
        m, sizes = self.metrics, [len(route) for route in self.routes]
        return {
            "routes": f"{len(self.routes)}, of {min(sizes)} to {max(sizes)} stops",
            "mean trip time": f"{m.mean_trip_time:.4f} min",
            "route time": f"{round(m.route_time, 4):.10g} min one way",
            "cost": f"{m.cost:.4f} at alpha {self.alpha:g}",
            "transfers": f"none {m.d0:.2f}%, one {m.d1:.2f}%, two {m.d2:.2f}%, "
            f"more or no trip {m.dun:.2f}%",
            "feasible": "yes" if self.feasible else "no",
        }

    def __str__(self) -> str:
        rows = (f"  {name:<16}{value}" for name, value in self._rows().items())
        return "\n".join([self._heading(), *rows, *(f"    - {v}" for v in self.violations)])


@dataclass(frozen=True, kw_only=True)
class Result(Evaluation):
    """A designed network, with what it takes to repeat the run."""

    method: str
    seed: int
    seconds: float
    """Wall-clock time, compiling included."""
    iterations: int
    stopped_by: str
    """"iterations", "time limit" or "interrupt"."""
    start_metrics: Metrics | None
    """The figures of the network that the run started from, if it was given one."""
    settings: dict[str, Any] = field(repr=False)
    versions: dict[str, str] = field(repr=False)
    city_digest: str = field(repr=False)
    history: list[tuple[float, int, float]] = field(repr=False)
    """Seconds of search, iterations and the best cost, whenever that changed."""

    def _heading(self) -> str:
        how = f"{self.method}, seed {self.seed}, {self.iterations} iterations, {self.seconds:.1f} s"
        return f"{self.city} ({how}{', interrupted' if self.stopped_by == 'interrupt' else ''})"

    def _rows(self) -> dict[str, str]:
        rows = super()._rows()
        if before := self.start_metrics:
            rows["mean trip time"] += f" (start: {before.mean_trip_time:.4f})"
            rows["route time"] += f" (start: {round(before.route_time, 4):.10g})"
            rows["cost"] += f" (start: {before.cost:.4f})"
        return rows
