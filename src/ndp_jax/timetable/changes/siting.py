"""Where a new stop lies on the ways that are known, and making it."""

import zlib
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from ndp_jax.city.city import flatten
from ndp_jax.city.stops import NEW_STOP, Points, Stop, Stops, Way
from ndp_jax.city.walks import METRES_A_DEGREE, in_metres
from ndp_jax.phrases import one_line
from ndp_jax.timetable.changes.draft import Draft
from ndp_jax.timetable.changes.naming import ChangeError

ON_THE_WAY = 50
"""Metres from a leg's path. A leg without one may bend by `UNKNOWN_BEND` of its length."""
UNKNOWN_BEND = 0.2
FAR_AWAY = 20_000


class Site(NamedTuple):
    """Where a stretch passes nearest to a point."""

    metres: float
    share: float
    """Of the stretch that lies before."""
    on_it: bool
    before: Points
    after: Points


def site_on(stops: Stops, way: Sequence[int], point: Float[np.ndarray, " 2"]) -> Site:
    path = np.vstack([stops.path(way)] * 2)[: max(len(stops.path(way)), 2)]
    flat = METRES_A_DEGREE * flatten(path, True, point)
    steps = np.diff(flat, axis=0)
    lengths = np.maximum(np.linalg.norm(steps, axis=1), 1e-6)
    along = np.clip(-(flat[:-1] * steps).sum(1) / lengths**2, 0, 1)
    gaps = np.linalg.norm(flat[:-1] + along[:, None] * steps, axis=1)
    i, shaped = int(gaps.argmin()), len(path) > len(way)
    on_it = gaps[i] <= max(ON_THE_WAY, 0 if shaped else UNKNOWN_BEND * lengths[i])
    spot = path[i] + along[i] * (path[i + 1] - path[i]) if shaped and on_it else point
    share = (lengths[:i].sum() + along[i] * lengths[i]) / lengths.sum()
    return Site(
        float(gaps[i]),
        float(share),
        bool(on_it),
        np.vstack([path[: i + 1], spot]),
        np.vstack([spot, path[i + 1 :]]),
    )


def split_at(draft: Draft, stop: int, sites: Mapping[Way, Site], added: float = 0) -> None:
    """Make the legs to the stop from the start of each stretch, and on to its end."""
    legs = {}
    for way, site in sites.items():
        seconds = added + sum(map(draft.driver.legs.usual_seconds, pairwise(way)))
        legs[way[0], stop] = site.share * seconds, site.before
        legs[stop, way[-1]] = (1 - site.share) * seconds, site.after
    draft.with_legs(legs)


def make_stop(draft: Draft, name: str, lat: float, lon: float) -> int:
    """Changes that give the same position mean the same stop."""
    stops, settings = draft.today.stops, draft.today.settings
    on_earth = abs(lat) <= 90 and abs(lon) <= 180
    metres, swapped = (
        np.linalg.norm(stops.metres - in_metres(np.array(x)), axis=1)
        for x in ([lon, lat], [lat, lon])
    )
    if not on_earth or metres.min() > FAR_AWAY:
        hint = " Are `lat` and `lon` swapped?" * bool(swapped.min() <= FAR_AWAY)
        raise ChangeError(
            "lat", f"no bus can reach {name}: {lat:g}, {lon:g} is far from every stop.{hint}"
        )
    if one_line(name) != name:
        raise ChangeError("name", f"a stop's name is one line of text, not {name!r}")
    own = f"new-{zlib.crc32(f'{lat:.6f} {lon:.6f}'.encode()):08x}"
    for known in (i for i, x in enumerate(stops) if x.id == own):
        return known
    placed = np.where(stops.places >= 0, metres, np.inf)
    place = stops[int(placed.argmin())].place if placed.min() <= settings.merge_radius else -1
    if placed.min() > settings.max_walk:
        words = (
            f"No riders are known within {settings.max_walk:g} m of {name}, so only its cost shows"
        )
        draft.driver.notes[words] = None
    draft.with_legs({}, Stop(own, name, "", lon, lat, place, NEW_STOP))
    return len(stops)
