"""`ndp-jax import-gtfs`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from jaxtyping import Float

from ndp_jax.city.city import City
from ndp_jax.city.reading import DemandReading, Reading
from ndp_jax.formats.counts.reading import read_counts
from ndp_jax.formats.counts.tallies import count_by_stop
from ndp_jax.formats.files import holding_out
from ndp_jax.formats.gtfs.importing.demand import thinned
from ndp_jax.formats.gtfs.importing.options import ImportOptions
from ndp_jax.formats.tables.columns import format_table
from ndp_jax.timetable.tallies import StopCount
from ndp_jax.timetable.timetable import Timetable

FIT_FILE = "fit.csv"


def _words(
    today: Timetable, tallies: Sequence[StopCount], carried: Sequence[Float[np.ndarray, " k"]]
) -> Iterator[str]:
    counts = np.transpose([(tally.ons, tally.offs) for tally in tallies])
    for what, truth, ours in zip(("boardings", "alightings"), counts, carried, strict=True):
        if total := np.nansum(truth):
            share = np.nansum(abs(ours - truth)) / total
            by = "added up by place" + " and line" * bool(tallies[0].line)
            yield f"Fit: carried {what} differ from the {total:,.0f} counted by {share:.1%}, {by}"
    gaps = np.nan_to_num(abs(carried[0] - counts[0]))
    worst = [
        f"{today.stops.name(min(tallies[i].stops))} ({carried[0][i]:,.0f} for {counts[0, i]:,.0f})"
        for i in np.argsort(-gaps)[:5]
        if gaps[i] >= 1
    ]
    if worst:
        yield f"Fit: furthest off are {', '.join(worst)}. {FIT_FILE} has all"


def fit_to_counts(
    city: City, today: Timetable, options: ImportOptions, notes: list[str]
) -> tuple[City, Timetable, dict[str, str]]:
    """Also gives the files to write."""
    assert options.counts
    reading = Reading(**options.chosen(DemandReading))
    reading = replace(
        reading, sheet=options.counts_sheet or (None if options.demand else reading.sheet)
    )
    counts = read_counts(options.counts, reading, options.counts_column, today.day.weekday())
    days = options.chosen(ImportOptions).get("count_days")
    tallies, profile = count_by_stop(counts, today, days, notes, whole_day=not options.hours)
    if profile:
        notes.append("Counts: their hours say when trips set out")
    else:
        notes.append("Counts: they have no hours, so loads by hour are a guess")

    # Only sound input waits for JAX.
    from ndp_jax.evaluation.timetables.fitting import fit_demand
    from ndp_jax.evaluation.timetables.perceived_router import PerceivedRouter
    from ndp_jax.evaluation.timetables.router import ClockRouter
    from ndp_jax.runtime.devices import working_on

    today = replace(today, settings=replace(today.settings, profile=profile))
    with working_on():
        router = PerceivedRouter.of(ClockRouter(city, today))
        demand, *carried = fit_demand(router, tallies, both_ways=not options.hours)
    notes += _words(today, tallies, carried)
    rows: list[Sequence[object]] = [
        ("stop_ids", "name", "line", "counted_on", "counted_off", "carried_on", "carried_off")
    ]
    for tally, *ours in zip(tallies, *carried, strict=True):
        ids = " ".join(sorted(today.stops[stop].id for stop in tally.stops))
        numbers = (
            "" if np.isnan(x) else round(float(x), 2) for x in (tally.ons, tally.offs, *ours)
        )
        rows.append([ids, today.stops.name(min(tally.stops)), tally.line, *numbers])
    fitted = replace(city, demand=thinned(city, demand), demand_estimated=False, demand_fitted=True)
    return fitted, today, {FIT_FILE: format_table(rows, for_excel=True)}


@holding_out
def main(options: ImportOptions) -> int:
    """Write the city, and print the account of it that goes into import.txt."""
    from ndp_jax.formats.gtfs.importing.steps import import_feeds  # It needs the `gtfs` extra.

    print(import_feeds(options, fit_to_counts))
    return 0
