"""A new stop, on a line's way or off it."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from ndp_jax.city.stops import Leg, Way
from ndp_jax.timetable.changes.change import OfSomeTrips, Selection
from ndp_jax.timetable.changes.draft import Draft
from ndp_jax.timetable.changes.naming import ChangeError, Kerbs
from ndp_jax.timetable.changes.reroute import pulled_through
from ndp_jax.timetable.changes.siting import ON_THE_WAY, Site, make_stop, site_on, split_at
from ndp_jax.timetable.changes.speed import check_speed
from ndp_jax.timetable.patterns import usual_trips
from ndp_jax.timetable.running_times import SAVED_BY_A_STOP, with_call
from ndp_jax.timetable.trip import Trip

LONGEST_SPUR = 5000
"""Metres from its way that a line may go, by streets that we do not know."""


@dataclass(frozen=True, kw_only=True)
class NewStop(OfSomeTrips):
    name: str
    lat: float
    lon: float
    minutes: float | None = None
    """That it adds to each trip. With them, the way to it need not be known."""

    def _sites(self, draft: Draft, legs: Iterable[Leg]) -> dict[Way, Site]:
        return {
            leg: site_on(draft.today.stops, leg, np.array([self.lon, self.lat])) for leg in legs
        }

    def _calling(
        self, draft: Draft, chosen: Selection, stop: int, sites: Mapping[Way, Site]
    ) -> list[Trip]:
        """Each trip calls there whenever it drives one of these legs, but not twice in a row."""
        grain, seconds = (
            draft.minutes.grain,
            SAVED_BY_A_STOP if self.minutes is None else 60 * self.minutes,
        )
        split_at(draft, stop, sites, seconds)

        def calling(trip: Trip) -> Trip:
            legs = list(pairwise(trip.pattern))
            runs = [
                list(x) for near, x in groupby(range(len(legs)), lambda i: legs[i] in sites) if near
            ]
            for call in (min(run, key=lambda i: sites[legs[i]].metres) for run in reversed(runs)):
                trip = with_call(
                    trip, call, stop, sites[legs[call]].share, grain * math.ceil(seconds / grain)
                )
            return trip

        return chosen.altered(draft, calling)[0]

    def _spurs(self, draft: Draft, chosen: Selection, sites: Mapping[Way, Site]) -> dict[Way, Site]:
        """From the nearest leg of each direction, straight there and back."""
        usual = usual_trips(draft.lines[chosen.line])
        legs = [
            min(pairwise(usual[x].pattern), key=lambda x: sites[x].metres)
            for x in chosen.directions
        ]
        for metres in (sites[leg].metres for leg in legs):
            if metres > LONGEST_SPUR:
                raise ChangeError(
                    "lat",
                    f"no bus can reach {self.name}: it is {metres / 1000:.1f} km from the line",
                )
            check_speed("minutes", 2 * metres / 1000, 60 * (self.minutes or 0))
        return {leg: sites[leg] for leg in legs}

    def _by_known_ways(
        self, draft: Draft, chosen: Selection, stop: int, metres: float
    ) -> list[Trip]:
        known, stops = draft.driver.legs, draft.today.stops
        legs = [(a, b) for a, onward in known.onward.items() for b in onward if stop not in (a, b)]
        near = (x for x in legs if stops.apart(x[0], stop) <= 1000 * stops.leg_km(x) + ON_THE_WAY)
        sites = self._sites(draft, (leg for leg in near if known.is_open(leg, [chosen.line])))
        if not (sites := {leg: site for leg, site in sites.items() if site.on_it}):
            streets = "" if stops.street_legs else "import with --osm to use the streets, "
            cause = (
                f"no bus can reach {self.name}: it is {metres:,.0f} m from "
                f"{chosen.line}, and on no way that we "
                f"know. Check its position, {streets}or give the `minutes` that it adds "
                "to each trip"
            )
            raise ChangeError("lat", cause)
        split_at(draft, stop, sites, SAVED_BY_A_STOP)
        return [*chosen.others, *pulled_through(draft, chosen, [Kerbs([stop])])]

    def apply(self, draft: Draft) -> str:
        if not 0 <= (self.minutes or 0) <= 60:
            raise ChangeError("minutes", f"a stop adds 0 to 60 minutes, not {self.minutes:g}")
        chosen, stop = self.select(draft), make_stop(draft, self.name, self.lat, self.lon)
        if any(stop in trip.pattern for trip in chosen.trips):
            raise ChangeError("lat", f"nothing would change: {chosen.line} calls there already")
        sites = self._sites(
            draft, {leg for x in draft.lines[chosen.line] for leg in pairwise(x.pattern)}
        )
        driven = {leg for trip in chosen.trips for leg in pairwise(trip.pattern)}
        passed: dict[Way, Site] = {
            leg: site for leg, site in sites.items() if site.on_it and leg in driven
        }
        if passed or self.minutes is not None:
            trips = self._calling(draft, chosen, stop, passed or self._spurs(draft, chosen, sites))
        else:
            trips = self._by_known_ways(draft, chosen, stop, min(x.metres for x in sites.values()))
        draft.require(chosen.line, Kerbs([stop]))
        draft.put({chosen.line: trips})
        only = ", in one direction only" * (
            {x.direction for x in trips if stop in x.pattern} != chosen.directions
        )
        return (
            f"{chosen.words}: calls at a new stop, "
            f"{self.name}{', by a detour' * (not passed)}{only}"
        )
