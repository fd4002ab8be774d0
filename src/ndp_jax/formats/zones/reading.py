"""Zones with people and jobs, from a GIS file or a table of points, and trips between them."""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from jaxtyping import Float

from ndp_jax.city.reading import Reading
from ndp_jax.errors import InputError
from ndp_jax.extras import need
from ndp_jax.formats.tables.columns import Table, heading_key, pick_column, read_all_columns
from ndp_jax.formats.tables.matrices import PLAIN_TOTAL, TOTAL
from ndp_jax.formats.tables.numbers import is_number, parse_counts
from ndp_jax.formats.tables.sources import SHEETS, read_source
from ndp_jax.formats.tables.text import check_size
from ndp_jax.phrases import some

MOST_ZONES = 200_000
_PLACES = {
    "lon": r"(intpt|cent\w*?|point|pt|stop|zone|blk)?(lon|lng|long|longitude)(dd|\d\d|wgs84)?",
    "lat": r"(intpt|cent\w*?|point|pt|stop|zone|blk)?(lat|latitude)(dd|\d\d|wgs84)?",
    "x": r"(cent\w*?|point)?(x|easting|xcoord)",
    "y": r"(cent\w*?|point)?(y|northing|ycoord)",
}
COUNTS = {
    "population": r"pop(?!dens)|resident|inhabit|people|persons|einwohner",
    "jobs": r"job|employ|^emp(?![a-z])|worker|workplace|^c000$",
}
"""What the heading of each column may hold."""
NO_HEADCOUNT = r"un[\W_]?employ|jobless|seeker|dens|pct|percent|%|km2|"
NO_HEADCOUNT += r"(?<![a-z])(per|rate|ratio|share|sq)(?![a-z])"

AT_HOME = r"resid|home|living|employed|labou?r|(?<![a-z])(res|rac)(?![a-z])"
"""In a heading, it marks workers where they live. Those are neither jobs nor the population."""
KEY = r"(geo|zone|taz|tract|block|cell|hex|grid|[lm]soa|oa)?(id|code|fips|cd)(\d\d)?|zone|taz"


@dataclass(frozen=True)
class Zones:
    path: Path
    shapes: Any
    """Shapely's points or polygons, in degrees."""
    columns: Mapping[str, Sequence[str]]
    places: Sequence[str]
    """Where each zone is in the file, for messages."""
    reading: Reading
    delimiter: str = ","

    @property
    def workers_at_home(self) -> list[str]:
        named = (name for name in self.columns if re.search(COUNTS["jobs"], name.lower()))
        return [x for x in named if re.search(AT_HOME, x.lower()) and "workplace" not in x.lower()]

    def column(self, what: str, column: str | None) -> str | None:
        """That of the population or the jobs: the one that is named, or the only likely one."""
        numeric = [
            name
            for name, cells in self.columns.items()
            if 2 * sum(map(is_number, cells)) >= sum(map(bool, cells)) > 0
        ]
        likely = [name for name in numeric if re.search(COUNTS[what], name.lower())]
        likely = [name for name in likely if not re.search(NO_HEADCOUNT, name.lower())]
        likely = [name for name in likely if name not in self.workers_at_home]
        likely = [name for name in likely if heading_key(name) == what] or likely
        if column is None and (len(likely) > 1 or (not likely and what == "population")):
            if not numeric:
                raise InputError(f"{self.path}: no column has numbers, so none is the {what}")
            raise InputError(
                f"{self.path}: which column has the {what}? Name one of "
                f"{some(likely or numeric, 20)} with --{what}."
            )
        return pick_column(self.path, self.columns, column, f"--{what}") or next(iter(likely), None)

    def counts(self, what: str, column: str | None) -> Float[np.ndarray, " zones"] | None:
        return self.numbers(name) if (name := self.column(what, column)) else None

    def numbers(self, name: str) -> Float[np.ndarray, " zones"]:
        def blame(zone: int, cause: str) -> InputError:
            return InputError(f"{self.path}, {self.places[zone]}: {name} {cause}")

        cells = [cell.removesuffix("%").strip() for cell in self.columns[name]]
        return parse_counts(cells, self.delimiter, self.reading.decimal, blame, signed=False)


def _in_degrees(path: Path, shapes: Any, crs: Any) -> Any:
    if crs:
        pyproj = need("pyproj", "zones", "a projection")
        try:
            turn = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform
        except pyproj.exceptions.ProjError:
            raise InputError(
                f"{path}: unknown projection {crs!r:.60}. Give one such as EPSG:27700 with "
                "--zones-crs."
            ) from None
        shapes = shapely.transform(shapes, lambda xy: np.stack(turn(*xy.T), 1))
    points = shapely.get_coordinates(shapes)
    if not len(points) or not (np.abs(points) <= [180, 90]).all():
        raise InputError(
            f"{path}: its positions are not degrees. Name their projection, as in --zones-crs "
            "EPSG:27700."
        )
    return shapes


def _from_table(table: Table, crs: str | None) -> Zones:
    keys = {heading_key(name): name for name in table.columns}
    found = {
        axis: next((keys[key] for key in sorted(keys, key=len) if re.fullmatch(words, key)), None)
        for axis, words in _PLACES.items()
    }
    axes = next(filter(all, ((found["lon"], found["lat"]), (found["x"], found["y"]))), None)
    if not axes or not table.lines:
        raise InputError(
            f"{table.path}: a table of zones needs rows with lon and lat, or with x and y"
        )
    rows = [
        i
        for i, cells in enumerate(zip(*table.columns.values(), strict=True))
        if len(table.lines) == 1
        or not any(map(TOTAL.fullmatch, cells))
        or (
            all(is_number(table.columns[str(x)][i]) for x in axes)
            and not any(map(PLAIN_TOTAL.fullmatch, cells))
        )
    ]
    table = table.only(rows)
    points = shapely.points(np.stack([table.numbers(str(name), signed=True) for name in axes], 1))
    columns = {name: cells for name, cells in table.columns.items() if name not in axes}
    shapes = _in_degrees(table.path, points, None if axes[0] == found["lon"] and not crs else crs)
    where = [f"line {line}" for line in table.lines]
    return Zones(table.path, shapes, columns, where, table.text.reading, table.delimiter)


def _as_text(value: object) -> str:
    if value is None or value != value:
        return ""
    return f"{value:.15g}" if isinstance(value, float | np.floating) else str(value).strip()


def _from_gis(path: Path, crs: str | None, layer: str | None) -> Zones:
    pyogrio = need("pyogrio", "zones", "reading a GIS file")
    try:
        check_size(path, path.stat().st_size)
        with warnings.catch_warnings(action="ignore"):
            layers = [str(name) for name, kind in pyogrio.list_layers(path) if kind]
            if layer not in layers and (layer or len(layers) != 1):
                raise InputError(
                    f"{path}: which layer has the zones? Name one of "
                    f"{some(layers or ['none'], 20)} with --zones-layer."
                )
            about, _, outlines, values = pyogrio.raw.read(
                path, layer=layer or layers[0], max_features=MOST_ZONES + 1
            )
        shapes = shapely.force_2d(shapely.from_wkb(outlines, on_invalid="ignore"))
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror})") from None
    except (RuntimeError, UnicodeError, shapely.errors.ShapelyError) as error:
        raise InputError(
            f"{path}: not GeoJSON, a shapefile or a GeoPackage that can be read "
            f"({str(error)[:200]})"
        ) from None
    named = zip(about["fields"], values, strict=True)
    columns = {str(name): [*map(_as_text, cells)] for name, cells in named}
    shapes = _in_degrees(path, shapes, crs or about["crs"])
    where = [f"feature {i + 1}" for i in range(len(shapes))]
    return Zones(path, shapes, columns, where, Reading(decimal="point"))


def _refuse_repeats(zones: Zones) -> None:
    """A zone in several parts has one id but other shapes. Only its counts would be doubled."""
    keys = [name for name in zones.columns if re.fullmatch(KEY, heading_key(name))]
    counts = [
        cells
        for name, cells in zones.columns.items()
        if any(re.search(words, name.lower()) for words in COUNTS.values())
    ]
    ids = zip(*(zones.columns[name] for name in keys or zones.columns), strict=True)
    seen = dict[tuple[str, ...], list[int]]()
    for zone, own in enumerate(ids):
        for first in seen.setdefault(own, [])[: 20 * any(own)]:
            same_place = shapely.equals_exact(zones.shapes[first], zones.shapes[zone], 1e-7)
            figures = [[cells[i] for cells in counts] for i in (first, zone)]
            copied = keys and figures[0] == figures[1] and any(x.strip("0.") for x in figures[0])
            if same_place or (copied and 2 * len({*zones.columns[keys[0]]}) >= len(zones.shapes)):
                name = f"the zone {own[0]!r}" if keys else "this zone"
                raise InputError(
                    f"{zones.path}, {zones.places[zone]}: {name} is given twice, first at "
                    f"{zones.places[first]}. Its people would count twice: keep one."
                )
        seen[own].append(zone)


def read_zones(path: Path, reading: Reading, crs: str | None, layer: str | None) -> Zones:
    if path.suffix.lower() in (".csv", ".tsv", ".txt", *SHEETS):
        text = read_source(path, replace(reading, sheet=layer))
        zones = _from_table(read_all_columns(text, MOST_ZONES + 1), crs)
    else:
        zones = _from_gis(path, crs, layer)
    if len(zones.shapes) > MOST_ZONES:
        raise InputError(f"{path}: more than the limit of {MOST_ZONES:,} zones")
    _refuse_repeats(zones)
    return zones
