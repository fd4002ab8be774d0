"""today.csv and rail.csv: a row for each one-way line, made to be edited in a spreadsheet."""

import csv
import io
import math
from collections.abc import Iterable, Sequence

from ndp_jax.city.city import City
from ndp_jax.city.line import Line
from ndp_jax.city.network.headways import leg_minutes
from ndp_jax.errors import InputError, notice
from ndp_jax.formats.tables.columns import Table, find_header, format_table, heading_key, read_table
from ndp_jax.formats.tables.numbers import parse_numbers
from ndp_jax.formats.tables.text import Text
from ndp_jax.formats.tables.units import MINUTES_IN, time_unit
from ndp_jax.phrases import counted, some

MOST_LINES = 10_000
MOST_CALLS = 2000
ACCESS = "both", "on", "off"
_REQUIRED = {"headway": ("headway", "headwaymin", "every"), "stops": ("stops",)}
_OPTIONAL = {
    "line": ("line", "name", "route"),
    "times": ("times", "time", "minutes"),
    "holds": ("holds", "hold"),
    "access": ("access",),
    "onward": ("onward",),
    "pause": ("pause",),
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
    names, stays = city.names or city.ids, any(line.onward for line in lines)
    rows = (
        [
            "'" * line.name.startswith("#") + line.name,
            names[line.stops[0]],
            names[line.stops[-1]],
            round(line.headway, 4),
            _joined(city.ids[stop] for stop in line.stops),
            _joined(line.legs),
            _joined(line.holds) if any(line.holds) else "",
            _joined(line.access) if set(line.access) - {"both"} else "",
            *([line.onward, line.pause if line.onward else ""] * stays),
        ]
        for line in lines
    )
    header = ["line", "from", "to", "headway", "stops", "times", "holds", "access"]
    return format_table([header + ["onward", "pause"] * stays, *rows], for_excel=True)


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


def _unit(table: Table, column: str) -> float:
    return MINUTES_IN[time_unit(table.headings.get(column, "")) or "minutes"]


def _minutes(table: Table, column: str, row: int, count: int) -> list[float]:
    # These are never thousands, so either mark is a decimal one.
    cells = [cell.replace(",", ".") for cell in _items(table, column, row, count)]

    def blame(_: int, cause: str) -> InputError:
        return table.error(row, f"one of the {column} {cause}")

    minutes = parse_numbers(cells, ",", "point", blame, signed=False)
    if minutes.max(initial=0) > 1e6:
        raise table.error(row, f"one of the {column} is too large ({minutes.max():g})")
    return (minutes * _unit(table, column)).tolist()  # type: ignore[no-any-return]


def _line(table: Table, city: City, row: int, headway: float) -> Line:
    named = _items(table, "stops", row)
    if not 2 <= len(named) <= MOST_CALLS:
        found = counted(len(named), "stop")
        raise table.error(row, f"{found}; a line has 2 to {MOST_CALLS}, as in A > B > C")
    named = list(map(city.spelt, named))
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
    name = name[name.startswith("'#") :]
    holds = _minutes(table, "holds", row, count)
    onward = table.columns["onward"][row] if "onward" in table.columns else ""
    stay = onward, sum(_minutes(table, "pause", row, 1))
    return Line(stops, legs, headway, name or str(row + 1), holds, access, *stay)


def read_lines(text: Text, city: City) -> list[Line]:
    table = read_table(text, _REQUIRED, _OPTIONAL, most_rows=MOST_LINES + 1)
    if len(table.lines) > MOST_LINES:
        raise table.error(-1, f"more than the limit of {MOST_LINES} lines")
    known = {"", "from", "to", *map(heading_key, table.headings.values())}
    if unread := [
        x for x in find_header(text, _REQUIRED | _OPTIONAL).typed if heading_key(x) not in known
    ]:
        notice(f"{text.path}: these columns are not read: {some(unread)}.")
    struck = [x for x in table.lines if text.lines[x - 1].lstrip(' "').startswith("#")]
    if 0 < len(struck) < len(table.lines):  # Else that is how the lines are named.
        notice(f"{text.path}: left out what begins with #, on line {some([*map(str, struck)])}.")
        table = table.only([i for i, x in enumerate(table.lines) if x not in struck])
    headways = table.numbers("headway") * _unit(table, "headway")
    return [_line(table, city, row, float(every)) for row, every in enumerate(headways)]
