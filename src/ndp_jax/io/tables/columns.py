"""Tables with a header, as spreadsheets save them."""

import csv
import io
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import islice
from operator import methodcaller
from pathlib import Path
from typing import Any

import numpy as np
from jaxtyping import Float

from ndp_jax.errors import InputError
from ndp_jax.io.tables.numbers import Blame, is_number, parse_numbers
from ndp_jax.io.tables.text import Text
from ndp_jax.io.tables.units import UNIT, words_of
from ndp_jax.phrases import as_it_looks, some

Headings = Mapping[str, Sequence[str]]
"""Each column's name in messages, and the headings that it may go by."""

DELIMITERS = (",", ";", "\t", "|", " ")
HEADER_WITHIN = 20
"""Lines of titles and notes that may stand above the header."""
ROWS_AT_ONCE = 50_000
_WHOLE = re.compile(r"(\d+)([.,]0+)?", re.ASCII)
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


@dataclass(frozen=True)
class Table:
    text: Text
    delimiter: str
    lines: list[int]
    """Each row's line in the file."""
    columns: dict[str, list[str]]
    headings: dict[str, str] = field(default_factory=dict)
    """As typed, with any unit from the row below."""

    @property
    def path(self) -> Path:
        return self.text.path

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {cause}")

    def only(self, rows: Sequence[int]) -> "Table":
        columns = {name: [cells[i] for i in rows] for name, cells in self.columns.items()}
        return replace(self, lines=[self.lines[i] for i in rows], columns=columns)

    def blame(self, column: str) -> Blame:
        return lambda row, cause: self.error(row, f"the {column} {cause}")

    def numbers(self, column: str, *, signed: bool = False) -> Float[np.ndarray, " rows"]:
        cells, decimal = self.columns[column], self.text.reading.decimal
        return parse_numbers(cells, self.delimiter, decimal, self.blame(column), signed=signed)


@dataclass(frozen=True)
class Header:
    line: int
    delimiter: str
    keys: list[str]
    places: dict[str, int]
    """Of the wanted columns that it has."""
    typed: list[str] = field(default_factory=list)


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


@lru_cache(1024)
def heading_key(heading: str) -> str:
    """`Travel time (min)` and `travel_time` are the same heading."""
    return re.sub(rf"(?<=\w) (in )?({UNIT})$| ", "", words_of(heading))


def plain_id(cell: str) -> str:
    """A spreadsheet or pandas may have saved the id 1 as 1.0."""
    return found[1] if (found := _WHOLE.fullmatch(cell)) else cell


def loose_id(cell: str) -> str:
    """Also without the leading zeros that a spreadsheet drops, and however accents are encoded."""
    return found[1].lstrip("0") or "0" if (found := _WHOLE.fullmatch(cell)) else as_it_looks(cell)


def by_loose_id(ids: Iterable[str]) -> dict[str, str]:
    """Without those that would then be alike."""
    found: dict[str, str | None] = {}
    for own in ids:
        found[loose_id(own)] = None if loose_id(own) in found else own
    return {loose: own for loose, own in found.items() if own}


def plain_ids(cells: list[str]) -> list[str]:
    """Only if all are whole numbers, so that 1.0 stays as it is beside 1.1."""
    return [*map(plain_id, cells)] if all(map(_WHOLE.fullmatch, cells)) else cells


def split_rows(
    path: Path, lines: Iterable[str], delimiter: str, skip: int = 0
) -> Iterator[tuple[int, list[str]]]:
    """The rows that are neither empty nor a note, each with its line number."""
    trim = " " if delimiter == "\t" else None
    source = (line.strip(trim) + "\n" for line in islice(lines, skip, None))
    if delimiter == " ":
        source = (re.sub("[\t\xa0]", " ", line) for line in source)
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
                keys = [heading_key(cell) for cell in cells]
                places = {
                    column: next(keys.index(h) for h in map(heading_key, headings) if h in keys)
                    for column, headings in wanted.items()
                    if set(map(heading_key, headings)) & set(keys)
                }
                if len(places) > len(best.places):
                    best = Header(number, delimiter, keys, places, cells)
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
    return _read_below(text, header, most_rows)


def _are_units(cells: Sequence[str]) -> bool:
    """Such as `,,minutes` or `id,id,[s]`. In a row of data, the numbers would be numbers."""
    words = [words_of(cell) for cell in cells]
    unit = rf"(in )?({UNIT}|passengers|persons)( (per )?\w+)?"
    stated = any(re.fullmatch(unit, word) for word in words[1:])
    dashes = not any(words) and all(cell and set(cell) <= set("-[]()") for cell in cells)
    return (stated or dashes) and not any(map(is_number, cells))


def _read_below(text: Text, header: Header, most_rows: int | None) -> Table:
    headings = {column: header.typed[place] for column, place in header.places.items()}
    table = Table(text, header.delimiter, [], {column: [] for column in headings}, headings)
    rows, width = split_rows(text.path, text.lines, header.delimiter, header.line), len(header.keys)
    for count, (line, cells) in enumerate(islice(rows, most_rows)):
        if any(cells[width:]):
            raise InputError(
                f"{text.path}, line {line}: {len(cells)} values under {width} headings"
            )
        cells += [""] * (width - len(cells))
        if count == 0 and _are_units(cells):
            for column, place in header.places.items():
                headings[column] += f" {cells[place]}"
            continue
        table.lines.append(line)
        for column, place in header.places.items():
            table.columns[column].append(cells[place])
        if count == 1 and most_rows is None and _add_plain_rows(table, header, line):
            break
    return table


def _add_plain_rows(table: Table, header: Header, after: int) -> bool:
    """Take the rest of a large table at once, if it has nothing to trim, unquote or leave out."""
    lines, mark, width = table.text.lines[after:], header.delimiter, len(header.keys)
    lines = [*map(methodcaller("rstrip", "\r\n"), lines[:-1] if lines[-1:] == [""] else lines)]
    body = f"{mark}{mark.join(lines)}{mark}"
    special = (*"\"'#", f"{mark} ", f" {mark}")
    if mark not in ",;" or not body.isprintable() or any(part in body for part in special):
        return False
    if set(map(methodcaller("count", mark), lines)) != {width - 1} or mark * (width - 1) in lines:
        return False
    for first in range(0, len(lines), ROWS_AT_ONCE):
        cells = mark.join(lines[first : first + ROWS_AT_ONCE]).split(mark)
        for column, place in header.places.items():
            table.columns[column].extend(map(sys.intern, cells[place::width]))
    table.lines.extend(range(after + 1, after + 1 + len(lines)))
    return True


def read_all_columns(text: Text, most_rows: int | None = None) -> Table:
    """Under their own headings, which are the first of the widest rows."""
    numbered = ((number, line) for number, line in enumerate(text.lines, 1) if line.strip())
    filled = islice(numbered, HEADER_WITHIN)
    rows = [
        (number, delimiter, cells)
        for number, line in filled
        for delimiter in DELIMITERS[:-1]
        for _, cells in split_rows(text.path, [line[:10_000]], delimiter)
    ]
    if not rows:
        raise InputError(f"{text.path}: no table in it")
    number, delimiter, cells = max(
        rows, key=lambda row: (sum(bool(c) and not is_number(c) for c in row[2]), -row[0])
    )
    places = {cell: place for place, cell in reversed(list(enumerate(cells)))}
    in_order = dict(sorted(places.items(), key=lambda x: x[1]))
    return _read_below(text, Header(number, delimiter, cells, in_order, cells), most_rows)


def table_of(text: Text, rows: Sequence[tuple[int, list[str]]], places: Mapping[str, int]) -> Table:
    """Of a format whose columns have fixed places. Each row comes with its line."""
    columns = {
        name: [cells[at] if at < len(cells) else "" for _, cells in rows]
        for name, at in places.items()
    }
    return Table(text, ";", [line for line, _ in rows], columns)


def pick_column(path: Path, columns: Mapping[str, Any], asked: str | None, flag: str) -> str | None:
    for name in columns if asked else ():
        alike = asked not in columns and heading_key(name) == heading_key(asked or "")
        if name == asked or alike:
            return name
    if asked:
        raise InputError(
            f"{path}: no column {asked!r} for {flag}. It has {some(list(columns), 30)}."
        )
    return None
