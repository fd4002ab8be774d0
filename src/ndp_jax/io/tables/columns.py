"""Tables with a header, as spreadsheets save them."""

import csv
import io
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
from jaxtyping import Float

from ndp_jax.errors import InputError
from ndp_jax.io.tables.numbers import parse_numbers
from ndp_jax.io.tables.text import Text

Headings = Mapping[str, Sequence[str]]
"""Each column's name in messages, and the headings that it may go by."""

DELIMITERS = (",", ";", "\t", "|", " ")
HEADER_WITHIN = 20
"""Lines of titles and notes that may stand above the header."""
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


@dataclass(frozen=True)
class Table:
    text: Text
    delimiter: str
    lines: list[int]
    """Each row's line in the file."""
    columns: dict[str, list[str]]

    @property
    def path(self) -> Path:
        return self.text.path

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {cause}")

    def numbers(self, column: str, *, signed: bool = False) -> Float[np.ndarray, " rows"]:
        def blame(row: int, cause: str) -> InputError:
            return self.error(row, f"the {column} {cause}")

        cells, decimal = self.columns[column], self.text.reading.decimal
        return parse_numbers(cells, self.delimiter, decimal, blame, signed=signed)


@dataclass(frozen=True)
class Header:
    line: int
    delimiter: str
    keys: list[str]
    places: dict[str, int]
    """Of the wanted columns that it has."""


def format_table(rows: Iterable[Sequence[object]], *, for_excel: bool = False) -> str:
    """CSV. An apostrophe goes before text that a spreadsheet would take for a formula.

    Excel reads accents only after a byte-order mark, which goes in where there are any.
    """
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in row]
        for row in rows
    )
    return "\ufeff" * (for_excel and not text.getvalue().isascii()) + text.getvalue()


def _as_typed(cell: str) -> str:
    # Interned, because the ids of a large table repeat thousands of times.
    cell = cell.strip()
    return sys.intern(cell[1:] if cell[:1] == "'" and _FORMULA.match(cell) else cell)


def _key(heading: str) -> str:
    """`Travel time (min)` and `travel_time` are the same heading."""
    return re.sub(r"\((min\w*|trips|deg\w*|k?m)\)|[\W_]", "", heading.lower())


def split_rows(
    path: Path, lines: Iterable[str], delimiter: str, skip: int = 0
) -> Iterator[tuple[int, list[str]]]:
    """The rows that are neither empty nor a note, each with its line number."""
    trim = " " if delimiter == "\t" else None
    source = (line.strip(trim) + "\n" for line in islice(lines, skip, None))
    if delimiter == " ":
        source = (line.replace("\t", " ") for line in source)
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    try:
        for typed in reader:
            cells = [_as_typed(cell) for cell in typed]
            if any(cells[1:]) or (cells and cells[0][:1] not in ("", "#")):
                yield skip + reader.line_num, cells
    except csv.Error:
        raise InputError(
            f"{path}, line {skip + reader.line_num}: a quote is never closed"
        ) from None


def find_header(text: Text, wanted: Headings) -> Header:
    """The line, and the delimiter, that give the most of the wanted headings."""
    best = Header(1, ",", [], {})
    filled = ((number, line) for number, line in enumerate(text.lines, 1) if line.strip())
    for number, line in islice(filled, HEADER_WITHIN):
        for delimiter in DELIMITERS:
            for _, cells in split_rows(text.path, [line[:10_000]], delimiter):
                keys = [_key(cell) for cell in cells]
                places = {
                    column: next(keys.index(h) for h in map(_key, headings) if h in keys)
                    for column, headings in wanted.items()
                    if set(map(_key, headings)) & set(keys)
                }
                if len(places) > len(best.places):
                    best = Header(number, delimiter, keys, places)
    return best


def read_table(
    text: Text, required: Headings, optional: Headings | None = None, most_rows: int | None = None
) -> Table:
    """Read these columns as text. Reading stops after `most_rows`."""
    path, header = text.path, find_header(text, {**required, **(optional or {})})
    if missing := [column for column in required if column not in header.places]:
        example = ",".join(headings[0] for headings in required.values())
        raise InputError(
            f"{path}, line {header.line}: no column for {' or '.join(map(repr, missing))}. "
            f"The header should read like {example}"
        )
    for column, place in header.places.items():
        if header.keys.count(header.keys[place]) > 1:
            raise InputError(f"{path}, line {header.line}: two columns are headed {column!r}")
    table = Table(text, header.delimiter, [], {column: [] for column in header.places})
    rows, width = split_rows(path, text.lines, header.delimiter, header.line), len(header.keys)
    for line, cells in islice(rows, most_rows):
        table.lines.append(line)
        if any(cells[width:]):
            raise table.error(-1, f"{len(cells)} values under {width} headings")
        for column, place in header.places.items():
            table.columns[column].append(cells[place] if place < len(cells) else "")
    return table
