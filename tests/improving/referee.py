"""Holds a written feed against its source by the nine standards. It reads both with partridge.

Of ndp-jax it takes only data: which place each stop is in, and the city's walks and demand.
"""

from collections import Counter, defaultdict
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import floyd_warshall

import ndp_jax
from ndp_jax.formats.timetables import read_timetable
from tests.improving.runs import PERIODS, by, headways, read_runs, regular_starts, special


class Referee:
    """Each method is a standard, and yields its breaches."""

    def __init__(self, source, written, city):
        self.city = city = ndp_jax.load_city(Path(city))
        timetable = read_timetable(city)
        (self.today, where), (self.plan, more) = (
            read_runs(x, timetable.day) for x in (source, written)
        )
        self.where, self.places = more | where, {x.id: x.place for x in timetable.stops}
        self.today, self.plan = map(self._with_ways, (self.today, self.plan))

    def _with_ways(self, runs):
        """Some feeds give both directions of a line one direction_id."""
        lines = by(lambda run: run.line, self.plan) | by(lambda run: run.line, self.today)

        def way(run):
            usual = Counter(x.stops for x in lines[run.line]).most_common(1)[0][0]
            if (
                len({x.way for x in lines[run.line]}) > 1
                or self.metres([usual[0], usual[-1]]) < 300
            ):
                return run.way
            own, axis = (self.where[x[-1]] - self.where[x[0]] for x in (run.stops, usual))
            return "out" if own @ axis > 0 else "back"

        return [run._replace(way=way(run)) for run in runs]

    def metres(self, stops):
        return sum(np.linalg.norm(self.where[a] - self.where[b]) for a, b in pairwise(stops))

    def lines(self):
        """Those that differ, with today's runs and the plan's."""
        old, new = (by(lambda run: run.line, runs) for runs in (self.today, self.plan))
        for line in sorted({*old, *new}):
            if {x.calls for x in old[line]} != {x.calls for x in new[line]}:
                yield line, old[line], new[line]

    def can_be_driven(self):
        often = Counter(leg for run in self.today for leg in pairwise(run.stops))
        starts, ends = ({run.stops[i] for run in self.today} for i in (0, -1))
        for line, old, new in self.lines():
            own = {leg for run in old for leg in pairwise(run.stops)}
            for run in new:
                if run.stops[0] not in starts or run.stops[-1] not in ends:
                    yield f"1: {line} turns where no bus does"
                if any(often[leg] < 4 and leg not in own for leg in pairwise(run.stops)):
                    yield f"1: {line} takes a leg that too few buses drive"
                if run.end - run.start > max([5400, *(x.end - x.start for x in old)]):
                    yield f"1: {line} takes too long"

    def _seconds_saved(self, run, old):
        """On the stretches between the stops that it keeps."""
        kept, i = [], 0
        for k, stop in enumerate(run.stops):
            if stop in old.stops[i:] and run.stops.count(stop) == old.stops.count(stop):
                kept.append((i := old.stops.index(stop, i), k))
                i += 1
        saved = 0
        for (a, c), (b, d) in pairwise(kept):
            before, after, least = (
                old.stops[a : b + 1],
                run.stops[c : d + 1],
                old.arrives[b] - old.leaves[a],
            )
            if before != after:
                if any(self.metres(leg) > 1500 for leg in pairwise(after)):
                    continue  # It may be over 2 km by the streets.
                least = least * self.metres(after) / max(self.metres(before), 50) - 20 * max(
                    len(before) - len(after), 0
                )
            saved += (
                least - (run.arrives[d] - run.leaves[c])
                if before == after
                else max(least - run.arrives[d] + run.leaves[c], 0)
            )
        return saved

    def no_time_is_saved_on_paper(self):
        for line, old, new in self.lines():
            for run in new:
                alike = sorted(
                    (x for x in old if x.way == run.way), key=lambda x: abs(x.start - run.start)
                )
                models = [x for x in alike if abs(x.start - run.start) <= 3600] or alike[:2]
                if min((self._seconds_saved(run, x) for x in models), default=0) > 60:
                    yield f"2: {line} is quicker than it is today at that hour"

    def headways_are_sound(self, listed):
        for line, old, new in self.lines():
            before, after = regular_starts(old, old), regular_starts(new, old)
            pairs = [
                (np.diff(before.get(way, [])), np.diff(starts)) for way, starts in after.items()
            ]
            if all(len(a) == len(b) and (abs(a - b) <= 1).all() for a, b in pairs):
                continue
            each_way = []
            for way, starts in after.items():
                was, now, known = (
                    headways(before.get(way, [])),
                    headways(starts),
                    set(np.diff(before.get(way, []))),
                )
                each_way.append([x if x != y else None for x, y in zip(now, was, strict=True)])
                for (opens, closes), a, b in zip(PERIODS, was, now, strict=True):
                    odd = Counter(
                        x
                        for x in np.diff([x for x in starts if opens <= x < closes])
                        if x not in known and x / 60 not in listed
                    )
                    if max(odd.values(), default=0) > 1:
                        yield f"3: {line} has a headway that is not in the list"
                    if a and b and b > 1.05 * max(a, min(2 * a, 60 if a <= 60 else 2 * a)):
                        yield f"3: {line} is thinned too much"
                    if a and not any(opens <= x < closes for x in starts):
                        yield f"3: {line} is thinned too much"
                for quiet, busy in ((4, 1), (4, 2), (4, 3), (2, 1), (2, 3)):
                    so_today = was[quiet] and (not was[busy] or was[quiet] < was[busy])
                    if now[quiet] and now[busy] and 1.05 * now[quiet] < now[busy] and not so_today:
                        yield f"3: {line} is more frequent at a quiet time than at a busy one"
                for period, (_, closes) in enumerate(PERIODS[:-1]):
                    if now[period] and now[period + 1]:
                        gap, todays = (
                            min([x for x in each if x >= closes], default=0)
                            - max([x for x in each if x < closes], default=0)
                            for each in (starts, before.get(way, []))
                        )
                        if gap > 1.05 * max(60 * now[period], 60 * now[period + 1], todays):
                            yield f"3: {line} has a gap where periods meet"
            if each_way[1:] and any(
                a in listed and b in listed and a != b for a, b in zip(*each_way, strict=True)
            ):
                yield f"3: {line} has another headway on the way back"

    @staticmethod
    def _departures(runs):
        found = defaultdict(list)
        for run in runs:
            for stop, time, boards in zip(run.stops[:-1], run.leaves, run.boards, strict=False):
                found[stop] += [time] * boards
        return found

    def first_and_last_buses(self):
        before, after = self._departures(self.today), self._departures(self.plan)
        for stop, times in before.items():
            if len(times) >= 6 and after[stop]:
                if min(after[stop]) > min(times) + 900:
                    yield "4: a first bus is too late"
                if max(after[stop]) < max(times) - 900:
                    yield "4: a last bus is too early"

    def _headings(self, runs):
        found = defaultdict(list)
        for stops in {run.stops for run in runs}:
            for a, b in pairwise(stops):
                found[a].append(self.where[b] - self.where[a])
                found[b].append(self.where[b] - self.where[a])
        return found

    def no_one_is_stranded(self):
        city, n = self.city, len(self.city.ids)
        walks = np.full((n, n), np.inf)
        if city.walks:
            walks[*city.walks.ends] = city.walks.minutes + 1e-9
        near = floyd_warshall(walks, directed=False) <= 6.5
        calls = (
            np.bincount([self.places[x] for run in each for x in run.stops], minlength=n)
            for each in (self.today, self.plan)
        )
        before, after = ((near * each).max(1) for each in calls)
        if (after < np.minimum(12, before / 2)).any():
            yield "5: too few buses are left near a place"
        was, now, boarded = (
            self._headings(self.today),
            self._headings(self.plan),
            self._departures(self.today),
        )
        for stop in (stop for stop in was if stop not in now and boarded[stop]):
            place = self.places[stop]
            busy = city.demand[place].sum() > 0.01 * city.demand.sum()
            others = [
                x for x in now if (self.places[x] == place if busy else near[place, self.places[x]])
            ]
            if not any(a @ b > 0 for other in others for a in was[stop] for b in now[other]):
                yield "5: a stop has no bus left that heads its way"

    def special_trips_stay(self):
        for line, old, new in self.lines():
            if {x.calls for x in special(old)} - {x.calls for x in new}:
                yield f"6: {line} changes a special trip"

    def a_number_stays_with_its_riders(self):
        for line, old, new in self.lines():
            before, after = ({stop for run in runs for stop in run.stops} for runs in (old, new))
            if new and 2 * len(before & after) < len(before):
                yield f"7: {line} keeps under half of its stops"

    def _can_follow(self, runs):
        ends, starts = (np.array([self.where[run.stops[i]] for run in runs]) for i in (-1, 0))
        metres = np.linalg.norm(ends[:, None] - starts, axis=2)
        ready = np.array([run.end + (run.end - run.start) / 10 for run in runs])
        return (
            ready[:, None] + np.where(metres <= 305, 0, 1.29 * metres / (30 / 3.6))
            <= np.array([x.start for x in runs]) + 0.5
        )

    def fewest_buses(self, runs):
        can = self._can_follow(runs)
        return len(runs) - can[linear_sum_assignment(can, maximize=True)].sum()

    def _blocks(self, runs):
        """The feed's, or else those with the fewest buses and the least paid time."""
        if np.mean([bool(run.block) for run in runs]) >= 0.9:
            return list(by(lambda run: run.block, runs).values())
        can, gaps = (
            self._can_follow(runs),
            np.array([x.start for x in runs]) - np.array([[x.end] for x in runs]),
        )
        links = zip(
            *linear_sum_assignment(np.where(can, np.minimum(gaps, 3600), 10**7)), strict=True
        )
        first = {}
        for a, b in (link for link in links if can[link]):
            first[b] = first.get(a, a)
        return [
            [runs[i] for i in block]
            for block in by(lambda i: first.get(i, i), range(len(runs))).values()
        ]

    def paid_and_peak(self, runs):
        links = [pair for block in self._blocks(runs) for pair in pairwise(block)]
        paid = sum(x.end - x.start for x in runs) + sum(
            min(b.start - a.end, 3600) for a, b in links
        )
        out = np.array(
            [(x.start, x.end) for x in runs]
            + [(a.end, b.start) for a, b in links if b.start - a.end <= 3600]
        )
        return (
            paid / 3600,
            max(((out[:, 0] <= run.start) & (run.start < out[:, 1])).sum() for run in runs),
            links,
        )

    def it_costs_no_more(self, share, buses):
        before, after = (sum(x.end - x.start for x in runs) for runs in (self.today, self.plan))
        (paid, peak, todays), (new_paid, new_peak, links) = map(
            self.paid_and_peak, (self.today, self.plan)
        )
        needed, known = self.fewest_buses(self.today), defaultdict(lambda: np.inf)
        for a, b in todays if self.today[0].block else ():
            known[a.stops[-1], b.stops[0]] = min(known[a.stops[-1], b.stops[0]], b.start - a.end)
        faults = {
            "too many bus-hours": after > share * before + 1,
            "too many paid hours": new_paid > share * paid + 0.05,
            # Equally cheap blocks of today's may differ by a bus at the peak.
            "too many buses at the peak": new_peak
            > peak + max((buses or 0) - needed, 0) + (not self.today[0].block),
            "too many buses": self.fewest_buses(self.plan) > (buses or needed),
            "a block cannot be driven": any(
                b.start - a.end < known[a.stops[-1], b.stops[0]]
                and not self._can_follow([a, b])[0, 1]
                for a, b in links
            ),
        }
        yield from (f"8: {words}" for words, broken in faults.items() if broken)

    def the_rest_stays(self, changes, retime):
        def retimed(old, new):
            stay = {run.calls for run in special(old)}
            before, after = (
                by(lambda x: x.way, [x for x in runs if x.calls not in stay]) for runs in (old, new)
            )
            shifts = {
                way: after[way][0].start - runs[0].start
                for way, runs in before.items()
                if after[way]
            }
            moved = [x.moved(shifts.get(x.way, 0)).calls for runs in before.values() for x in runs]
            return (
                Counter(moved) == Counter(x.calls for runs in after.values() for x in runs)
                and max(map(abs, shifts.values())) <= 1800
            )

        changed = [line for line, old, new in self.lines() if not (retime and retimed(old, new))]
        if changes != "all" and len(changed) > changes:
            yield f"9: too many lines change: {changed}"

    def breaches(
        self, changes=5, retime=False, share=1, buses=None, headways=(10, 15, 20, 30, 60, 120)
    ):
        """Each begins with its standard's number."""
        found = (
            *self.can_be_driven(),
            *self.no_time_is_saved_on_paper(),
            *self.headways_are_sound(headways),
            *self.first_and_last_buses(),
            *self.no_one_is_stranded(),
            *self.special_trips_stay(),
            *self.a_number_stays_with_its_riders(),
            *self.it_costs_no_more(share, buses),
            *self.the_rest_stays(changes, retime),
        )
        return sorted(set(found))


def broken_rules(source, written, city, **budget):
    return Referee(source, written, city).breaches(**budget)
