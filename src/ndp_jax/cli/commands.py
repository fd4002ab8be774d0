"""Each command's flags, and what it prints."""

import json
import logging
import time
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Annotated

from tyro.conf import Positional, arg

from ndp_jax.api.cities import load_city
from ndp_jax.api.evaluation import evaluate_file
from ndp_jax.api.options import SolveOptions
from ndp_jax.api.rules import RuleOptions
from ndp_jax.api.solving import run_solve
from ndp_jax.api.training import train
from ndp_jax.io.files import default_folder
from ndp_jax.io.result_files import NAMES
from ndp_jax.runtime.devices import Accelerator
from ndp_jax.training.episodes import Recipe

NOT_FEASIBLE = 1
INTERRUPTED = 130
RESULTS = Path("results")

log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class Solve(SolveOptions):
    """Design a network, and write result.json, routes.txt and map.png."""

    city: Annotated[Positional[str], arg(metavar="CITY")] = "demo"
    """demo, mandl, mandl2, mumford0 to mumford3, rivera, or a folder of nodes, links and demand."""
    start: Annotated[Path | None, arg(metavar="ROUTES")] = None
    """A network to improve. The result is never worse."""
    keep: Annotated[Path | None, arg(metavar="ROUTES")] = None
    """Lines that must stay as they are. They count among the routes and in the route time."""
    policy: Annotated[Path | None, arg(metavar="DIR")] = None
    """A folder from `train`, to replace the shipped policy or to give the annealer its starts."""
    out: Annotated[Path | None, arg(metavar="DIR")] = None
    """Where to write. Default: a new folder under results/."""

    def run(self) -> int:
        # The processor time so far went into starting Python and importing, which counts too.
        began = time.monotonic() - min(time.process_time(), 2.0)
        stem = RESULTS / f"{Path(self.city).resolve().name}-{self.method}"
        out = self.out or default_folder(stem, resume=self.resume)
        result = run_solve(
            self.city,
            self,
            start=self.start,
            keep=self.keep,
            policy_path=self.policy,
            out=out,
            progress=True,
            began=began,
        )
        print(result)
        log.info("Wrote %s to %s.", ", ".join(NAMES), out)
        if result.stopped_by == "interrupt":
            log.info("Add --resume to carry on.")
        if not result.feasible:
            log.info(
                "No network that keeps the rules was found. Allow more time, routes or budget."
            )
        return 0 if result.feasible else NOT_FEASIBLE


@dataclass(frozen=True, kw_only=True)
class Evaluate(RuleOptions):
    """Score every route set in a file, and name the rules that each breaks."""

    city: Annotated[Positional[str], arg(metavar="CITY")]
    """As for solve."""
    file: Annotated[Positional[Path], arg(metavar="ROUTES")]
    """A route file or a result.json."""
    alpha: float = 0.5
    """The passengers' weight in the cost."""
    keep: Annotated[Path | None, arg(metavar="ROUTES")] = None
    """Lines that each set must hold, and to which the limits on stops do not apply."""
    json: bool = False
    """Print one line of JSON for each set."""

    def run(self) -> int:
        scored = evaluate_file(load_city(self.city), self.file, self.alpha, self, self.keep)
        if self.json:
            print(*(json.dumps(one.to_dict()) for one in scored), sep="\n")
        else:
            print(*scored, sep="\n\n")
        return 0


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
        print(f"Wrote the policy to {out}. Use it with: ndp-jax solve --method nea --policy {out}")
        return 0
