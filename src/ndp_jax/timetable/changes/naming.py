"""From what a planner calls a stop or a line to the thing itself."""

import difflib
import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from functools import lru_cache
from itertools import product

import numpy as np
from jaxtyping import Float

from ndp_jax.city.stops import SAME_STAND, Station, Stop
from ndp_jax.phrases import as_it_looks, some
from ndp_jax.timetable.legs import headings
from ndp_jax.timetable.timetable import Timetable

ACROSS = 100
"""Metres within which another stop may be the opposite kerb."""
OPPOSED = -0.8
"""The cosine under which two stops face opposite ways."""


class Kerbs(frozenset[int]):
    """A stop with those opposite it."""

    name = ""
    """Of the one that was asked for."""
    named = frozenset[int]()
    """Without those opposite."""


class ChangeError(Exception):
    """Its arguments are the key of the change that is to blame, and the cause."""


@lru_cache(2**16)
def _plain(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text).casefold()
    return " ".join("".join(x for x in letters if not unicodedata.combining(x)).split())


def _fitting(today: Timetable, name: str) -> list[int]:
    """A station stands for its platforms."""
    (kind, _, value), wanted = name.partition(":"), _plain(name)
    stops: list[tuple[Sequence[int], Stop | Station]] = [
        ((i,), x) for i, x in enumerate(today.stops)
    ]
    stations: list[tuple[Sequence[int], Stop | Station]] = [
        (x.platforms, x) for x in today.stops.stations
    ]
    tests: list[Callable[[Stop | Station], bool]] = [
        lambda x: kind in ("id", "code") and getattr(x, kind) == value.strip(),
        lambda x: (
            kind in ("id", "code") and as_it_looks(getattr(x, kind)) == as_it_looks(value.strip())
        ),
        lambda x: name in (x.id, x.code) or _plain(x.name) == wanted,
        lambda x: as_it_looks(name) == as_it_looks(x.id),
        lambda x: not name.isdigit() and wanted in _plain(x.name),
    ]
    for fits, among in product(tests, (stops, stations)):
        if found := [i for own, x in among if fits(x) for i in own]:
            return found
    return []


def _facing_the_other_way(
    today: Timetable, stop: int, kerbs: Collection[int], metres: Float[np.ndarray, " stops"]
) -> list[int]:
    """If none of the `kerbs` does, the nearest stop that does. A pair is often staggered."""
    facing = headings(today)
    near = np.flatnonzero(metres <= 2 * ACROSS)
    opposite = [
        other
        for other in near[np.argsort(metres[near])].tolist()
        if any(a @ b < OPPOSED for a in facing.get(stop, ()) for b in facing.get(other, ()))
    ]
    return [] if set(opposite) & set(kerbs) else opposite[:1]


def find_stop(today: Timetable, key: str, name: str, likely: Collection[int] = ()) -> Kerbs:
    """With the kerbs opposite. Of several that fit, the `likely` ones win."""
    if not (found := _fitting(today, name)):
        close = difflib.get_close_matches(name, {stop.name for stop in today.stops}, 3)
        hint = f" Did you mean {' or '.join(map(repr, close))}?" * bool(close)
        raise ChangeError(key, f"no stop has the name, code or id {name!r}.{hint}")
    found = [stop for stop in found if stop in likely] or found
    at_a_station = any({*found} <= {*station.platforms} for station in today.stops.stations)
    if today.stops.apart(found, found[0]).max() > SAME_STAND and not at_a_station:
        listed = [f"{today.stops.name(stop)} (id:{today.stops[stop].id})" for stop in found]
        raise ChangeError(key, f"{name!r} fits several stops. Name one of: {some(listed, 12)}")
    metres = today.stops.apart(np.arange(len(today.stops))[:, None], found).min(1)
    near = metres <= ACROSS
    same = np.flatnonzero(
        near | ((today.stops.places == today.stops.places[found[0]]) & (today.stops.places >= 0))
    ).tolist()

    def in_line(other: int) -> bool:
        """The stop just before or after is on the same side."""
        legs = (leg for stop in found for leg in ((stop, other), (other, stop)))
        known = [leg for leg in legs if leg in today.driven or leg in today.stops.street_legs]
        return len(known) == 1 and today.stops.kilometres(known[0]) < 2 * ACROSS / 1000

    alike = {today.stops[stop].name for stop in found} - {""}
    namesakes = (
        i for i in np.flatnonzero(metres <= SAME_STAND).tolist() if today.stops[i].name in alike
    )
    own = {*found, *namesakes, *(i for i in same if not in_line(i))}
    kerbs = Kerbs({*own, *_facing_the_other_way(today, found[0], own, metres)})
    kerbs.name, kerbs.named = today.stops.name(found[0]), frozenset(found)
    return kerbs


def find_line(lines: Collection[str], key: str, name: str) -> str:
    """A line that was two in the feed goes by either name too."""
    if name in lines:
        return name
    found = [x for x in lines if _plain(name) in map(_plain, [x, *re.split(r" / | \[", x)])]
    if len(found) == 1:
        return found[0]
    cause = f"{name!r} fits several lines" if found else f"there is no line {name!r}. The lines are"
    raise ChangeError(key, f"{cause}: {some(found or list(lines), 60)}")
