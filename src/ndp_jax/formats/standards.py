"""standards.toml: what a planner says must not change."""

import os
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import Field, fields, replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit

from ndp_jax.city.city import City
from ndp_jax.city.stops import SAME_STAND
from ndp_jax.declaring import Check, between
from ndp_jax.errors import InputError
from ndp_jax.formats.tables.text import read_text
from ndp_jax.formats.toml_files import (
    as_comment,
    lines_of_keys,
    load_toml,
    name_of,
    names_of,
    toml_lines,
    unknown_keys,
)
from ndp_jax.hours import read_time
from ndp_jax.timetable.changes.naming import ChangeError, Kerbs, find_line, find_stop
from ndp_jax.timetable.periods import PERIOD_NAMES
from ndp_jax.timetable.standards.settings import (
    LineStandards,
    ProtectedConnection,
    Standards,
    yes_or_no,
)
from ndp_jax.timetable.timetable import Timetable
from ndp_jax.timetable.trip import Trip

STANDARDS_FILE = "standards.toml"
EXAMPLES = """
# ---- Standards of your own. Take the # off what you want, and put in your lines and stops. ----

# [classes]
# core = ["1", "2"]

# For `lines = "all"`, a class, or a list of lines. What is set for one line wins over its class,
# and that over all. Each key from `headway_growth` on can be set here too.
# [[lines]]
# lines = "core"
# longest_headway = { morning_peak = 15, midday = 30 }   # or one number for the whole day
# first_bus = "06:00"   # in each direction, one sets out by then
# last_bus = "22:00"
# layover = 15   # percent of a trip. Else the links of today's blocks, and --layover, hold.
# may_change = "only its times"
# The periods are early, morning_peak, midday, afternoon_peak, evening and night. They end at 06:00,
# 09:00, 15:00, 19:00, 22:00 and the end of the day.

# [[protect]]
# stop = "Hospital"   # it keeps as many buses as today

# [[protect]]
# line = "2"
# trip = "07:45"   # when it sets out, or its trip_id

# [[protect]]
# from = "1"
# to = "2"
# at = "Station"
# spare = 3   # minutes, beyond the one that a change takes
"""


def _plain_keys(kind: type) -> dict[str, Field[Any]]:
    return {key.name: key for key in fields(kind) if key.metadata}


CITY_KEYS, LINE_KEYS = _plain_keys(Standards), _plain_keys(LineStandards)
OWN_LINE_KEYS = "longest_headway", "first_bus", "last_bus", "layover"


def format_default_standards() -> str:
    keys = (CITY_KEYS | LINE_KEYS).values()
    each = (
        as_comment(x.metadata["help"])
        + (f"# {x.name} = 10\n" if x.default is None else tomlkit.dumps({x.name: x.default}))
        for x in keys
    )
    heading = "# The standards that a plan keeps. compare, improve and serve read this file.\n"
    return "\n".join([heading, *each]) + EXAMPLES


def _checked(key: str, value: Any, check: Check) -> Any:
    if isinstance(value, str) and re.fullmatch(r"\d+([.,]\d+)?", value):
        value = int(value) if value.isdecimal() else float(value.replace(",", "."))
    if wanted := check(value) or (
        isinstance(value, bool) and check is not yes_or_no and "a number"
    ):
        raise ChangeError(key, f"`{key}` must be {wanted}, not {value!r}")
    return value


def _time(key: str, value: object) -> int:
    if (seconds := read_time(str(value))) is None:
        raise ChangeError(key, f'`{key}` is a time such as "06:30", not {value!r}')
    return seconds


def _only(table: Mapping[str, Any], known: Collection[str], what: str) -> None:
    for key, cause in unknown_keys(table, known, what):
        raise ChangeError(key, cause)


def _line_values(table: Mapping[str, Any]) -> Iterator[tuple[tuple[str, int], Any]]:
    """By key and period."""
    for key, value in table.items():
        if key == "longest_headway":
            given = value if isinstance(value, dict) else dict.fromkeys(PERIOD_NAMES, value)
            for _, cause in unknown_keys(given, PERIOD_NAMES, "period"):
                raise ChangeError(key, cause)
            for name, minutes in given.items():
                yield (key, PERIOD_NAMES.index(name)), _checked(key, minutes, between(1, 1440))
        elif key in ("first_bus", "last_bus"):
            yield (key, 0), _time(key, value)
        elif key == "layover":
            yield (key, 0), _checked(key, value, between(0, 1000))
        elif key in LINE_KEYS:
            yield (key, 0), _checked(key, value, LINE_KEYS[key].metadata["check"])


class _Reader:
    """It raises `ChangeError`, with the key that is to blame in the table that `lines`
    describes."""

    def __init__(self, today: Timetable) -> None:
        self.today, self.lines, self.standards = today, dict[str, int](), Standards()
        self.classes: dict[str, list[str]] = {}
        self.set = defaultdict[tuple[str, int], dict[tuple[str, int], tuple[Any, int]]](dict)
        """For a line or "", and how precisely it was named: each value with its line in the
        file."""

    def line(self, key: str, name: object) -> str:
        return find_line(self.today.lines, key, name_of(key, name))

    def top(self, table: Mapping[str, Any]) -> None:
        _only(
            table,
            [*CITY_KEYS, *LINE_KEYS, *OWN_LINE_KEYS, "classes", "lines", "protect"],
            "standard",
        )
        values = {
            k: _checked(k, x, CITY_KEYS[k].metadata["check"])
            for k, x in table.items()
            if k in CITY_KEYS
        }
        self.standards = replace(self.standards, **values)
        if not isinstance(classes := table.get("classes", {}), dict):
            raise ChangeError("classes", "classes stand under a line [classes]")
        self.classes = {
            k: [self.line(k, x) for x in names_of(k, own)] for k, own in classes.items()
        }
        self._note([("", 0)], table)

    def _note(self, targets: list[tuple[str, int]], table: Mapping[str, Any]) -> None:
        for ((key, period), value), target in product(list(_line_values(table)), targets):
            before, where = self.set[target].setdefault(
                (key, period), (value, self.lines.get(key, 1))
            )
            if before != value:
                raise ChangeError(
                    key,
                    (
                        f"this contradicts line {where}, which also sets `{key}` for "
                        f"{target[0] or 'all lines'}"
                    ),
                )

    def for_lines(self, table: Mapping[str, Any]) -> None:
        _only(table, ["lines", "line", "class", *LINE_KEYS, *OWN_LINE_KEYS], "standard of a line")
        if len(keys := [key for key in ("lines", "line", "class") if key in table]) != 1:
            raise ChangeError("", 'this needs `lines`: "all", a class, or a list of lines')
        targets = []
        for name in names_of(keys[0], table[keys[0]]):
            if name in self.classes:
                targets += [(line, 2) for line in self.classes[name]]
            else:
                targets.append(("", 1) if name == "all" else (self.line(keys[0], name), 3))
        self._note(targets, table)

    def _stop(self, key: str, name: object) -> Kerbs:
        served = {*np.flatnonzero(self.today.served).tolist()}
        return find_stop(self.today, key, name_of(key, name), served)

    def _trips(self, table: Mapping[str, Any]) -> list[Trip]:
        name = str(table["trip"])
        among = (
            self.today.lines[self.line("line", table["line"])]
            if "line" in table
            else self.today.trips
        )
        start = read_time(name) if "line" in table else None
        if not (
            found := [x for x in among if name in (x.id, x.origin)]
            or [x for x in among if x.start // 60 * 60 == start]
        ):
            cause = (
                "sets out then"
                if start is not None
                else "has that trip_id. Or give its `line`, and when it sets out"
            )
            raise ChangeError(
                "trip", f"{name}: no trip of {table.get('line', self.today.day)} {cause}"
            )
        return found

    def _connection(self, table: Mapping[str, Any]) -> ProtectedConnection:
        lines, kerbs = (
            [self.line(key, table[key]) for key in ("from", "to")],
            self._stop("at", table["at"]),
        )
        near = (
            self.today.stops.apart(np.arange(len(self.today.stops)), min(kerbs.named)) <= SAME_STAND
        )
        own = set[int]()
        for key, line in zip(("from", "to"), lines, strict=True):
            called = {stop for trip in self.today.lines[line] for stop in trip.pattern}
            if not (there := called & kerbs or {stop for stop in called if near[stop]}):
                raise ChangeError(key, f"{line} does not call at {kerbs.name}")
            own |= there
        spare = _checked("spare", table.get("spare", 0), between(0, 60))
        return ProtectedConnection(lines[0], lines[1], frozenset(own), kerbs.name, spare)

    def protect(self, table: Mapping[str, Any]) -> None:
        _only(table, ["stop", "trip", "line", "from", "to", "at", "spare"], "key of [[protect]]")
        now, keys = self.standards, set(table)
        if keys == {"stop"}:
            self.standards = replace(now, stops=now.stops | self._stop("stop", table["stop"]))
        elif keys - {"line"} == {"trip"}:
            self.standards = replace(now, trips=[*now.trips, *self._trips(table)])
        elif keys - {"spare"} == {"from", "to", "at"}:
            self.standards = replace(now, connections=[*now.connections, self._connection(table)])
        else:
            raise ChangeError(
                "",
                (
                    "protect one thing here: a `stop`, a `trip`, or a connection with "
                    "`from`, `to` and `at`"
                ),
            )

    def _settled(self, line: str) -> LineStandards:
        given = self.set["", 0] | self.set["", 1] | self.set[line, 2] | self.set[line, 3]
        longest = {period: x for (key, period), (x, _) in given.items() if key == "longest_headway"}
        values = {key: x for (key, _), (x, _) in given.items()}
        own = replace(LineStandards(**values), longest_headway=longest)
        self.lines = {key: where for (key, _), (_, where) in given.items()}
        name, least = line or "all lines", min(self.standards.headways)
        if own.first_bus is not None and own.last_bus is not None and own.last_bus <= own.first_bus:
            cause = (
                f"this contradicts line {self.lines['first_bus']}: the last bus of {name} "
                "would be no later than the first"
            )
            raise ChangeError("last_bus", f"{cause}. After midnight, write 24:30 and so on")
        if min(longest.values(), default=least) < least:
            raise ChangeError(
                "longest_headway",
                f"this contradicts `headways`, which allow {name} no less than {least} minutes",
            )
        return own

    def finish(self) -> Standards:
        named = sorted({line for line, _ in self.set if line})
        return replace(
            self.standards,
            all_lines=self._settled(""),
            by_line={x: self._settled(x) for x in named},
        )


def read_standards(path: Path, today: Timetable) -> Standards:
    rows, reader = toml_lines("\n".join(read_text(path).lines)), _Reader(today)
    content, broken = load_toml(rows)
    for number, cause in broken.items():
        raise InputError(f"{path}, line {number}: {cause}")
    try:
        reader.lines = lines_of_keys(rows, "lines")[0]
        reader.top(content)
        for name, read in (("lines", reader.for_lines), ("protect", reader.protect)):
            top, *each = lines_of_keys(rows, name)
            tables, reader.lines = content.get(name, []), top
            if not isinstance(tables, list) or len(tables) != len(each):
                raise ChangeError(name, f"each of these begins with a line [[{name}]]")
            for table, reader.lines in zip(tables, each, strict=True):
                read(table)
        return reader.finish()
    except ChangeError as error:
        key, cause = error.args
        raise InputError(
            f"{path}, line {reader.lines.get(key) or reader.lines.get('', 1)}: {cause}"
        ) from None


def standards_of(city: City, today: Timetable, given: str | os.PathLike[str] | None) -> Standards:
    """Those of the file that is given, or of the city's own.

    A city without one has the defaults.
    """
    own = city.folder / STANDARDS_FILE if city.folder else None
    path = Path(given) if given else own if own and own.exists() else None
    return read_standards(path, today) if path else Standards()
