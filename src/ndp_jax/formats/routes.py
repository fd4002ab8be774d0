"""Route files: the literature's text format, and our own result.json and front.json."""

import csv
import io
import math
import os
import re
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise, takewhile
from pathlib import Path
from typing import Any

from ndp_jax.city.city import City
from ndp_jax.city.network.impossible import check_streets
from ndp_jax.city.network.network import Network, RouteList
from ndp_jax.city.reading import DETECT, Reading
from ndp_jax.errors import InputError, notice
from ndp_jax.formats.documents import parse_document
from ndp_jax.formats.line_table import holds_lines, read_lines
from ndp_jax.formats.tables.columns import plain_id
from ndp_jax.formats.tables.sources import read_source
from ndp_jax.formats.tables.text import Text
from ndp_jax.phrases import some

RESULT_VERSION = 3
SEPARATORS = ("-", ",", ";", "\t", " ", "\xa0", "\u2013")
LONGEST_LINE = 100_000
_NUMBER = re.compile(r"\d+([.,]\d+)?", re.ASCII)


def format_routes(
    title: str, routes: Sequence[Sequence[str]], headways: Sequence[float] = ()
) -> str:
    """A title, the number of routes, and a route a line, and each one's buses an hour.

    Ids with a dash or a quote are quoted.
    """
    text = io.StringIO()
    csv.writer(text, delimiter="-", lineterminator="\n").writerows(routes)
    text.writelines(f"{round(60 / headway, 10)}\n" for headway in headways)
    return f"{' '.join(title.split())}\n{len(routes)}\n{text.getvalue()}"


def index_routes(city: City, routes: object, source: str) -> list[list[int]]:
    """Check lists of stop ids that come from Python or JSON."""
    try:
        # Alternative tools write each route as an object.
        routes = [r.get("nodes", r.get("stops")) if isinstance(r, dict) else r for r in routes]  # type: ignore[attr-defined]
        lists = [None if isinstance(r, str) else [str(stop) for stop in r or ()] for r in routes]
    except TypeError:
        lists = []
    if not lists or not all(lists):
        raise InputError(f"{source}: expected a list of routes, each a list of stop ids")
    return [_index(city, r or [], f"{source}, route {i}") for i, r in enumerate(lists, 1)]


def _index(city: City, stops: Sequence[str], where: str) -> list[int]:
    stops = [stop if stop in city.index else city.spelt(plain_id(stop)) for stop in stops]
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
        return [city.spelt(cell.strip()) for cell in cells if cell.strip()]

    def fit(stops: list[str]) -> tuple[bool, int]:
        known = sum(stop in city.index or plain_id(stop) in city.index for stop in stops)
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
    filled = {i: text for i, line in enumerate(lines, 1) if (text := line.strip(",; \t\xa0"))}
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
    like_a_route = re.fullmatch(r"[\d\s,;-]+", row.text) or row.stops[0] in city.index
    return 2 * known <= len(row.stops) and not like_a_route


def _frequencies(rows: deque[_Row], count: int) -> list[float]:
    """The next rows, if there is a number for each route. After a gap, 1,2 is a route."""
    numbers = takewhile(
        lambda row: row.is_number or (_NUMBER.fullmatch(row.text) and not row.after_gap),
        islice(rows, count),
    )
    texts = (row.stops[0] if row.is_number else row.text for row in numbers)
    found = [float(text.replace(",", ".")) for text in texts]
    return found if len(found) == count else []


def _take_set(city: City, rows: deque[_Row]) -> Network:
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
        ended = not rows or rows[0].after_gap or rows[0].is_number or _frequencies(rows, len(taken))
        more = not (ended or _is_title(city, rows))
        if more or len(taken) < int(count.stops[0]):
            found = "more" if more else len(taken)
            raise InputError(f"{count.where}: announces {count.text} routes, but {found} follow")
    else:
        while rows and not rows[0].is_number and not (taken and rows[0].after_gap):
            taken.append(rows.popleft())
    if not taken:
        raise InputError(f"{first.where}: no route of {city.name} at or after {first.text[:40]!r}")
    routes = [_index(city, row.stops, row.where) for row in taken]
    for _ in (frequencies := _frequencies(rows, len(routes))):
        rows.popleft()
    return Network(routes, frequencies=frequencies, title=" ".join(titles))


def _read_sets(text: Text, city: City) -> list[Network]:
    if not (rows := _rows(text.path, city, text.lines)):
        raise InputError(f"{text.path}: no routes in it")
    sets = []
    while rows:
        sets.append(_take_set(city, rows))
    return sets


def _read_numbered(text: Text, city: City) -> list[Network]:
    """Try the stops numbered from 0 and from 1, and take the one that keeps to the streets."""
    n, asked = len(city.ids), text.reading.numbered_from
    numberings = {first: tuple(map(str, range(first, first + n))) for first in (0, 1)}
    if city.ids not in numberings.values():
        return _read_sets(text, city)
    read, errors = {}, {}
    for first in numberings if asked is None else [asked]:
        try:
            read[first] = _read_sets(text, replace(city, ids=numberings[first]))
        except InputError as error:
            errors[first] = error
    own = int(city.ids[0])
    if not read:
        raise errors.get(own) or next(iter(errors.values()))

    def leaps(first: int) -> int:
        legs = (leg for one in read[first] for route in one.routes for leg in pairwise(route))
        return sum(city.link_times[leg] == math.inf for leg in legs)

    if len(read) == 2 and min(map(leaps, read)) * 2 >= max(map(leaps, read)):
        raise InputError(
            f"{text.path}: its stops could be numbered from 0 or from 1. "
            "Say which: --numbered-from 0 or --numbered-from 1."
        )
    if (first := min(read, key=leaps)) != own and asked is None:
        notice(f"{text.path} numbers the stops from {first}. Results number them from {own}.")
    return read[first]


def _written_set(city: City, content: dict[str, Any], title: str, where: str) -> Network:
    routes = index_routes(city, content.get("routes"), where)
    rules = content["rules"] if isinstance(content.get("rules"), dict) else {}
    if not rules.get("fleet"):
        return Network(routes, title=title, rules=rules)
    try:
        buses = [route["buses"] for route in content["service"]["routes"]]
    except (LookupError, TypeError):
        buses = []
    if len(buses) != len(routes) or not all(type(x) is int and 0 < x < 2**31 for x in buses):
        raise InputError(f"{where}: its service does not give whole buses to each of its routes")
    return Network(routes, buses, title=title, rules=rules)


def read_networks(path: Path, city: City, reading: Reading = DETECT) -> list[Network]:
    text = read_source(path, replace(reading, sheet=None))
    if path.suffix.lower() != ".json" and not re.match(r'\s*\{\s*"', "".join(text.lines[:9])):
        if not holds_lines(text):
            return (_read_numbered if city.from_matrix else _read_sets)(text, city)
        if not (lines := read_lines(text, city)):
            raise InputError(f"{path}: no lines in it")
        stops = [list(line.stops) for line in lines]
        if leaps := [
            leg
            for x in stops
            for leg in pairwise(x)
            if len({*leg}) > 1 and city.link_times[leg] == math.inf
        ]:
            named = [" and ".join(city.ids[stop] for stop in leg) for leg in leaps]
            notice(f"{path}: no street joins {some(named)}, yet a line runs between them.")
        return [Network(stops, lines=lines, title=f"{city.name}: {path.name}")]
    content = parse_document(text, RESULT_VERSION)
    content = content if isinstance(content, dict) else {"routes": content}
    if not isinstance(points := content.get("points"), list):
        return [_written_set(city, content, "", str(path))]
    if not points or not all(isinstance(point, dict) for point in points):
        raise InputError(f"{path}: no routes in it")
    points = [{"rules": content.get("rules")} | point for point in points]
    return [
        _written_set(city, x, f"point {i}", f"{path}, point {i}") for i, x in enumerate(points, 1)
    ]


def one_network(city: City, source: Any, name: str, reading: Reading = DETECT) -> Network:
    """From a path, lists of stop ids or None. `name` says in messages which argument it is."""
    if not isinstance(source, str | os.PathLike):
        return Network([] if source is None else index_routes(city, source, name))
    if len(sets := read_networks(Path(source), city, reading)) > 1:
        raise InputError(f"{source}: holds {len(sets)} route sets, and {name} takes one")
    return sets[0]


def kept_routes(city: City, source: Any, reading: Reading) -> RouteList:
    """Routes run both ways, so the two rows of one of today's lines are one."""
    kept = one_network(city, source, "--keep", reading)
    routes = [
        x for i, x in enumerate(kept.routes) if not (kept.lines and x[::-1] in kept.routes[:i])
    ]
    check_streets(city, "--keep", routes)
    return routes
