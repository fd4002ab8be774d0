"""Square matrices, with or without labels, and the coordinates that go with them."""

import re
from dataclasses import dataclass
from itertools import dropwhile, islice

import numpy as np
from jaxtyping import Float

from ndp_jax.city.city import MOST_STOPS
from ndp_jax.errors import InputError, notice
from ndp_jax.formats.tables.columns import HEADER_WITHIN, plain_ids, split_rows
from ndp_jax.formats.tables.numbers import NOTHING, parse_numbers
from ndp_jax.formats.tables.text import Text
from ndp_jax.formats.tables.units import MINUTES_IN, clock_minutes, has_clock_times, time_unit

_NOTHING = NOTHING | {"inf", "+inf", "infinity", "\u221e"}
PLAIN_TOTAL = re.compile("(grand )?totals?", re.I)
"""Unlike some labels of a `TOTAL`, these are no one's name."""
TOTAL = re.compile(
    r"(grand |row |column )?totals?( \w+)?|sum|all|entries|exits|boardings|alightings", re.I
)
_TO = r"exit|destination|alight|\bto\b"
_FROM = r"entry|entries|origin|board|\bfrom\b"
_NUMBER = re.compile(r"[+\u2212-]?[.,]*\d[\d.,]*([eE][+-]?\d+)?|\d+(:[\d.,]+)+")
Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Matrix:
    labels: list[str] | None
    lines: list[int]
    """Each row's line in the file."""
    values: Float[np.ndarray, "n n"]
    """NaN where a cell is empty, or says in words that there is nothing."""
    turned: bool = False
    """Whether the rows are destinations."""
    minutes: float = 1.0
    """In one unit of the values, if they are times."""


def _rows(text: Text) -> tuple[str, list[Row]]:
    """The delimiter, and the rows below any title."""
    filled = [number for number, line in enumerate(text.lines) if line.strip(",; \t")]
    last = min(filled[-3:], default=0)

    def fit(delimiter: str) -> tuple[bool, int]:
        # A decimal comma splits a row into more cells than its true delimiter does, but some
        # of those cells are then no numbers.
        rows = [cells for _, cells in split_rows(text, delimiter, last)]
        cells = [cell for row in rows for cell in row[1:]]
        numbers = sum(bool(_NUMBER.fullmatch(c)) or c.lower() in _NOTHING for c in cells)
        first_alone = not any(mark in row[0] for row in rows for mark in ";\t")
        return numbers == len(cells) > 0 and first_alone, numbers

    delimiter = max(text.delimiters, key=fit)
    widest = max((len(cells) for _, cells in split_rows(text, delimiter, last)), default=0)
    if widest > MOST_STOPS + 2:
        raise InputError(f"{text.path}: {widest} columns; a city has at most {MOST_STOPS} stops")

    def is_title(row: Row) -> bool:
        cells = row[1]
        words = not any(_NUMBER.fullmatch(cell) for cell in cells[1:])
        alone = len(cells) == 1 or (widest > 3 and words and not any(cells[widest // 2 + 1 :]))
        return alone or (delimiter == " " and words and len(cells) not in (widest, widest - 1))

    rows = dropwhile(is_title, split_rows(text, delimiter))
    return delimiter, list(islice(rows, MOST_STOPS + HEADER_WITHIN))


def is_wide(text: Text) -> bool:
    """Whether the file has the shape of a matrix, and not that of a list of pairs."""
    rows = _rows(text)[1]
    return len(rows) >= 2 and len(rows[-1][1]) >= min(len(rows), 6)


def _split_labels(text: Text, rows: list[Row]) -> tuple[list[str] | None, list[Row]]:
    """The labels if there are any, and the rows without them, in the order of the columns."""
    (line, top), below = rows[0], rows[1:]
    down, filled = [cells[0] for _, cells in below], [cell for cell in top if cell]
    across = filled[-len(below) :] if len(filled) <= len(rows) else filled[1:]
    # A symmetric matrix also has the same first row and column, but it starts with a number.
    cornered = not (_NUMBER.fullmatch(top[0]) or top[0].lower() == "inf") or len(top) < len(rows)
    counted = [[str(first + i) for i in range(len(below))] for first in (0, 1)]
    cornered |= len(below) > 2 and top[1:] == down and down in counted
    if len(filled) == len(below) and top[0] and all(len(c) == len(top) for _, c in below):
        return filled, below
    blank = top[0].lower() in _NOTHING and any(cell.lower() in _NOTHING for cell in down)
    if blank or not cornered:
        return None, rows
    if len(across) != len(below):
        raise InputError(
            f"{text.path}, line {line}: {len(across)} columns, but {len(below)} rows follow"
        )
    by_label = {cells[0]: (number, cells[1:]) for number, cells in below}
    for label in across:
        if label not in by_label:
            raise InputError(f"{text.path}, line {line}: the column {label!r} has no row")
    return across, [by_label[label] for label in across]


def _without_totals(rows: list[Row]) -> list[Row]:
    """A last row or column that is labelled as a total, with ids made plain."""
    (line, top), below = rows[0], rows[1:]
    if len(below) > 2 and TOTAL.fullmatch(below[-1][1][0]):
        below = below[:-1]
    last = max((i for i, cell in enumerate(top) if cell), default=0)
    if last > 2 and TOTAL.fullmatch(top[last]):
        spare = len(top) < len(below[0][1])
        top, below = top[:last], [(number, cells[: last + spare]) for number, cells in below]
    if not _NUMBER.fullmatch(top[0]) and top[0].lower() != "inf":
        down = plain_ids([cells[0] for _, cells in below])
        top = [top[0], *plain_ids([cell for cell in top[1:] if cell])] if all(top[1:]) else top
        labelled = zip(below, down, strict=True)
        below = [(number, [label, *cells[1:]]) for (number, cells), label in labelled]
    return [(line, top), *below]


def _rows_are_destinations(text: Text, titles: list[str], corner: str) -> bool:
    """As in `Exit stations, Entry stations->` or `to \\ from`: the rows are named first."""
    if text.reading.rows:
        return text.reading.rows == "destinations"
    for words in (corner, *titles[-1:]):
        to, since = (re.search(pattern, words, re.I) for pattern in (_TO, _FROM))
        if to and since:
            if turned := to.start() < since.start():
                read = f"{text.path}: its rows are read as destinations ({to[0]!r})"
                notice(f"{read}. If they are not, pass --rows origins.")
            return turned
    return False


def read_matrix(text: Text, what: str) -> Matrix:
    """`what` names the values in messages. They may be negative."""
    delimiter, rows = _rows(text)
    if len(rows) < 2:
        raise InputError(f"{text.path}: no matrix in it")
    above = text.lines[: rows[0][0] - 1], rows[0][1][0]
    labels, rows = _split_labels(text, _without_totals(rows))
    n = len(rows)
    if labels and len(set(labels)) < n:
        twice = next(label for label in labels if labels.count(label) > 1)
        raise InputError(f"{text.path}: two columns are labelled {twice!r}")
    if not 2 <= n <= MOST_STOPS:
        raise InputError(f"{text.path}: {n} rows; a city has 2 to {MOST_STOPS} stops")
    for line, cells in rows:
        if len(cells) < n or any(cells[n:]):
            raise InputError(
                f"{text.path}, line {line}: {len(cells)} values in a matrix of {n} rows"
            )
    flat = [cell for _, cells in rows for cell in cells[:n]]
    nothing = {cell for cell in set(flat) if cell.lower() in _NOTHING}

    def blame(position: int, cause: str) -> InputError:
        where = f"line {rows[position // n][0]}, value {position % n + 1}"
        return InputError(f"{text.path}, {where}: the {what} {cause}")

    numbers = ["0" if cell in nothing else cell for cell in flat]
    stated = (time_unit(cell) for line in (*above[0], above[1]) for cell in line.split(delimiter))
    unit = next(filter(None, stated), text.reading.time_unit) if what != "demand" else None
    if what != "demand" and has_clock_times(numbers):
        values, unit = clock_minutes(numbers, unit, blame), None
    else:
        values = parse_numbers(numbers, delimiter, text.reading.decimal, blame, signed=True)
    values[[cell in nothing for cell in flat]] = np.nan
    turned = what == "demand" and _rows_are_destinations(text, *above)
    lines, minutes = [line for line, _ in rows], MINUTES_IN[unit or "minutes"]
    return Matrix(labels, lines, values.reshape(n, n), turned, minutes)


def read_coordinates(text: Text, n: int) -> Float[np.ndarray, "n 2"]:
    """Two numbers for each stop in turn, perhaps after its number, below a count or a header."""
    delimiter, rows = _rows(text)
    rows = [(line, [cell for cell in cells if cell][-2:]) for line, cells in rows]
    rows = list(dropwhile(lambda row: not all(map(_NUMBER.fullmatch, row[1])), rows))
    if len(rows) != n:
        raise InputError(f"{text.path}: {len(rows)} positions for {n} stops")

    def blame(position: int, cause: str) -> InputError:
        return InputError(f"{text.path}, line {rows[position // 2][0]}: a coordinate {cause}")

    cells = [cell for _, pair in rows for cell in [*pair, ""][:2]]
    return parse_numbers(cells, delimiter, text.reading.decimal, blame, signed=True).reshape(n, 2)
