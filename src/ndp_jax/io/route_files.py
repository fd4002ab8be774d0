"""Route files: the literature's text format, and our own result.json."""

import csv
import io
import json
import re
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path

from ndp_jax.errors import InputError
from ndp_jax.io.text import read_lines
from ndp_jax.problem.city import City

RESULT_VERSION = 1
SEPARATORS = ("-", ",", ";", "\t", " ", "\u2013")
LONGEST_LINE = 100_000
_NUMBER = re.compile(r"\d+([.,]\d+)?", re.ASCII)


@dataclass
class RouteSet:
    """Routes as indices of the city's stops."""

    title: str = ""
    routes: list[list[int]] = field(default_factory=list)


def format_routes(title: str, routes: Sequence[Sequence[str]]) -> str:
    """A title, the number of routes, and a route a line. Ids with a dash or a quote are quoted."""
    text = io.StringIO()
    csv.writer(text, delimiter="-", lineterminator="\n").writerows(routes)
    return f"{' '.join(title.split())}\n{len(routes)}\n{text.getvalue()}"


def index_routes(city: City, routes: object, source: str) -> list[list[int]]:
    """Check lists of stop ids that come from Python or JSON."""
    try:
        lists = [None if isinstance(r, str) else [str(stop) for stop in r] for r in routes]  # type: ignore[attr-defined]
    except TypeError:
        lists = []
    if not lists or not all(lists):
        raise InputError(f"{source}: expected a list of routes, each a list of stop ids")
    return [_index(city, r or [], f"{source}, route {i}") for i, r in enumerate(lists, 1)]


def _index(city: City, stops: Sequence[str], where: str) -> list[int]:
    for stop in stops:
        if stop not in city.index:
            from_zero = stop == "0" and "1" in city.index
            hint = " Its stops are not numbered from 0." if from_zero else ""
            raise InputError(f"{where}: unknown stop {stop!r} in {city.name}.{hint}")
    return [city.index[stop] for stop in stops]


def _split(city: City, line: str) -> list[str]:
    """Split at whichever separator gives the most known stops."""

    def at(separator: str) -> list[str]:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        return [cell.strip() for cell in cells if cell.strip()]

    def fit(stops: list[str]) -> tuple[bool, int]:
        known = sum(stop in city.index for stop in stops)
        return known == len(stops), known

    return max(filter(None, map(at, SEPARATORS)), key=fit, default=[line])


@dataclass(frozen=True)
class _Row:
    where: str
    text: str
    stops: list[str]
    after_gap: bool

    @property
    def is_number(self) -> bool:
        return len(self.stops) == 1 and _NUMBER.fullmatch(self.stops[0]) is not None


def _rows(path: Path, city: City, lines: list[str]) -> deque[_Row]:
    # Spreadsheets pad short rows with separators.
    filled = {i: text for i, line in enumerate(lines, 1) if (text := line.strip(",; \t"))}
    double_spaced = not any(i + 1 in filled for i in filled)
    rows: deque[_Row] = deque()
    for number, text in filled.items():
        where = f"{path}, line {number}"
        if len(text) > LONGEST_LINE:
            raise InputError(f"{where}: too long to be a route")
        stops = _split(city, text)
        if not text.startswith("#") or stops[0] in city.index:
            rows.append(_Row(where, text, stops, number - 1 not in filled and not double_spaced))
    return rows


def _is_title(city: City, rows: deque[_Row]) -> bool:
    """Whether the first row is words, rather than a route with a mistake in it."""
    row = rows[0]
    known = sum(stop in city.index for stop in row.stops)
    if row.is_number:
        return False
    if len(rows) > 1 and rows[1].is_number and known < len(row.stops):
        return True
    return 2 * known <= len(row.stops) and not (
        re.fullmatch(r"[\d\s,;-]+", row.text) or row.stops[0] in city.index
    )


def _take_set(city: City, rows: deque[_Row]) -> RouteSet:
    """Consume a title, a count, routes and frequencies. All but the routes may be left out."""
    first, titles, count = rows[0], [], None
    while rows and _is_title(city, rows):
        titles.append(rows.popleft().text)
    if rows and rows[0].is_number:
        count = rows.popleft()
        if not count.stops[0].isdigit():
            raise InputError(f"{count.where}: {count.text} is no route, and no count of routes")
    taken: list[_Row] = []
    if count:
        while rows and len(taken) < int(count.stops[0]):
            if rows[0].after_gap and _is_title(city, rows):
                break
            taken.append(rows.popleft())
        more = rows and not (rows[0].after_gap or rows[0].is_number or _is_title(city, rows))
        if more or len(taken) < int(count.stops[0]):
            found = "more" if more else len(taken)
            raise InputError(f"{count.where}: announces {count.text} routes, but {found} follow")
    else:
        while rows and not rows[0].is_number and not (taken and rows[0].after_gap):
            taken.append(rows.popleft())
    if not taken:
        raise InputError(f"{first.where}: no route of {city.name} at or after {first.text[:40]!r}")
    routes = [_index(city, row.stops, row.where) for row in taken]
    frequencies = list(takewhile(lambda row: row.is_number, rows))
    if len(frequencies) >= len(routes):
        for _ in routes:
            rows.popleft()
    return RouteSet(" ".join(titles), routes)


def _read_text(path: Path, city: City, lines: list[str]) -> list[RouteSet]:
    if not (rows := _rows(path, city, lines)):
        raise InputError(f"{path}: no routes in it")
    sets = []
    while rows:
        sets.append(_take_set(city, rows))
    return sets


def read_route_sets(path: Path, city: City) -> list[RouteSet]:
    lines = read_lines(path)
    text = "\n".join(lines)
    if path.suffix.lower() != ".json" and not re.match(r'\s*\{\s*"', text):
        return _read_text(path, city, lines)
    try:
        content = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not JSON ({error.msg})") from None
    content = content if isinstance(content, dict) else {"routes": content}
    if content.get("format_version", RESULT_VERSION) not in range(1, RESULT_VERSION + 1):
        raise InputError(f"{path}: this result needs a newer ndp-jax")
    return [RouteSet(routes=index_routes(city, content.get("routes"), str(path)))]
