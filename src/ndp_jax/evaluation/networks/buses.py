"""Sharing a fleet out between routes that are given."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np
from jaxtyping import Float
from scipy.optimize import brentq

from ndp_jax.city.line import Line
from ndp_jax.city.network.headways import (
    both_ways,
    buses_for,
    buses_in_service,
    cycle_time,
    headway_of,
)
from ndp_jax.city.network.network import RouteList
from ndp_jax.evaluation.networks.journeys import JourneyRouter

Shares = Float[np.ndarray, " lines"]


def _scaled(buses: Shares, least: Shares, most: Shares, fleet: float) -> Shares:
    """Scale the buses to the fleet, within each line's limits."""
    if least.sum() >= fleet or most.sum() <= fleet:
        return least * fleet / least.sum() if least.sum() >= fleet else most
    factor = brentq(lambda x: np.clip(buses * np.exp(x), least, most).sum() - fleet, -80, 80)
    return np.clip(buses * np.exp(factor), least, most)


def _in_fractions(
    router: JourneyRouter,
    lines: Callable[[Shares], list[Line]],
    cycles: Shares,
    buses: Shares,
    longest: Shares,
    fleet: float,
    seconds: float,
) -> Shares:
    """Move buses towards the lines where one more is worth most, and keep the best seen."""
    least, most = cycles / longest, cycles / np.minimum(router.rules.fleet.min_headway, longest)
    seen, calls = [], sum(len(line.stops) for line in lines(cycles / buses))
    for _ in range(int(np.clip(seconds / 4 / router.seconds(calls), 3, 30))):
        buses = _scaled(buses, least, most, fleet)
        times, loads = router.assign(running := lines(cycles / buses))
        seen.append((router.mean(times), buses))
        worth = loads.worth[: len(running)].reshape(len(buses), -1).sum(1) / cycles
        buses = buses * np.clip(worth / (np.average(worth, weights=buses) or 1), 0.2, 5) ** 0.7
    return min(seen, key=lambda pair: pair[0])[1]


def reschedule(
    router: JourneyRouter, lines: Sequence[Line], fleet: int, seconds: float = 4
) -> list[Line]:
    """Share a fleet out between one-way lines. A rare one may stay above the longest headway."""
    rules, headways = router.rules.fleet, np.array([line.headway for line in lines])
    buses = np.maximum(buses_in_service(lines, rules), 1e-9)
    longest = np.maximum(headways, rules.longest_headway)

    def running(every: Shares) -> list[Line]:
        return [replace(line, headway=float(h)) for line, h in zip(lines, every, strict=True)]

    cycles = buses * headways
    best = cycles / _in_fractions(router, running, cycles, buses, longest, fleet, seconds)
    return running(_from_the_list(best, cycles, rules.listed, fleet) if rules.listed else best)


def _from_the_list(wanted: Shares, cycles: Shares, listed: Sequence[float], fleet: int) -> Shares:
    """Each is rounded up. While buses are left, the one furthest from its wish is rounded down."""
    ranks = np.searchsorted(listed, wanted - 1e-9)
    every = np.where(ranks < len(listed), np.take(listed, ranks, mode="clip"), wanted)
    for i in np.argsort(wanted / every, kind="stable"):
        if (
            ranks[i]
            and (cycles / every).sum() + cycles[i] * (1 / listed[ranks[i] - 1] - 1 / every[i])
            <= fleet
        ):
            every[i] = listed[ranks[i] - 1]
    return every


def first_buses(router: JourneyRouter, routes: RouteList, fleet: int) -> list[int]:
    """Whole buses, at least one on each route, rounded from the best fractions."""
    city, rules = router.city, router.rules.fleet
    cycles = np.maximum([cycle_time(city, route, rules) for route in routes], 1e-9)
    whole = np.array([buses_for(cycle, rules.longest_headway) for cycle in cycles])
    whole = whole if whole.sum() <= fleet else np.ones_like(whole)
    lines = partial(both_ways, city, routes)
    wanted = _in_fractions(router, lines, cycles, cycles, cycles / whole, fleet, 2)
    for _ in range(fleet - whole.sum()):
        whole[np.argmax(wanted - whole)] += 1
    return whole.tolist()


def without_twins(
    router: JourneyRouter, routes: RouteList, buses: Sequence[int]
) -> tuple[RouteList, list[int]]:
    """Run two routes that are the same as one, unless the rules on headways make that rarer."""
    rules, kept = router.rules.fleet, len(router.rules.kept)
    singles, shares = list(routes[:kept]), list(buses[:kept])
    for route, count in zip(routes[kept:], buses[kept:], strict=True):
        cycle = cycle_time(router.city, route, rules)
        for i, other in enumerate(singles):
            counts = shares[i], count, shares[i] + count
            one, two, both = (1 / headway_of(cycle, each, rules) for each in counts)
            if tuple(other) in (tuple(route), tuple(route[::-1])) and both + 1e-9 >= one + two:
                shares[i] += count
                break
        else:
            singles.append(route)
            shares.append(count)
    return singles, shares


def improve_buses(
    router: JourneyRouter, routes: RouteList, buses: Sequence[int], fleet: int, seconds: float
) -> list[int]:
    """Move whole buses between routes while that helps. Any that change no headway are spare."""
    city, rules = router.city, router.rules.fleet
    cycles = [cycle_time(city, route, rules) for route in routes]
    tries = seconds / router.seconds(2 * sum(map(len, routes))) / (4 if rules.limits_loads else 1)

    def needed(route: int, buses: int) -> int:
        return min(buses, buses_for(cycles[route], headway_of(cycles[route], buses, rules)))

    @cache
    def cost(buses: tuple[int, ...]) -> float:
        headways = np.array([headway_of(c, b, rules) for c, b in zip(cycles, buses, strict=True)])
        lines = both_ways(city, routes, headways)
        times, loads = router.assign(lines, loading=rules.limits_loads)
        overloads = router.fullest_buses(lines, loads) / rules.capacity - 1
        excess = np.append(headways / rules.longest_headway - 1.00001, overloads)
        broken = np.maximum(excess, 0).sum()
        return router.mean(times) + 1e4 * (broken + (broken > 0))

    def moved(buses: tuple[int, ...], taker: int, giver: int | None) -> tuple[int, ...] | None:
        """The taker gets its next shorter headway, and the giver makes up what is missing."""
        new, quicker = list(buses), range(buses[taker] + 1, buses[taker] + 1 + fleet // 2 + 1)
        new[taker] = next((count for count in quicker if needed(taker, count) == count), 2 * fleet)
        if giver is not None:
            left = new[giver] - max(1, sum(new) - fleet)
            new[giver] = needed(giver, left) if left > 0 else 2 * fleet
        return tuple(new) if sum(new) <= fleet else None

    best = tuple(needed(route, count) for route, count in enumerate(buses))
    slots = range(len(routes))
    while cost.cache_info().misses + 2 * len(routes) < tries:
        # What one bus more or fewer does to each route says which pairs to try first.
        more, fewer = (
            [cost((*best[:r], max(1, best[r] + step), *best[r + 1 :])) - cost(best) for r in slots]
            for step in (1, -1)
        )
        givers = [(None, 0.0), *enumerate(fewer)]
        pairs = [(more[t] + loss, t, g) for t in slots for g, loss in givers if g != t]
        before = best
        for _, taker, giver in sorted(pairs, key=lambda pair: pair[0])[: 150 + len(routes)]:
            while (
                cost.cache_info().misses < tries
                and (new := moved(best, taker, giver))
                and cost(new) < cost(best) - 1e-9
            ):
                best = new
        if best == before:
            break
    return list(best)
