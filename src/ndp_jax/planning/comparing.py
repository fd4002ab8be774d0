"""Reading what `compare` is given, and claiming its folder, before JAX is loaded."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ndp_jax.changes.kinds import apply_changes
from ndp_jax.city.city import City
from ndp_jax.city.residents import Residents
from ndp_jax.dates import parse_date
from ndp_jax.errors import InputError, notice
from ndp_jax.exporting.sketch import sketch_timetable
from ndp_jax.extras import need_feed_readers
from ndp_jax.io.changes import read_changes
from ndp_jax.io.cities import find_city
from ndp_jax.io.outputs import Output, files_given
from ndp_jax.io.profile import read_profile
from ndp_jax.io.residents import read_residents
from ndp_jax.io.results import read_result
from ndp_jax.io.tables.text import read_bytes
from ndp_jax.io.timetables import TIMETABLE_FILE, feed_names, read_timetable, source_file
from ndp_jax.network.timetable import Timetable
from ndp_jax.options.comparing import CompareOptions
from ndp_jax.phrases import unused
from ndp_jax.results.records import ResultRecord

FILES = "result.json", "report.html", "departures.csv", "blocks.csv", "stops.csv", "stops.geojson"
WITH_ZONES = "zones.csv", "zones.geojson"


@dataclass(frozen=True)
class Other:
    name: str
    timetable: Timetable
    words: Sequence[str] = ()
    notes: Sequence[str] = ()
    changes: bytes | None = None
    """The file, if it is one of changes."""
    runs: bool = True
    """If not, no feed is written for it."""


@dataclass(frozen=True)
class Question:
    city: City
    today: Timetable
    others: Sequence[Other]
    profile: Mapping[int, float] | None
    residents: Residents | None
    output: Output

    @property
    def folders(self) -> dict[str, str]:
        """Where each file of changes has its feed: at the top, unless there are several."""
        names = [other.name for other in self.others if other.changes is not None]
        return {name: f"{name}/" * (len(names) > 1) for name in names}


def _of_result(path: Path, name: str, city: City, today: Timetable) -> Other:
    result = read_result(path, ResultRecord)
    places = {stop.place for stop in today.stops}
    if strange := [
        x for route in result.routes for x in route if city.index.get(x, -2) not in places
    ]:
        raise InputError(
            f"{path}: is this a result for another city? {city.name} has no stop {strange[0]!r}"
        )
    routes = [[city.index[stop] for stop in route] for route in result.routes]
    timetable, sketch = sketch_timetable(today, city.ids, routes, result.service)
    return Other(name, timetable, notes=[str(sketch)])


def _of_feed(path: Path, name: str, city: City, today: Timetable, options: CompareOptions) -> Other:
    need_feed_readers()

    from ndp_jax.importing.timetable import read_other_feed

    asked, notes = parse_date("--date", options.date) if options.date else None, list[str]()
    timetable = read_other_feed(path, city, today, options, asked, notes)
    for words in notes:
        notice(f"{name}: {words}.")
    return Other(name, timetable)


def _read_other(
    path: Path, name: str, city: City, today: Timetable, options: CompareOptions
) -> Other:
    if not path.exists():
        raise InputError(f"{path}: no such file or folder")
    path = path / "changes.toml" if (path / "changes.toml").is_file() else path
    if (
        path.suffix.lower() == ".json"
        or (path / "result.json").exists()
        or (path / "front.json").exists()
    ):
        return _of_result(path, name, city, today)
    if (path / TIMETABLE_FILE).exists():
        raise InputError(
            f"{path} is a city. To set it beside today, give its feed: {path / source_file(0)}"
        )
    if path.is_dir() or path.suffix.lower() == ".zip" or read_bytes(path).startswith(b"PK"):
        return _of_feed(path, name, city, today, options)
    return Other(name, *apply_changes(read_changes(path, today), today), changes=read_bytes(path))


def read_question(options: CompareOptions) -> Question:
    today, others = read_timetable(city := find_city(options.city, options)), list[Other]()
    given = options.others
    paths = list(map(Path, [given] if isinstance(given, str | os.PathLike) else given))
    for path in paths:
        whole = path.resolve()
        named = whole.parent if whole.name in ("result.json", "feed.zip") else whole
        name = (named.name if named.is_dir() else named.stem).strip(".")[:40]
        taken = {"today", "from", "to", "", *FILES, *(other.name for other in others)}
        others.append(_read_other(path, unused(name, taken), city, today, options))
    profile = read_profile(Path(options.profile), today.window) if options.profile else None
    inputs = files_given(*paths, options.profile, options.demand)
    output = Output(Path(options.out or "."), "result", options.overwrite, inputs)
    question = Question(city, today, others, profile, read_residents(city), output)
    if options.out:
        names = [*FILES, *WITH_ZONES * bool(question.residents)]
        for other in (other for other in others if other.changes is not None):
            need_feed_readers()
            folder, sources = (
                question.folders[other.name],
                today.sources_changed_in(other.timetable),
            )
            names += [folder + name for name in feed_names(today, sources).values()]
            copy = output.folder / folder / "changes.toml"
            if not (copy.is_file() and read_bytes(copy) == other.changes):
                names.append(f"{folder}changes.toml")
        output.check(names)
    return question
