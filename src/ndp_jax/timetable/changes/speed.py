"""Less running time, as with a bus lane, or more, for buses that are late."""

from dataclasses import dataclass

import numpy as np

from ndp_jax.phrases import counted, minutes_words
from ndp_jax.timetable.changes.change import OfSomeTrips, two_stops
from ndp_jax.timetable.changes.draft import Draft
from ndp_jax.timetable.changes.naming import ChangeError
from ndp_jax.timetable.patterns import usual_trips
from ndp_jax.timetable.trip import Trip

FASTEST, SLOWEST = 100, 3
"""Kilometres an hour, between stops."""
AT_A_STOP = 15
"""Seconds that even the quickest bus loses at each."""


def check_speed(key: str, km: float, seconds: float, stops: int = 0) -> None:
    if seconds < 3600 * km / FASTEST + AT_A_STOP * stops or seconds > 3600 * km / SLOWEST + 600:
        far = f"{km:.1f} km" + f" with {counted(stops, 'stop')}" * bool(stops)
        raise ChangeError(
            key, f"no bus drives that speed: {far} in {max(seconds, 0) / 60:.1f} minutes"
        )


@dataclass(frozen=True, kw_only=True)
class Speed(OfSomeTrips):
    percent: float = 0
    minutes: float = 0
    between: tuple[str, ...] = ()

    def _quicker(self, draft: Draft, trip: Trip, first: int, last: int, usual_km: float) -> Trip:
        """Its holds stay.

        A trip that drives only a part of the line saves that part of the minutes.
        """
        (arrives, leaves), km = (
            trip.stated,
            draft.today.stops.kilometres(trip.pattern[first : last + 1]),
        )
        driven = np.append(0, np.cumsum(arrives[1:] - leaves[:-1]))
        driven = np.clip(driven, driven[first], driven[last]) - driven[first]
        saved = self.percent / 100 * driven[-1] + 60 * self.minutes * min(
            km / (usual_km or km or 1), 1
        )
        check_speed(
            "percent" if self.percent else "minutes",
            km,
            driven[-1] - saved,
            (last - first - 1) * (saved > 0),
        )
        share = draft.minutes.nearest(round(saved)) / max(driven[-1], 1)
        earlier, within = np.round(share * driven).astype(int), (driven > 0) & (driven < driven[-1])
        spread = np.round((trip.leaves - leaves) * (1 - share * within)).astype(int)
        times = np.maximum.accumulate((trip.stated - earlier + spread).T.ravel()).reshape(-1, 2).T
        return trip.with_calls(
            trip.stops, *times, trip.boards, trip.alights, times[1] - leaves + earlier
        )

    def apply(self, draft: Draft) -> str:
        if bool(self.percent) == bool(self.minutes):
            raise ChangeError(
                "", "give the `percent` or the `minutes` of running time that are saved"
            )
        chosen, stops = self.select(draft), draft.today.stops
        ends = two_stops(draft, chosen.line, self.between) if self.between else []
        usual = {
            way: stops.kilometres(x.pattern)
            for way, x in usual_trips(draft.lines[chosen.line]).items()
        }

        def quicker(trip: Trip) -> Trip:
            whole = [(0, len(trip.stops) - 1, 0)]
            for first, last, _ in draft.driver.stretches(trip, ends) if ends else whole:
                trip = self._quicker(draft, trip, first, last, 0 if ends else usual[trip.direction])
            return trip

        trips, stay = chosen.altered(draft, quicker)
        if [x.end for x in trips] == [x.end for x in draft.lines[chosen.line]]:
            cause = (
                "it is less than the agency's times show"
                + ", or no trip passes both stops" * bool(ends)
            )
            raise ChangeError(
                "percent" if self.percent else "minutes", f"nothing would change: {cause}"
            )
        draft.put({chosen.line: trips})
        amount = f"{abs(self.percent):g}%" if self.percent else minutes_words(abs(self.minutes))
        where = f" between {' and '.join(map(draft.driver.label, ends))}" * bool(ends)
        less = "less" if self.percent + self.minutes > 0 else "more"
        return f"{chosen.words}: {amount} {less} running time{where}{stay}"
