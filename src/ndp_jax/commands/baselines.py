"""Reading a city's timetable and standards, for the commands that change it."""

from ndp_jax.city.reading import Reading
from ndp_jax.commands.options.shared import CitySource, TimetableOptions
from ndp_jax.formats.cities import find_city
from ndp_jax.formats.standards import standards_of
from ndp_jax.formats.timetables import read_timetable
from ndp_jax.timetable.standards.baseline import Baseline


def read_baseline(source: CitySource, options: TimetableOptions, reading: Reading) -> Baseline:
    today = read_timetable(city := find_city(source, reading))
    return Baseline(city, today, standards_of(city, today, options.standards), options.layover)
