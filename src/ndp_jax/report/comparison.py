"""What `compare` gives back, and the files that it writes."""

import logging
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import starmap
from typing import Any

import numpy as np
from jaxtyping import Float

from ndp_jax.city.basis import basis_of
from ndp_jax.city.city import City
from ndp_jax.city.network.options import ClockOptions
from ndp_jax.city.residents import Residents
from ndp_jax.errors import notice
from ndp_jax.evaluation.timetables.comparison_record import ComparisonRecord
from ndp_jax.evaluation.timetables.evaluator import Scored
from ndp_jax.evaluation.timetables.perceived_router import PerceivedRouter
from ndp_jax.formats.documents import CONVERTER, format_document
from ndp_jax.formats.routes import RESULT_VERSION
from ndp_jax.phrases import hours_of
from ndp_jax.report.atlas import LoadedTimetable, atlas_of
from ndp_jax.report.notice.page import TABLES, notice_files
from ndp_jax.report.page import comparison_page, titles
from ndp_jax.report.place_tables import Columns, format_both
from ndp_jax.report.request import Alternative, ComparisonRequest
from ndp_jax.report.trip_tables import TripSheet, format_blocks, format_departures
from ndp_jax.timetable.blocking import Block
from ndp_jax.timetable.changes.week_plan import DayPlan
from ndp_jax.timetable.desired_times import through_the_day
from ndp_jax.timetable.timetable import Timetable
from ndp_jax.timetable.week import days_words


@dataclass(frozen=True, kw_only=True)
class Compared(ComparisonRecord):
    """Timetables beside today's. Print it for the table, or read its `timetables`."""

    places: Sequence[str] = field(repr=False)
    times: Sequence[Float[np.ndarray, "n n"]] = field(repr=False, compare=False)
    """For each timetable, the mean journey by the plain clock from each of the `places` to each."""

    perceived_times: Sequence[Float[np.ndarray, "n n"]] = field(repr=False, compare=False)
    """The same in perceived time. It is 0 for a pair between which no one can travel today."""
    zones: Mapping[str, Sequence[Any]] = field(repr=False, compare=False)
    """The columns of `access_table`."""

    def time_table(self) -> dict[str, Any]:
        """For a data frame: `from`, `to`, and each timetable's mean journey under its name."""
        ids, names = np.array(self.places, object), (one.name for one in self.timetables)
        ends = {"from": np.repeat(ids, len(ids)), "to": np.tile(ids, len(ids))}
        return ends | {name: times.ravel() for name, times in zip(names, self.times, strict=True)}

    def access_table(self) -> dict[str, Any]:
        """For a data frame: the columns of zones.csv. Empty if the city has no zones."""
        return dict(self.zones)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints: all but the tables."""
        return {"format_version": RESULT_VERSION, **CONVERTER.unstructure(self, ComparisonRecord)}


def _by_zone(residents: Residents, scored: Sequence[Scored]) -> Columns:
    counts = {**residents.groups, "residents": residents.people, "jobs": residents.jobs}
    columns: Columns = {
        "zone": residents.ids,
        **{k: x.tolist() for k, x in counts.items() if x is not None},
    }
    for one in scored:
        for key, values in one.access.columns().items() if one.access else ():
            columns[f"{one.figures.name}_{key}"] = residents.mean_by_zone(values).tolist()
    return columns


def _by_stop(city: City, today: Timetable, scored: Sequence[Scored]) -> Columns:
    trips, columns = city.demand.sum(1), Columns(id=city.ids, name=city.names or city.ids)
    for figures, ridden, at_stops, *_ in scored:
        means = (city.demand * ridden.plain.times).sum(1) / np.where(trips > 0, trips, 1)
        columns[f"{figures.name}_boardings"] = ridden.loads.at_places.tolist()
        columns[f"{figures.name}_perceived_time"] = [x or None for x in at_stops.minutes.tolist()]
        columns[f"{figures.name}_journey_time"] = [x or None for x in means.tolist()]
        lost = {stop.place for stop in today.stops if stop.id in figures.stops_lost}
        columns[f"{figures.name}_loses_service"] = [i in lost for i in range(len(city.ids))]
    return columns | {"demand": [basis_of(city)] * len(city.ids)}


def conclude_comparison(
    comparison: ComparisonRequest, router: PerceivedRouter, scored: Sequence[Scored]
) -> Compared:
    today, profile, options = comparison.today, comparison.profile, router.clock.options
    settings = {name: getattr(options, name) for name in ClockOptions.__dataclass_fields__}
    settings |= {
        "perceived_wait_weight": router.weights.wait,
        "perceived_walk_weight": router.weights.walk,
    }
    whole_day = through_the_day(today, profile)
    return Compared(
        city=comparison.city.name,
        hours=hours_of(today.settings.window),
        perceived_hours=hours_of(whole_day.hours),
        demand_estimated=comparison.city.demand_estimated,
        demand_fitted=comparison.city.demand_fitted,
        settings={name: float(x) for name, x in settings.items()},
        profile=router.clock.desired.by_hour(),
        perceived_profile=whole_day.by_hour(),
        hours_guessed=not (profile or today.settings.profile),
        timetables=[one.figures for one in scored],
        places=comparison.city.ids,
        zones=_by_zone(comparison.residents, scored) if comparison.residents else {},
        times=[one.ridden.plain.times for one in scored],
        perceived_times=[one.ridden.times for one in scored],
    )


def loaded_timetable(name: str, timetable: Timetable, scored: Scored) -> LoadedTimetable:
    figures, loads = scored.figures, scored.ridden.loads
    at_places = loads.at_places.tolist()
    return LoadedTimetable(
        name,
        timetable,
        scored.ridden.plain.times,
        scored.at_stops,
        figures.differences,
        loads.boardings,
        loads.on_board,
        at_places,
    )


def write_comparison(
    comparison: ComparisonRequest, scored: Sequence[Scored], compared: Compared, **more: bytes
) -> None:
    def blocks_of(day: DayPlan) -> list[Block]:
        return comparison.baseline.on_day(day.usual.timetable).blocker.blocks(day.timetable)

    files: dict[str, str | bytes] = dict(more)
    schedules, everyone = [], [Alternative("today", comparison.today), *comparison.others]
    for other, one in zip(everyone, scored, strict=True):
        loads, blocks = one.ridden.loads, one.blocks
        sheet, folder = (
            TripSheet(other.name, other.timetable, blocks, loads.boardings, loads.on_board, {}, {}),
            comparison.folders.get(other.name, ""),
        )
        if other.changes is not None:
            files[f"{folder}changes.toml"] = other.changes
        if other.plan and other.runs and comparison.city.folder:
            from ndp_jax.formats.gtfs.writing.feed import write_feeds  # It needs pandas.

            feeds, ids, given, notes = write_feeds(
                comparison.city.folder, other.plan, comparison.validity, blocks_of
            )
            public = notice_files(comparison.city, other.plan, comparison.validity)
            files |= {folder + name: data for name, data in (feeds | public).items()}
            sheet = sheet._replace(ids=ids, given_blocks=given)
            for words in notes:
                notice(f"{folder}{words}.")
        schedules.append(sheet)
        for day in (x for x in (other.plan.days[1:] if other.plan else ()) if x.lines):
            name = f"{other.name}, {days_words(day.kinds)}"
            schedules.append(
                TripSheet(
                    name, day.timetable, blocks_of(day), {}, {}, sheet.ids, sheet.given_blocks
                )
            )
    files["departures.csv"] = format_departures(
        schedules, basis_of(compared), compared.settings["capacity"]
    )
    points = [
        {"type": "Point", "coordinates": x} for x in np.asarray(comparison.city.positions).tolist()
    ]
    files |= format_both("stops", _by_stop(comparison.city, comparison.today, scored), points)
    if comparison.residents:
        files |= format_both("zones", compared.access_table(), comparison.residents.shapes)
    files["blocks.csv"] = format_blocks(schedules)
    each = zip(titles(compared.timetables), (x.timetable for x in everyone), scored, strict=True)
    seen = list(starmap(loaded_timetable, each))
    files["report.html"] = comparison_page(
        compared, comparison.city, atlas_of(comparison.city, seen)
    )
    files["result.json"] = format_document(RESULT_VERSION, compared.to_dict())
    names = (re.sub(f"({TABLES}/).*", r"\1", name) for name in comparison.output.write(files))
    written = ", ".join(dict.fromkeys(names))
    logging.getLogger("ndp_jax").info("Wrote %s to %s.", written, comparison.output.folder)
