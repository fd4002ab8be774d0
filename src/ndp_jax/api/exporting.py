"""`ndp-jax export`."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from ndp_jax.errors import InputError
from ndp_jax.io.files import write_files
from ndp_jax.io.geojson import format_geojson
from ndp_jax.io.gtfs.writing import FeedOptions, format_feed, zipped
from ndp_jax.io.result_files import read_design


@dataclass(frozen=True, kw_only=True)
class ExportOptions(FeedOptions):
    """What to export. The command line takes its help from here."""

    format: Literal["geojson", "gtfs"]
    """Routes and stops for a GIS, or a timetable."""
    overwrite: bool = False
    """Replace what is at the output path."""


def export(result: Path, out: Path, options: ExportOptions) -> None:
    design = read_design(result)
    if design.map.kind != "geographic":
        raise InputError(
            f"{design.city} has no real coordinates, which {options.format} needs. Give its stops "
            "lat and lon in degrees, then run solve again with --start and this result.json."
        )
    if not design.feasible:
        logging.getLogger(__name__).warning("This network breaks a rule: %s.", design.violations[0])
    if options.format == "geojson":
        write_files(out.parent, {out.name: format_geojson(design)}, overwrite=options.overwrite)
    elif out.suffix.lower() == ".zip":
        feed = zipped(format_feed(design, options))
        write_files(out.parent, {out.name: feed}, overwrite=options.overwrite)
    else:
        write_files(out, format_feed(design, options), overwrite=options.overwrite)
