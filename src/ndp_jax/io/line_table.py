"""today.csv and rail.csv: a row for each one-way line, made to be edited in a spreadsheet."""

import csv
import io
import math
from collections.abc import Iterable, Sequence

from ndp_jax.city.city import City
from ndp_jax.city.line import Line
from ndp_jax.errors import InputError
from ndp_jax.io.tables.columns import Table, find_header, format_table, read_table
from ndp_jax.io.tables.numbers import parse_numbers
from ndp_jax.io.tables.text import Text
from ndp_jax.network.headways import leg_minutes
from ndp_jax.phrases import counted

MOST_LINES = 10_000
MOST_CALLS = 2000
ACCESS = "both", "on", "off"
_REQUIRED = {"headway": ("headway", "headwaymin", "every"), "stops": ("stops",)}
_OPTIONAL = {
    "line": ("line", "name", "route"),
    "times": ("times",),
    "holds": ("holds",),
    "access": ("access",),
}


def _joined(items: Iterable[str | float]) -> str:
    """Not by dashes or commas, of which a spreadsheet would make a date or a number."""

    def word(item: str | float) -> str:
        if not isinstance(item, str):
            return f"{round(item, 4):.10g}"
        csv.writer(text := io.StringIO(), delimiter=">", lineterminator="").writerow([item])
        return text.getvalue()

    return " > ".join(map(word, items))


def format_lines(city: City, lines: Sequence[Line]) -> str:
    names = city.names or city.ids
    rows = (
        [
            line.name,
            names[line.stops[0]],
            names[line.stops[-1]],
            round(line.headway, 4),
            _joined(city.ids[stop] for stop in line.stops),
            _joined(line.legs),
            _joined(line.holds) if any(line.holds) else "",
            _joined(line.access) if set(line.access) - {"both"} else "",
        ]
        for line in lines
    )
    header = ["line", "from", "to", "headway", "stops", "times", "holds", "access"]
    return format_table([header, *rows], for_excel=True)


def holds_lines(text: Text) -> bool:
    """Whether this is such a table, even with a column missing, and not a route file."""
    header = find_header(text, _REQUIRED | {"times": ("times",)})
    return len(header.places) >= 2 and "stopids" not in header.keys


def _items(table: Table, column: str, row: int, count: int | None = None) -> list[str]:
    cell = table.columns[column][row] if column in table.columns else ""
    try:
        rows = csv.reader([cell.replace('" >', '">')], delimiter=">", skipinitialspace=True)
        items = [item.strip() for item in next(rows, [])]
    except csv.Error:
        raise table.error(row, f"the {column} run over several lines") from None
    if items and count is not None and len(items) != count:
        raise table.error(
            row, f"{len(items)} {column}, where its stops need {count}. Mend the cell, or empty it."
        )
    return items


def _minutes(table: Table, column: str, row: int, count: int) -> list[float]:
    # These are never thousands, so either mark is a decimal one.
    cells = [cell.replace(",", ".") for cell in _items(table, column, row, count)]

    def blame(_: int, cause: str) -> InputError:
        return table.error(row, f"one of the {column} {cause}")

    minutes = parse_numbers(cells, ",", "point", blame, signed=False)
    if minutes.max(initial=0) > 1e6:
        raise table.error(row, f"one of the {column} is too large ({minutes.max():g})")
    return minutes.tolist()


def _line(table: Table, city: City, row: int, headway: float) -> Line:
    named = _items(table, "stops", row)
    if not 2 <= len(named) <= MOST_CALLS:
        found = counted(len(named), "stop")
        raise table.error(row, f"{found}; a line has 2 to {MOST_CALLS}, as in A > B > C")
    if unknown := [stop for stop in named if stop not in city.index]:
        raise table.error(row, f"unknown stop {unknown[0]!r} in {city.name}")
    if not 0.01 <= headway <= 1e6:
        raise table.error(row, f"the headway is {headway:g}. To cut a line, delete its row.")
    stops, count = [city.index[stop] for stop in named], len(named)
    legs = _minutes(table, "times", row, count - 1) or leg_minutes(city, stops)
    if math.inf in legs:
        raise table.error(row, "no street joins two of its stops, so it needs times")
    access = [word.lower() for word in _items(table, "access", row, count)]
    if odd := [word for word in access if word not in ACCESS]:
        raise table.error(row, f"the access {odd[0]!r} is none of {', '.join(ACCESS)}")
    name = table.columns["line"][row] if "line" in table.columns else ""
    holds = _minutes(table, "holds", row, count)
    return Line(stops, legs, headway, name or str(row + 1), holds, access)


def read_lines(text: Text, city: City) -> list[Line]:
    table = read_table(text, _REQUIRED, _OPTIONAL, most_rows=MOST_LINES + 1)
    if len(table.lines) > MOST_LINES:
        raise table.error(-1, f"more than the limit of {MOST_LINES} lines")
    return [_line(table, city, row, float(h)) for row, h in enumerate(table.numbers("headway"))]
