"""From what a planner does on the map to changes.

The page names stops by their number in its atlas.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

from ndp_jax.formats.changes.reading import parse_change
from ndp_jax.formats.toml_files import names_of
from ndp_jax.timetable.changes.change import Change
from ndp_jax.timetable.changes.headway import SetHeadway
from ndp_jax.timetable.changes.naming import ChangeError
from ndp_jax.timetable.periods import PERIOD_NAMES
from ndp_jax.timetable.timetable import Timetable
from ndp_jax.timetable.trip import Trip


def _kerbs(
    timetable: Timetable, own: Mapping[str, int], place: object, trips: Sequence[Trip]
) -> list[int]:
    """First those at which these trips call, and then those at which any bus does."""
    each = enumerate(timetable.stops)
    if not (
        kerbs := [i for i, x in each if type(place) is int and own.get(x.id, x.place) == place >= 0]
    ):
        raise ChangeError("", "the feed has no such stop")
    called = {stop for trip in trips for stop in trip.pattern}
    return sorted(kerbs, key=lambda stop: (stop not in called, not timetable.served[stop]))


def read_gesture(
    gesture: Mapping[str, Any], timetable: Timetable, own: Mapping[str, int]
) -> tuple[Change, list[str]]:
    """And the stops at which it lets buses turn. `own` numbers the stops that have no place."""
    table = {key: value for key, value in gesture.items() if key != "places"}
    trips, places = timetable.lines.get(str(table.get("line")), []), gesture.get("places", {})
    if not (isinstance(places, dict) and all(isinstance(x, list) and x for x in places.values())):
        raise ChangeError("", "choose a stop first")
    for key, numbers in places.items():
        names = [f"id:{timetable.stops[_kerbs(timetable, own, x, trips)[0]].id}" for x in numbers]
        table[key] = names if key in ("stops", "between", "via", "turns") else names[0]
    turns = list(names_of("turns", table.pop("turns", [])))
    return parse_change(table), turns


def by_period(like: SetHeadway, headways: Mapping[str, float]) -> list[Change]:
    """One change for each run of periods with the same headway."""
    runs = groupby(PERIOD_NAMES, headways.get)
    return [replace(like, every=every, periods=tuple(names)) for every, names in runs if every]


def set_again(earlier: Change, new: SetHeadway) -> bool:
    """Whether a new headway takes an earlier one's place, rather than thinning what that has
    left."""
    if not isinstance(earlier, SetHeadway) or earlier.off or earlier.first:
        return False
    same = (
        replace(earlier, every=new.every, hours=new.hours, periods=new.periods, overrules=False)
        == new
    )
    whole_day = not (new.hours or new.periods)
    return same and (
        whole_day or (earlier.hours == new.hours and bool(earlier.periods) == bool(new.periods))
    )
