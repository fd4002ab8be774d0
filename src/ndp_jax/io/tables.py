"""Tables with a header, as spreadsheets save them."""

import csv
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ndp_jax.errors import InputError
from ndp_jax.io.text import read_lines

Headings = Mapping[str, Sequence[str]]
"""Each column's name in messages, and the headings that it may go by."""

DELIMITERS = (",", ";", "\t", "|", " ")
HEADER_WITHIN = 20
"""Lines of titles and notes that may stand above the header."""
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
"""1,234 or 1.234: a decimal, or a whole number with its thousands marked."""


@dataclass(frozen=True)
class Table:
    path: Path
    delimiter: str
    lines: list[int]
    """Each row's line in the file."""
    columns: dict[str, list[str]]

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {cause}")

    def numbers(self, column: str, *, signed: bool = False) -> list[float]:
        """A column of finite numbers, with decimal points or decimal commas."""
        cells = self.columns[column]
        mark, values = self._decimal_mark(column), []
        thousands = re.escape("." if mark == "," else ",")
        grouped = re.compile(
            rf"[+-]?\d{{1,3}}([{thousands}\s'\u2019]\d{{3}})+({re.escape(mark)}\d*)?"
        )
        for row, cell in enumerate(cells):
            text = cell.replace("\u2212", "-")
            if grouped.fullmatch(text):
                text = re.sub(rf"[{thousands}\s'\u2019]", "", text)
            if mark == ",":
                text = text.translate({ord(","): ".", ord("."): ","})
            if not _PLAIN.fullmatch(text) or not math.isfinite(value := float(text)):
                found = f"is {cell!r}, which is not a number" if cell else "is empty"
                raise self.error(row, f"the {column} {found}")
            if value < 0 and not signed:
                raise self.error(row, f"the {column} is negative ({cell})")
            values.append(value)
        return values

    def _decimal_mark(self, column: str) -> str:
        """The first cell that can be read only one way decides for its column."""
        unsure = None
        for row, cell in enumerate(self.columns[column]):
            marks = [c for c in cell if c in ".,"]
            if marks and not _EITHER.fullmatch(cell):
                repeated = marks.count(marks[-1]) > 1
                return {",": ".", ".": ","}[marks[-1]] if repeated else marks[-1]
            usual = marks == ["."] and self.delimiter != ";"
            if marks and not usual and unsure is None:
                unsure = row
        if unsure is not None:
            raise self.error(
                unsure,
                f"the {column} {self.columns[column][unsure]} could be a decimal or thousands. "
                "Save the column without thousands separators, or with 2 or 4 decimals.",
            )
        return "."


def _key(heading: str) -> str:
    """`Travel time (min)` and `travel_time` are the same heading."""
    return re.sub(r"\((min\w*|trips|deg\w*|k?m)\)|[\W_]", "", heading.lower())


def _rows(
    path: Path, lines: Sequence[str], delimiter: str, skip: int
) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not empty, each with its line number."""
    trim = " " if delimiter == "\t" else None
    source = (line.strip(trim) + "\n" for line in lines[skip:])
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if any(cells := [cell.strip() for cell in cells]):
                yield skip + reader.line_num, cells
    except csv.Error:
        raise InputError(
            f"{path}, line {skip + reader.line_num}: a quote is never closed"
        ) from None


def read_table(path: Path, required: Headings, optional: Headings | None = None) -> Table:
    """Find the header and the delimiter, and read these columns as text."""
    lines, wanted = read_lines(path), {**required, **(optional or {})}
    best: tuple[int, str, list[str], dict[str, int]] = 0, ",", [], {}
    for number, line in enumerate(lines[:HEADER_WITHIN], 1):
        for delimiter in DELIMITERS:
            for _, cells in _rows(path, [line[:10_000]], delimiter, 0):
                keys = [_key(cell) for cell in cells]
                found = {
                    column: next(keys.index(h) for h in headings if h in keys)
                    for column, headings in wanted.items()
                    if set(headings) & set(keys)
                }
                if len(found) > len(best[3]):
                    best = number, delimiter, keys, found
    number, delimiter, keys, found = best
    if missing := [column for column in required if column not in found]:
        example = ",".join(headings[0] for headings in required.values())
        raise InputError(
            f"{path}, line {max(number, 1)}: no column for {' or '.join(map(repr, missing))}. "
            f"The header should read like {example}"
        )
    for column, place in found.items():
        if keys.count(keys[place]) > 1:
            raise InputError(f"{path}, line {number}: two columns are headed {column!r}")
    table = Table(path, delimiter, [], {column: [] for column in found})
    for line_number, cells in _rows(path, lines, delimiter, number):
        if cells[0].startswith("#") and not any(cells[1:]):
            continue
        table.lines.append(line_number)
        if any(cells[len(keys) :]):
            raise table.error(-1, f"{len(cells)} values under {len(keys)} headings")
        for column, place in found.items():
            table.columns[column].append(cells[place] if place < len(cells) else "")
    return table
