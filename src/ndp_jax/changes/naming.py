"""From what a planner calls a stop or a line to the thing itself."""

import difflib
import re
import unicodedata
from collections.abc import Collection

import numpy as np

from ndp_jax.network.timetable import SAME_STAND, Timetable
from ndp_jax.phrases import some

ACROSS = 100
"""Metres within which another stop may be the opposite kerb."""


class Kerbs(frozenset[int]):
    """A stop with those opposite it."""

    name = ""
    """Of the one that was asked for."""
    named = frozenset[int]()
    """Without those opposite."""


class ChangeError(Exception):
    """Its arguments are the key of the change that is to blame, and the cause."""


def _plain(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text).casefold()
    return " ".join("".join(x for x in letters if not unicodedata.combining(x)).split())


def _fitting(today: Timetable, name: str) -> list[int]:
    kind, _, value = name.partition(":")
    wanted, stops = _plain(name), list(enumerate(today.stops))
    if kind in ("id", "code") and (
        keyed := [i for i, x in stops if getattr(x, kind) == value.strip()]
    ):
        return keyed
    exact = [i for i, x in stops if name in (x.id, x.code) or _plain(x.name) == wanted]
    return exact or [i for i, stop in stops if not name.isdigit() and wanted in _plain(stop.name)]


def find_stop(today: Timetable, key: str, name: str, likely: Collection[int] = ()) -> Kerbs:
    """With the kerbs opposite. Of several that fit, the `likely` ones win."""
    if not (found := _fitting(today, name)):
        close = difflib.get_close_matches(name, {stop.name for stop in today.stops}, 3)
        hint = f" Did you mean {' or '.join(map(repr, close))}?" * bool(close)
        raise ChangeError(key, f"no stop has the name, code or id {name!r}.{hint}")
    found = [stop for stop in found if stop in likely] or found
    if today.apart(found, found[0]).max() > SAME_STAND:
        listed = [f"{today.name(stop)} (id:{today.stops[stop].id})" for stop in found]
        raise ChangeError(key, f"{name!r} fits several stops. Name one of: {some(listed, 12)}")
    near = today.apart(np.arange(len(today.stops))[:, None], found).min(1) <= ACROSS
    same = np.flatnonzero(
        near | ((today.places == today.places[found[0]]) & (today.places >= 0))
    ).tolist()

    def in_line(other: int) -> bool:
        """The stop just before or after is on the same side."""
        legs = (leg for stop in found for leg in ((stop, other), (other, stop)))
        known = [leg for leg in legs if leg in today.driven or leg in today.street_legs]
        return len(known) == 1 and today.kilometres(known[0]) < 2 * ACROSS / 1000

    alike = {today.stops[stop].name for stop in found}
    kerbs = Kerbs({*found, *(i for i in same if today.stops[i].name in alike or not in_line(i))})
    kerbs.name, kerbs.named = today.name(found[0]), frozenset(found)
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
