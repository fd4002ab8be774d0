"""The commands that search or train: their flags, and what they print."""

import logging
import time
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Annotated

from tyro.conf import Positional, arg

from ndp_jax.api.jobs import Sources
from ndp_jax.api.options import SolveOptions, SweepOptions
from ndp_jax.api.outcomes import Front, Result
from ndp_jax.api.solving import run_solve
from ndp_jax.api.sweeping import run_sweep
from ndp_jax.api.training import train
from ndp_jax.io.files import default_folder
from ndp_jax.runtime.devices import Accelerator
from ndp_jax.runtime.hosts import is_first
from ndp_jax.training.episodes import Recipe

NOT_FEASIBLE = 1
RESULTS = Path("results")

log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class Paths:
    """The files of a search."""

    city: Annotated[Positional[str], arg(metavar="CITY")] = "demo"
    """demo, mandl, mandl2, mumford0 to mumford3, rivera, or a folder of links and demand."""
    start: Annotated[Path | None, arg(metavar="ROUTES")] = None
    """A network to improve. The result is never worse."""
    keep: Annotated[Path | None, arg(metavar="ROUTES")] = None
    """Lines that must stay as they are. They count among the routes and in the route time."""
    policy: Annotated[Path | None, arg(metavar="DIR")] = None
    """A folder from `train`, to replace the shipped policy or to give the annealer its starts."""
    out: Annotated[Path | None, arg(metavar="DIR")] = None
    """Where to write. Default: a new folder under results/."""

    def sources(self, kind: str, *, resume: bool) -> Sources:
        stem = RESULTS / f"{Path(self.city).resolve().name}-{kind}"
        return Sources(
            city=self.city,
            start=self.start,
            keep=self.keep,
            policy=self.policy,
            out=self.out or default_folder(stem, resume=resume),
            progress=True,
            # The processor time so far went into starting Python and importing, which counts too.
            began=time.monotonic() - min(time.process_time(), 2.0),
        )


def _conclude(outcome: Result | Front, sources: Sources, *, feasible: bool) -> int:
    if is_first():
        print(outcome)
        log.info("Wrote %s to %s.", ", ".join(outcome.FILES), sources.out)
        if outcome.stopped_by == "interrupt":
            log.info("Add --resume to carry on.")
        if not feasible:
            log.info(
                "No network that keeps the rules was found. Allow more time, routes or budget."
            )
    return 0 if feasible else NOT_FEASIBLE


@dataclass(frozen=True, kw_only=True)
class Solve(SolveOptions, Paths):
    """Design a network, and write its routes, figures, map and report.html."""

    def run(self) -> int:
        sources = self.sources(self.method, resume=self.resume)
        result = run_solve(sources, self)
        return _conclude(result, sources, feasible=result.feasible)


@dataclass(frozen=True, kw_only=True)
class Sweep(SweepOptions, Paths):
    """Find the whole trade-off between passengers and the operator, in one compiled run."""

    def run(self) -> int:
        sources = self.sources(f"{self.method}-sweep", resume=self.resume)
        front = run_sweep(sources, self)
        return _conclude(front, sources, feasible=bool(front.points))


@dataclass(frozen=True, kw_only=True)
class Train:
    """Train a policy on synthetic cities. The defaults are the paper's recipe."""

    out: Annotated[Path | None, arg(metavar="DIR")] = None
    """Where to write policy.npz, curve.csv and curve.png. Default: a new folder under results/."""
    seed: int = 0
    """Seeds the weights, the augmentation and the episodes."""
    cities: int = Recipe.cities
    """Synthetic cities to make; a tenth are held out."""
    epochs: int = Recipe.epochs
    """Passes over the cities. The best one's weights are kept."""
    batch_size: int = Recipe.batch_size
    """Cities in each update."""
    accelerator: Accelerator = "auto"
    """Where to run."""
    resume: bool = False
    """Carry on from the last checkpoint."""
    overwrite: bool = False
    """Replace an earlier policy in the output folder."""

    def run(self) -> int:
        out = self.out or default_folder(RESULTS / "policy", resume=self.resume)
        train(**asdict(replace(self, out=out)), progress=True)
        if is_first():
            print(f"Wrote the policy. Use it with: ndp-jax solve --method nea --policy {out}")
        return 0
