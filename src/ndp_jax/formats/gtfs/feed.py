"""A feed's tables, read as text. Whether damage in a row matters is for those who use the row."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from ndp_jax.city.reading import Reading
from ndp_jax.dates import WEEKDAYS
from ndp_jax.errors import InputError
from ndp_jax.formats.gtfs.archives import TABLES, read_files
from ndp_jax.formats.tables.text import decode
from ndp_jax.phrases import counted, some

TRANSFER_KEYS = [f"{end}_{key}_id" for key in ("stop", "route", "trip") for end in ("from", "to")]
COLUMNS = {
    "stops": (
        ["stop_id", "stop_lat", "stop_lon"],
        ["stop_name", "parent_station", "stop_code", "location_type"],
    ),
    "routes": (["route_id", "route_type"], ["agency_id", "route_short_name", "route_long_name"]),
    "trips": (["route_id", "service_id", "trip_id"], ["shape_id", "direction_id", "block_id"]),
    "stop_times": (
        ["trip_id", "stop_id", "stop_sequence"],
        [
            "arrival_time",
            "departure_time",
            "shape_dist_traveled",
            "pickup_type",
            "drop_off_type",
            "timepoint",
        ],
    ),
    "calendar": (["service_id", *WEEKDAYS, "start_date", "end_date"], []),
    "calendar_dates": (["service_id", "date", "exception_type"], []),
    "frequencies": (["trip_id", "start_time", "end_time", "headway_secs"], ["exact_times"]),
    "transfers": (["transfer_type"], ["min_transfer_time", *TRANSFER_KEYS]),
    "agency": ([], ["agency_id", "agency_timezone"]),
    "shapes": (["shape_id", "shape_pt_lat", "shape_pt_lon", "shape_pt_sequence"], []),
}
"""The columns that each table must have, and the others that are used."""
EXTRA = "extra values"
"""A column of our own: what is wrong with a row that has more values than there are headings."""
_WORDS = re.compile(r"_(name|desc|headsign|url)$")
_NUMBERS = re.compile(r"_(lat|lon|type|sequence|traveled)$|direction_id")
_TIME = re.compile(r"(\d{1,3}):([0-5]?\d)(?::([0-5]?\d)(?:\.0*)?)?", re.ASCII)


def seconds_of(cell: str) -> int | None:
    if not (found := _TIME.fullmatch(cell)):
        return None
    hours, minutes, seconds = map(int, found.groups("0"))
    return 3600 * hours + 60 * minutes + seconds


@dataclass(frozen=True)
class FeedTables:
    """Each table's rows, indexed by their line in the file. One that is absent has no rows."""

    path: Path
    frames: dict[str, pd.DataFrame]
    left_out: dict[tuple[str, str], list[int]] = field(default_factory=lambda: defaultdict(list))
    """The lines of each table that were left out or mended, by what was done and why."""

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self.frames[name]

    def damage(
        self, name: str, bad: pd.Series, column: str, cause: str, matters: pd.Series | bool = False
    ) -> pd.Series:
        """Refuse the first `bad` row that `matters`, and count the others. Gives `bad`."""
        for line in bad.index[(bad & matters).to_numpy(bool)][:1]:
            value = self[name].at[line, column]
            what = value if column == EXTRA else f"{column} {value[:60]!r} {cause}"
            raise InputError(f"{self.path / name}.txt, line {line}: {what}")
        if bad.any():
            why = "with more values than headings" if column == EXTRA else f"whose {column} {cause}"
            self.left_out[name, f"Left out {{}} {why}"] += list(bad.index[bad.to_numpy(bool)])
        return bad

    def numbers(self, name: str, column: str) -> pd.Series:
        """NaN where a cell is no finite number."""
        cells = self[name][column]
        known = pd.Series(distinct := cells.unique(), distinct, dtype=object)
        if column.endswith(("_secs", "_time")):  # Whole seconds, so the mark is one of thousands.
            known = known.str.replace(r"^([1-9]|\d\d(?!.000))[,.\s](\d{3})$", r"\1\2", regex=True)
        known = known.str.replace(",", ".")
        values = cells.map(pd.to_numeric(known, errors="coerce")).astype(float)
        return values.where(np.isfinite(values))

    def seconds(self, name: str, column: str) -> pd.Series:
        cells = self[name][column]
        return cells.map({cell: seconds_of(cell) for cell in cells.unique()}).astype(float)

    def notices(self) -> list[str]:
        return [
            f"{words.format(counted(len(lines), 'row'))}: {self.path.name}/{name}.txt, line "
            f"{some(list(map(str, sorted(lines))), 3)}"
            for (name, words), lines in self.left_out.items()
        ]


def _mend(keys: Sequence[str], cells: list[str], delimiter: str) -> list[str] | None:
    """Put the extra values back into the last free text after which the numbers are numbers."""
    extra = len(cells) - len(keys)
    wordy = [i for i, key in enumerate(keys) if _WORDS.search(key) and cells[i + 1].strip()]
    for at in reversed(wordy):
        row = [*cells[:at], delimiter.join(cells[at : at + extra + 1]), *cells[at + extra + 1 :]]
        numbers = (cell for key, cell in zip(keys, row, strict=True) if _NUMBERS.search(key))
        if all(re.fullmatch(r"[\s\d.eE+-]*", cell) for cell in numbers) and not re.fullmatch(
            r"[\s\d.,;+-]*", delimiter.join(cells[at + 1 : at + extra + 1])
        ):
            return row
    return None


def _rejoined(lines: list[str], delimiter: str) -> list[str]:
    """A quoted value that runs over a few lines goes onto the first. The others are left blank."""
    width, mark = lines[0].count(delimiter) + 1, re.escape(delimiter)
    row = re.compile(mark.join([rf'( *"([^"]|"")*" *|[^"{mark}\n]*)'] * min(width, 100)))
    for at, line in enumerate(lines):
        # After a stray quote the line has all its values, and after a line break it has not.
        if line.count('"') % 2 and line.count(delimiter) + 1 < width:
            for end in range(at + 2, min(at + 6, len(lines) + 1)):
                if row.fullmatch("\n".join(lines[at:end])):
                    lines[at:end] = [" ".join(lines[at:end]), *[""] * (end - at - 1)]
                    break
    return lines


def _line_by_line(
    tables: FeedTables, name: str, text: str, delimiter: str, first: int
) -> pd.DataFrame:
    """The slow way, for a table with stray commas or quotes."""
    rows, keys = [], list[str]()
    for number, line in enumerate(_rejoined(text.split("\n"), delimiter), first):
        line = line.replace('"', "") if line.count('"') % 2 else line
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            fault = ""
        except csv.Error:
            raise InputError(
                f"{tables.path / name}.txt, line {number}: not a row of a table"
            ) from None
        keys = keys or [cell.strip().lower() for cell in cells] or [""]
        if len(cells) > len(keys) and (mended := _mend(keys, cells, delimiter)):
            tables.left_out[name, "Mended {} with a comma outside quotes"].append(number)
            cells = mended
        elif any(cell.strip() for cell in cells[len(keys) :]):
            fault = f"{len(cells)} values under {len(keys)} headings"
        rows.append([*(cells + [""] * len(keys))[: len(keys)], EXTRA if number == first else fault])
    return pd.DataFrame(rows, dtype=object)


def parse_table(tables: FeedTables, name: str, text: str, *, whole: bool = False) -> pd.DataFrame:
    """With the columns that we use or, if `whole`, with its own and with rows that it repeats.

    Its `attrs` have the `delimiter`, and the `header`'s line.
    """
    required, optional = ([], []) if whole else COLUMNS[name]
    text = re.sub(r"\r+\n?", "\n", text)
    text = re.sub(r'\A"?sep=."?[,;\t]*(?=\n)', "", text)  # A hint for Excel.
    first = 1 + len(text) - len(text.lstrip("\n"))
    text = text.strip("\n") if text.strip() else ",".join(required or optional)
    delimiter = max(",;\t", key=text[:2000].partition("\n")[0].count)
    try:
        # By default pandas takes an id such as NA for a missing value.
        options = {"na_filter": False, "skipinitialspace": True, "skip_blank_lines": False}
        frame = pd.read_csv(io.StringIO(text), sep=delimiter, header=None, dtype=object, **options)
    except (pd.errors.ParserError, pd.errors.EmptyDataError):
        frame = pd.DataFrame()
    # GTFS forbids line breaks in values, so fewer rows may mean that a stray quote swallowed some.
    if len(frame) != text.count("\n") + 1:
        frame = _line_by_line(tables, name, text, delimiter, first)
    frame.index += first
    keys = [str(heading).strip().lower() for heading in frame.iloc[0]]
    if missing := [column for column in required if column not in keys]:
        raise InputError(
            f"{tables.path / name}.txt, line {first}: no column for {', '.join(missing)}"
        )
    wanted = [*dict.fromkeys(filter(None, keys))] if whole else [*required, *optional, EXTRA]
    used = {c: frame[keys.index(c)].fillna("").str.strip() for c in wanted if c in keys}
    frame = pd.DataFrame(used).iloc[1:].reindex(columns=wanted, fill_value="")
    frame = frame[(frame != "").any(axis=1)]
    frame.attrs = {"delimiter": delimiter, "header": first}
    if whole:
        return frame
    if (again := frame.duplicated() | (frame[wanted[0]] == wanted[0])).any():
        tables.left_out[name, "Left out {} given before"] += list(frame.index[again])
    return frame[~again]


def read_feed(path: Path, reading: Reading, notes: list[str]) -> FeedTables:
    data, tables = read_files(path, COLUMNS, notes), FeedTables(path, {})
    for name in COLUMNS:
        try:
            frame = parse_table(
                tables, name, decode(path / f"{name}.txt", data.pop(name, b""), reading)
            )
        except InputError as error:
            if name not in ("shapes", "transfers", "agency"):
                raise
            notes.append(f"Left out the {name}: {error}")
            frame = parse_table(tables, name, "")
        if name in TABLES and frame.empty:
            raise InputError(f"{path}: {name}.txt is missing or empty, and a GTFS feed needs it")
        tables.frames[name] = frame
    return tables
