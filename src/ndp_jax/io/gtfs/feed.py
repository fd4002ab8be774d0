"""A feed's tables, read as text and checked against the GTFS reference."""

import io
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import numpy as np
import pandas as pd
from gtfs_kit.constants import WEEKDAYS
from gtfs_kit.helpers import timestr_to_seconds

from ndp_jax.errors import InputError
from ndp_jax.io.tables.text import check_size, decode, read_bytes
from ndp_jax.model.options import Reading

MOST_UNZIPPED = 10**9
COLUMNS = {
    "stops": (["stop_id", "stop_lat", "stop_lon"], ["stop_name", "parent_station"]),
    "routes": (["route_id", "route_type"], ["route_short_name", "route_long_name"]),
    "trips": (["route_id", "service_id", "trip_id"], []),
    "stop_times": (
        ["trip_id", "stop_id", "stop_sequence"],
        ["arrival_time", "departure_time", "shape_dist_traveled", "pickup_type", "drop_off_type"],
    ),
    "calendar": (["service_id", *WEEKDAYS, "start_date", "end_date"], []),
    "calendar_dates": (["service_id", "date", "exception_type"], []),
    "frequencies": (["trip_id", "start_time", "end_time", "headway_secs"], []),
}
"""The columns that each table must have, and the others that are used."""
REQUIRED = "stops", "routes", "trips", "stop_times"


@dataclass(frozen=True)
class Tables:
    """Each table's rows, indexed by their line in the file. One that is absent has no rows."""

    path: Path
    frames: dict[str, pd.DataFrame]

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self.frames[name]

    def refuse(self, name: str, bad: pd.Series, column: str, cause: str) -> None:
        """Raise for the first row that is `bad`, if one is."""
        for line in bad.index[bad.to_numpy(bool)][:1]:
            value = self[name].at[line, column]
            raise InputError(f"{self.path / name}.txt, line {line}: {column} {value!r} {cause}")

    def numbers(self, name: str, column: str, *, blank: bool = False) -> pd.Series:
        cells = self[name][column]
        values = pd.to_numeric(cells, errors="coerce").astype(float)
        self.refuse(
            name, ~np.isfinite(values) & ((cells != "") | (not blank)), column, "is no number"
        )
        return values

    def seconds(self, name: str, column: str, *, blank: bool = False) -> pd.Series:
        cells = self[name][column]
        known = {t: timestr_to_seconds(t + ":00" * (t.count(":") == 1)) for t in cells.unique()}
        values = cells.map(known).astype(float)
        bad = ~(values >= 0) & ((cells != "") | (not blank))
        self.refuse(name, bad, column, "is no time such as 07:30:00")
        return values


def _unzip(path: Path) -> dict[str, bytes]:
    wanted = {f"{name}.txt" for name in COLUMNS}
    try:
        with zipfile.ZipFile(path) as archive:
            # Feeds are often zipped with their folder around them.
            members = [m for m in archive.infolist() if PurePosixPath(m.filename).name in wanted]
            if len({PurePosixPath(member.filename).parent for member in members}) > 1:
                raise InputError(f"{path}: holds more than one feed. Unzip it, and name one.")
            for member in members:
                check_size(path / member.filename, member.file_size)
            if sum(member.file_size for member in members) > MOST_UNZIPPED:
                raise InputError(f"{path}: unzips to over the limit of {MOST_UNZIPPED // 10**6} MB")
            return {PurePosixPath(m.filename).stem: archive.read(m) for m in members}
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror})") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"{path}: not a zip file that can be read ({error})") from None


def _parse(path: Path, text: str, name: str) -> pd.DataFrame:
    required, optional = COLUMNS[name]
    above = len(text) - len(text.lstrip("\r\n"))
    header = text[above : above + 2000].partition("\n")[0]
    try:
        frame = pd.read_csv(
            io.StringIO(text[above:] if text.strip() else ",".join(required)),
            sep=max(",;\t", key=header.count),
            header=None,
            dtype=str,
            # By default pandas takes an id such as NA for a missing value.
            na_filter=False,
            skipinitialspace=True,
            skip_blank_lines=False,
        )
    except pd.errors.ParserError as error:
        raise InputError(f"{path}: {str(error).rpartition('error: ')[2].strip()}") from None
    frame.index += 1 + text.count("\n", 0, above)
    keys = [str(heading).strip().lower() for heading in frame.iloc[0]]
    if missing := [column for column in required if column not in keys]:
        raise InputError(f"{path}, line {frame.index[0]}: no column for {', '.join(missing)}")
    used = {
        c: frame[keys.index(c)].fillna("").str.strip() for c in required + optional if c in keys
    }
    frame = pd.DataFrame(used).iloc[1:].reindex(columns=required + optional, fill_value="")
    return frame[(frame != "").any(axis=1)]


def read_feed(path: Path, reading: Reading) -> Tables:
    if path.is_dir():
        files = {name: path / f"{name}.txt" for name in COLUMNS}
        data = {name: read_bytes(file) for name, file in files.items() if file.exists()}
    else:
        data = _unzip(path)
    frames = {}
    for name in COLUMNS:
        file = path / f"{name}.txt"
        frames[name] = _parse(file, decode(file, data.pop(name, b""), reading), name)
        if name in REQUIRED and frames[name].empty:
            raise InputError(f"{path}: {name}.txt is missing or empty, and a GTFS feed needs it")
    tables = Tables(path, frames)
    for name, key in (("stops", "stop_id"), ("routes", "route_id"), ("trips", "trip_id")):
        tables.refuse(name, frames[name][key].duplicated(), key, "is given twice")
    for name, key, home in (
        ("trips", "route_id", "routes"),
        ("stop_times", "trip_id", "trips"),
        ("stop_times", "stop_id", "stops"),
        ("frequencies", "trip_id", "trips"),
    ):
        # Demand-responsive trips call at zones, and leave stop_id empty.
        unknown = ~frames[name][key].isin([*frames[home][key], *[""] * (key == "stop_id")])
        tables.refuse(name, unknown, key, f"is not in {home}.txt")
    return tables
