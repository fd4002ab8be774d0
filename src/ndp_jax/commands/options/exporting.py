"""The options of `export`."""

from dataclasses import MISSING, dataclass
from pathlib import Path
from typing import Annotated, Literal

from tyro.conf import Positional, arg

from ndp_jax.declaring import option
from ndp_jax.report.feed_options import FeedOptions


@dataclass(frozen=True, kw_only=True)
class ExportOptions(FeedOptions):
    """Write a result as GeoJSON or as a GTFS feed."""

    result: Annotated[Positional[Path], arg(metavar="RESULT_DIR")] = option(MISSING, "From solve.")
    out: Path = option(MISSING, "The file to write. A feed is a folder unless this ends in .zip.")
    format: Literal["geojson", "gtfs"] = option(MISSING, "Routes and stops, or a timetable.")
    overwrite: bool = option(False, "Replace what is at the output path.")
