"""`ndp-jax export`."""

from ndp_jax.errors import InputError, notice
from ndp_jax.io.files import write_files
from ndp_jax.io.geojson import format_geojson
from ndp_jax.io.gtfs.archives import zipped
from ndp_jax.io.gtfs.writing import format_feed
from ndp_jax.io.results import read_result
from ndp_jax.options.feeds import ExportOptions
from ndp_jax.results.records import ResultRecord


def export(options: ExportOptions) -> None:
    result, out = read_result(options.result, ResultRecord), options.out
    if result.map.kind != "geographic":
        raise InputError(
            f"{result.city} has no real coordinates, which {options.format} needs. Give its stops "
            "lat and lon in degrees, then run solve again with --start and this result.json."
        )
    if not result.feasible:
        notice(f"This network breaks a rule: {result.violations[0]}.")
    if options.format == "geojson":
        write_files(out.parent, {out.name: format_geojson(result)}, overwrite=options.overwrite)
    elif out.suffix.lower() == ".zip":
        feed = zipped(format_feed(result, options))
        write_files(out.parent, {out.name: feed}, overwrite=options.overwrite)
    else:
        write_files(out, format_feed(result, options), overwrite=options.overwrite)
