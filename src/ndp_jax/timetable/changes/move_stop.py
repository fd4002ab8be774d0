"""A stop goes to another spot along its street. To a feed, one closes and one is new."""

from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from ndp_jax.city.stops import SAME_STAND, Way
from ndp_jax.phrases import listing
from ndp_jax.timetable.changes.change import Change
from ndp_jax.timetable.changes.close_stop import lines_at
from ndp_jax.timetable.changes.draft import Draft
from ndp_jax.timetable.changes.naming import ChangeError
from ndp_jax.timetable.changes.siting import Site, make_stop, site_on, split_at
from ndp_jax.timetable.trip import Trip


@dataclass(frozen=True, kw_only=True)
class MoveStop(Change):
    stop: str
    lat: float
    lon: float
    name: str | None = None

    def apply(self, draft: Draft) -> str:
        kerbs, point = draft.stop("stop", self.stop), np.array([self.lon, self.lat])
        lines, name = lines_at(draft, "stop", old := kerbs.named), self.name or kerbs.name
        new = make_stop(draft, name, self.lat, self.lon)
        stops, sites, legs = draft.today.stops, dict[Way, Site](), {}
        metres = stops.apart(list(old), new).min()
        for line, way in sorted({(x.line, x.pattern) for x in chain(*lines.values())}):
            for call in (i for i, stop in enumerate(way) if stop in old):
                site = site_on(stops, part := way[max(call - 1, 0) : call + 2], point)
                if len(part) == 3 and site.on_it and 0 < site.share < 1:
                    sites[part] = site
                elif len(part) == 2 and (site.on_it or metres <= SAME_STAND):
                    leg, path = (
                        ((part[0], new), site.before) if call else ((new, part[1]), site.after)
                    )
                    legs[leg] = draft.driver.legs.usual_seconds((part[0], part[1])), path
                else:
                    cause = (
                        f"no bus can reach {name} there: it is not on the way of {line} between "
                        f"{stops.name(part[0])} and {stops.name(part[-1])}. Close it, "
                        "and make a new stop"
                    )
                    raise ChangeError("lat", cause)
        split_at(draft, new, sites)
        draft.with_legs(legs)

        def moved(trip: Trip) -> Trip:
            """The other calls keep their times."""
            for call in (i for i, stop in enumerate(trip.pattern) if stop in old):
                later = np.zeros_like(trip.stops)
                if site := sites.get(trip.pattern[max(call - 1, 0) : call + 2]):
                    before, hold = trip.stated[1, call - 1], trip.leaves[call] - trip.arrives[call]
                    driving = trip.stated[0, call + 1] - before - hold
                    later[call] = before + round(site.share * driving) - trip.stated[0, call]
                times = np.maximum.accumulate(
                    (np.stack([trip.arrives, trip.leaves]) + later).T.ravel()
                )
                trip = replace(trip, arrives=times[::2], leaves=times[1::2])
            return replace(trip, stops=np.where(np.isin(trip.stops, list(old)), new, trip.stops))

        draft.put({line: list(map(moved, trips)) for line, trips in lines.items()})
        draft.closed |= old
        draft.driver.turns |= {new} if legs else set()
        renamed = f", as {name}" * (name != kerbs.name)
        return f"{kerbs.name}: moved by {metres:,.0f} m{renamed}, for {listing(list(lines))}"
