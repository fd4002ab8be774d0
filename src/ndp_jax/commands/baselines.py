"""Reading a city's timetable and standards, for the commands that change it."""

from functools import cache, partial
from pathlib import Path

from ndp_jax.city.reading import Reading
from ndp_jax.commands.options.shared import CitySource, TimetableOptions
from ndp_jax.dates import parse_date
from ndp_jax.errors import InputError
from ndp_jax.formats.cities import find_city
from ndp_jax.formats.standards import standards_of
from ndp_jax.formats.timetables import read_timetable
from ndp_jax.formats.week import read_week
from ndp_jax.timetable.standards.baseline import Baseline
from ndp_jax.timetable.week import Validity

LONGEST_EXTENSION = 20 * 365
"""Days."""


def read_baseline(source: CitySource, options: TimetableOptions, reading: Reading) -> Baseline:
    today = read_timetable(city := find_city(source, reading))
    standards, week = (
        standards_of(city, today, options.standards),
        cache(partial(read_week, city.folder or Path(), today)),
    )
    return Baseline(city, today, standards, options.layover, read_week=week)


def read_validity(baseline: Baseline, options: TimetableOptions) -> Validity:
    given = {"--from": options.from_, "--until": options.until}
    start, until = validity = Validity(
        *(parse_date(key, str(x)) if x else None for key, x in given.items())
    )
    if not any(validity):
        return validity
    week, source = baseline.week, baseline.today.main_source
    first, last = week.spans[source]
    if until and not 0 < (until - last).days <= LONGEST_EXTENSION:
        raise InputError(
            f"--until {until} must be after the feed's last day, {last}, by at most "
            f"{LONGEST_EXTENSION:,} days"
        )
    if start and start < first:
        raise InputError(f"--from {start} is before the feed's first day, {first}")
    if start and start > (until or last):
        advice = "Give a later --until" if until else "Extend it with --until YYYY-MM-DD"
        raise InputError(
            f"the feed ends on {until or last}, before --from {start}. {advice}, or "
            "import a newer feed."
        )
    if not any(
        len(validity.dates_of(week, x)) for day in week.days for x in day.like if x.source == source
    ):
        raise InputError(
            f"from {start} on, the feed never runs the timetable of "
            f"{baseline.today.day}. Import it with a later --date."
        )
    return validity
