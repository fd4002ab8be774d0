"""Tables with a header, as spreadsheets save them."""

import csv
import io
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import islice, product
from operator import methodcaller
from pathlib import Path
from typing import Any, Self

import numpy as np
from jaxtyping import Float

from ndp_jax.errors import InputError
from ndp_jax.formats.tables.numbers import Blame, is_number, parse_numbers
from ndp_jax.formats.tables.text import Text
from ndp_jax.formats.tables.units import UNIT, words_of
from ndp_jax.phrases import as_it_looks, some

Headings = Mapping[str, Sequence[str]]
"""Each column's name in messages, and the headings that it may go by."""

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
    typed: list[str]
    places: dict[str, int] = field(default_factory=dict)
    """Of the wanted columns that it has."""

    @cached_property
    def keys(self) -> list[str]:
        return [heading_key(cell) for cell in self.typed]

    @property
    def words(self) -> int:
        return sum(bool(cell) and not is_number(cell) for cell in self.typed)

    def finding(self, wanted: Headings) -> Self:
        places = {}
        for column, headings in wanted.items():
            if known := [key for key in map(heading_key, headings) if key in self.keys]:
                places[column] = self.keys.index(known[0])
        return replace(self, places=places)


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


def _split(text: Text, delimiter: str, span: slice) -> Iterator[tuple[int, Sequence[str]]]:
    if text.cells:
        yield from enumerate(text.cells[span], span.start + 1)
        return
    trim = " " if delimiter == "\t" else None
    source = (line.strip(trim) + "\n" for line in islice(text.lines, span.start, span.stop))
    if delimiter == " ":
        source = (re.sub("[\t\xa0]", " ", line) for line in source)
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    try:
        yield from ((span.start + reader.line_num, typed) for typed in reader)
    except csv.Error:
        line = span.start + reader.line_num
        raise InputError(f"{text.path}, line {line}: a quote is never closed") from None


def split_rows(
    text: Text, delimiter: str, skip: int = 0, last: int | None = None
) -> Iterator[tuple[int, list[str]]]:
    """The rows that are neither empty nor a note, each with its line number."""
    for number, typed in _split(text, delimiter, slice(skip, last)):
        cells = [_as_typed(cell) for cell in typed]
        if any(cells[1:]) or (cells and cells[0][:1] not in ("", "#")):
            yield number, cells


def possible_headers(text: Text, *, by_spaces: bool = False) -> list[Header]:
    """Each of the first lines, split at each delimiter. The caller knows which makes most sense."""
    filled = (number for number, line in enumerate(text.lines, 1) if line.strip())
    numbers = list(islice(filled, HEADER_WITHIN))
    top = replace(text, lines=[line[:10_000] for line in text.lines[: max(numbers, default=0)]])
    return [
        Header(number, delimiter, cells)
        for number, delimiter in product(numbers, text.delimiters)
        if by_spaces or delimiter != " "
        for _, cells in split_rows(top, delimiter, number - 1, number)
    ]


def wordiest(text: Text, merit: Callable[[Header], bool] = lambda _: True) -> Header:
    """The first line with most words that are no numbers, among those with this `merit` if any."""
    if not (headers := possible_headers(text)):
        raise InputError(f"{text.path}: no table in it")
    return max(headers, key=lambda header: (merit(header), header.words))


def find_header(text: Text, wanted: Headings) -> Header:
    """The line, and the delimiter, that give the most of the wanted headings."""
    headers = (header.finding(wanted) for header in possible_headers(text, by_spaces=True))
    return max([Header(1, ",", []), *headers], key=lambda header: len(header.places))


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
    rows, width = split_rows(text, header.delimiter, header.line), len(header.keys)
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
    """Under their own headings."""
    header = wordiest(text)
    places = {cell: header.typed.index(cell) for cell in header.typed}
    return _read_below(text, replace(header, places=places), most_rows)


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
