"""The commands that score, import and export files: their flags, and what they print."""

import json
import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from tyro.conf import Positional, arg

from ndp_jax.api.cities import find_city
from ndp_jax.api.evaluation import evaluate_file
from ndp_jax.api.exporting import ExportOptions, export
from ndp_jax.api.importing import ImportOptions, import_gtfs
from ndp_jax.api.rules import RuleOptions
from ndp_jax.io.reading import Reading


@dataclass(frozen=True, kw_only=True)
class Evaluate(Reading, RuleOptions):
    """Score every route set in a file, and name the rules that each breaks."""

    city: Annotated[Positional[str], arg(metavar="CITY")]
    """As for solve."""
    file: Annotated[Positional[Path], arg(metavar="ROUTES")]
    """A route file, a result.json or a front.json."""
    alpha: float = 0.5
    """The passengers' weight in the cost."""
    keep: Annotated[Path | None, arg(metavar="ROUTES")] = None
    """Lines that each set must hold, and to which the limits on stops do not apply."""
    json: bool = False
    """Print one line of JSON for each set."""

    def run(self) -> int:
        city = find_city(self.city, self)
        scored = evaluate_file(city, self.file, self.alpha, self, self.keep, self)
        if self.json:
            print(*(json.dumps(one.to_dict()) for one in scored), sep="\n")
        else:
            print(*scored, sep="\n\n")
        return 0


@dataclass(frozen=True, kw_only=True)
class ImportGtfs(ImportOptions):
    """Turn a GTFS feed into a city, with today's routes and the rules that they keep."""

    feed: Annotated[Positional[Path], arg(metavar="FEED")]
    """A zip file or a folder."""
    out: Annotated[Path, arg(metavar="DIR")]
    """The folder for the city."""

    def run(self) -> int:
        print(import_gtfs(self.feed, self.out, self))
        return 0


@dataclass(frozen=True, kw_only=True)
class Export(ExportOptions):
    """Write a result as GeoJSON or as a GTFS feed."""

    result: Annotated[Positional[Path], arg(metavar="RESULT_DIR")]
    """A folder that solve wrote."""
    out: Annotated[Path, arg(metavar="PATH")]
    """The file to write. A feed is a folder unless this ends in .zip."""

    def run(self) -> int:
        export(self.result, self.out, self)
        logging.getLogger(__name__).info("Wrote %s.", self.out)
        return 0
