"""`ndp-jax export`."""

import logging

from ndp_jax.commands.options.exporting import ExportOptions
from ndp_jax.errors import InputError, notice
from ndp_jax.evaluation.networks.records import ResultRecord
from ndp_jax.formats.files import write_atomically
from ndp_jax.formats.gtfs.archives import zipped
from ndp_jax.formats.outputs import Output, files_given
from ndp_jax.report.geojson import format_geojson
from ndp_jax.report.result_files import read_result
from ndp_jax.report.sketch_feed import format_feed


def export(options: ExportOptions) -> None:
    result, out = read_result(options.result, ResultRecord), options.out
    if result.map.kind != "geographic":
        raise InputError(
            f"{result.city} has no real coordinates, which {options.format} needs. Give its stops "
            "lat and lon in degrees, then run solve again with --start and this result.json."
        )
    if not result.feasible:
        notice(f"This network breaks a rule: {result.violations[0]}.")
    inputs = files_given(options.result)
    if options.format == "gtfs" and out.suffix.lower() != ".zip":
        files = format_feed(result, options)
        (output := Output(out, "feed", options.overwrite, inputs)).check(files)
        output.write(files)
        return
    # The user has named this very file, so --overwrite replaces it whoever wrote it.
    if out.is_dir():
        raise InputError(f"{out}: cannot write it (it is a folder)")
    if out.exists() and any(map(out.samefile, inputs)):
        raise InputError(f"{out} is an input of this run. Choose another --out.")
    if out.exists() and not options.overwrite:
        advice = "Choose another --out, or pass --overwrite."
        raise InputError(f"{out.parent} already holds {out.name}. {advice}")
    as_feed = options.format == "gtfs"
    write_atomically(
        out, zipped(format_feed(result, options)) if as_feed else format_geojson(result)
    )


def main(given: ExportOptions) -> int:
    export(given)
    logging.getLogger(__name__).info("Wrote %s.", given.out)
    return 0
