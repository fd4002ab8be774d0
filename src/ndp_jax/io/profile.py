"""The demand's profile: a table of hours, and how many trips set out in each."""

import re
from pathlib import Path

from ndp_jax.city.reading import DETECT
from ndp_jax.errors import InputError
from ndp_jax.io.tables.columns import read_table
from ndp_jax.io.tables.matrices import TOTAL
from ndp_jax.io.tables.sources import read_source
from ndp_jax.network.timetable import Window
from ndp_jax.phrases import hours_of

HEADINGS = {
    "hour": ("hour", "time", "from", "start", "hours"),
    "share": ("share", "trips", "weight", "percent", "demand", "boardings", "passengers"),
}


def read_profile(path: Path, window: Window) -> dict[int, float]:
    table, profile = read_table(read_source(path, DETECT), HEADINGS), {}
    table = table.only([i for i, x in enumerate(table.columns["hour"]) if not TOTAL.fullmatch(x)])
    table.columns["share"][:] = (cell.rstrip("% ") for cell in table.columns["share"])
    for row, (cell, share) in enumerate(
        zip(table.columns["hour"], table.numbers("share"), strict=True)
    ):
        if not (hour := re.fullmatch(r"([0-3]?\d)([.,]0+|(:00){1,2})?", cell, re.ASCII)):
            raise table.error(row, f"the hour is a whole one, such as 7 or 07:00, not {cell!r}")
        if int(hour[1]) in profile:
            raise table.error(row, f"the hour {cell} is given twice")
        profile[int(hour[1])] = float(share)
    hours = range(window[0] // 3600, -(-window[1] // 3600))
    if not any(profile.get(hour, profile.get(hour % 24)) for hour in hours):
        raise InputError(f"{path}: no trips set out in the city's hours, {hours_of(window)}")
    return profile
