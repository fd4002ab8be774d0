"""The options of `import-gtfs`."""

from dataclasses import MISSING, dataclass
from pathlib import Path
from typing import Annotated, TypeAlias

from tyro.conf import Positional, arg

from ndp_jax.city.reading import DemandReading
from ndp_jax.declaring import above_zero, between, option

File: TypeAlias = Annotated[Path | None, arg(metavar="FILE")]


@dataclass(frozen=True, kw_only=True)
class ImportOptions(DemandReading):
    """Turn GTFS feeds into a city, with today's network as it runs."""

    feeds: Annotated[Positional[tuple[Path, ...]], arg(metavar="FEED [FEED ...]")] = option(
        MISSING, "Zip files or folders.", lambda feeds: None if feeds else "one or more"
    )
    out: Annotated[Path, arg(metavar="DIR")] = option(MISSING, "The folder for the city.")
    osm: File = option(None, "An extract of OpenStreetMap, for new links, true walks and the map.")
    zones: File = option(
        None, "People and jobs: GeoJSON, shapefile, GeoPackage or a CSV of points."
    )
    demand: File = option(
        None, "Trips between the feed's stops, or between --zones. Default: an estimate."
    )
    counts: File = option(
        None, "Boardings, and perhaps alightings, by stop. Trips are fitted to them."
    )
    count_days: float = option(1.0, "The days over which the counts are sums.", above_zero)
    counts_column: str | None = option(None, "Their column of boardings. Default: by its name.")
    counts_sheet: str | None = option(None, "Their sheet in a workbook.")
    groups: tuple[str, ...] = option(
        (), "The zones' columns of groups of residents, as counts or shares."
    )
    population: str | None = option(None, "The zones' column of people. Default: by its name.")
    jobs: str | None = option(None, "The zones' column of jobs. Default: by its name.")
    zone_id: str | None = option(
        None, "The zones' column that --demand refers to. Default: detect it."
    )
    zones_crs: str | None = option(None, "Such as EPSG:27700, if the file does not say.")
    zones_layer: str | None = option(None, "The layer or sheet, if the file has several.")
    hours: str | None = option(
        None, "When the trips of today's network leave. Default: 07:00-19:00."
    )
    max_walk: float = option(400.0, "Metres between stops that people walk.", between(0, 2000))
    date: str | None = option(None, "The timetable's day, as YYYY-MM-DD. Default: a usual weekday.")
    route_types: tuple[int, ...] | None = option(
        None, "Those that a plan may redesign. Default: buses and trolleybuses."
    )
    merge_radius: float = option(
        100.0,
        "Stops within so many metres become one. With 0, only platforms do.",
        between(0, 2000),
    )
    overwrite: bool = option(False, "Replace an earlier city in the output folder.")
