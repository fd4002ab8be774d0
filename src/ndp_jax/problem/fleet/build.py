"""From a city and its lines to padded arrays. This runs on the host."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from jaxtyping import Float, Int
from scipy.sparse.csgraph import connected_components, dijkstra

from ndp_jax.model.city import City
from ndp_jax.model.lines import NO_WALKS, Footpaths, Line
from ndp_jax.model.rules import Rules
from ndp_jax.model.walks import covered_from, needs_a_route, walk_graph
from ndp_jax.problem.build import build_problem, round_size
from ndp_jax.problem.fleet.buses import Operator
from ndp_jax.problem.fleet.lines import FAR, Lines, Passengers, Walks
from ndp_jax.problem.fleet.objective import FleetProblem, Targets
from ndp_jax.problem.fleet.sampling import sample, weigh_sample

ALL_DESTINATIONS_UP_TO = 160
SAMPLED_DESTINATIONS = 96
PATH_ENTRIES = 6 * 10**7
"""Routes for a fleet may be long, and the table of all their shortest paths too large."""
POLICY_ALPHA = 0.8
"""The policy knows only the paper's cost. At this alpha its routes are long, but not idle."""


def pad_lines(
    lines: Sequence[Line], real: Any, multiple: int = 1, least: tuple[int, int] = (0, 1)
) -> Lines:
    longest = max((len(line.stops) for line in lines), default=1)
    shape = tuple(
        size + -size % multiple for size in np.maximum((len(lines), longest), least).tolist()
    )
    stops, calls = np.zeros(shape, np.int32), np.zeros(shape[0], np.int32)
    frequency, stay, alight = np.zeros((3, *shape), real)
    for i, line in enumerate(lines):
        calls[i] = count = len(line.stops)
        access, holds = (
            np.array(line.access or ["both"] * count),
            np.array(line.holds or [0] * count),
        )
        stops[i, :count], frequency[i, :count] = line.stops, (access != "off") / line.headway
        stay[i, : count - 1] = line.legs + holds[1:]
        alight[i, : count - 1] = np.where(access[1:] == "on", FAR, line.legs)
    arrays: Any = stops, calls, frequency, stay, alight
    return Lines(*arrays)


def _footpaths(city: City, real: Any) -> Footpaths:
    """Every walk takes a moment that the number type can tell, so that none leads in a circle."""
    walks = city.walks or NO_WALKS
    return Footpaths(walks.ends, np.maximum(walks.minutes, 1e4 * np.finfo(real).eps))


def pad_walks(city: City, real: Any) -> Walks:
    """Down the stops' numbers and then up again, so that one sweep follows most chains of walks."""
    walks = _footpaths(city, real)
    low, high = np.sort(walks.ends, 0).astype(np.int32)
    up, down = np.lexsort((low, high)), np.lexsort((high, low))[::-1]
    spare = 0, round_size(len(up), 16) - len(up)

    def halves(first: Any, second: Any, fill: float = 0) -> Any:
        return np.append(
            *(np.pad(x, spare, constant_values=fill) for x in (first[up], second[down]))
        )

    minutes = walks.minutes.astype(real)
    return Walks(halves(high, low), halves(low, high), halves(minutes, minutes, FAR))


def describe_passengers(rules: Rules, real: Any) -> Passengers:
    weights = rules.transfer_penalty, rules.operating.wait_weight, rules.operating.walk_weight
    return Passengers(*map(real, weights))


def on_foot(
    city: City, rules: Rules, destinations: Int[np.ndarray, " d"], real: Any
) -> Float[np.ndarray, "n d"]:
    minutes = dijkstra(walk_graph(_footpaths(city, real), len(city.ids)), indices=destinations).T
    return np.minimum(rules.operating.walk_weight * minutes, FAR).astype(real)


def _targets(city: City, rules: Rules, size: int, sampled: bool) -> Targets:
    n, demand = len(city.ids), city.demand / city.demand.sum()
    trips = demand.sum(0) + demand.sum(1)
    groups = connected_components(demand > 0, directed=False)[1]
    sampled = sampled and n > ALL_DESTINATIONS_UP_TO and not rules.operating.limits_loads
    stands_for = sample(city.graph, trips, SAMPLED_DESTINATIONS - 1) if sampled else trips > 0
    # Each group of stops that travel among themselves must reach its busiest.
    homes = np.array([np.argmax(trips * (groups == group)) for group in range(groups.max() + 1)])
    chosen = np.union1d(np.flatnonzero(stands_for), homes[groups[trips > 0]])
    column, spare = np.full(size, -1, np.int32), ((0, size - n), (0, -len(chosen) % 16))
    column[chosen] = range(len(chosen))
    if stands_for.max() > 1:
        shares = weigh_sample(demand, chosen, stands_for[chosen])
    else:
        shares = demand[:, chosen], demand[:, chosen] + demand[chosen].T
    arrays: Any = (
        column,
        *(np.pad(x, spare).astype(np.float32) for x in shares),
        np.pad(on_foot(city, rules, chosen, np.float32), spare, constant_values=FAR),
        np.pad(np.where(trips > 0, column[homes[groups]], -1), spare[0], constant_values=-1),
    )
    return Targets(*arrays)


def build_fleet_problem(
    city: City, rules: Rules, size: int | None = None, *, lean: bool = False, sampled: bool = True
) -> FleetProblem:
    base, operation, real = (
        build_problem(
            city,
            rules,
            POLICY_ALPHA,
            size=size,
            lean=lean,
            most_hops=max(32, PATH_ENTRIES // len(city.ids) ** 2),
        ),
        rules.operating,
        np.float32,
    )
    n, size = len(city.ids), len(base.city.is_stop)
    needed = needs_a_route(city)
    marks = np.pad(
        np.vstack([covered_from(city).toarray() & needed, np.zeros((size - n, n), bool), needed]),
        ((0, 0), (0, size - n + -size % 32)),
    )
    bits = np.packbits(marks, axis=1, bitorder="little").view("<u4")
    places = operation.capacity * 60 * operation.period / city.demand.sum()
    limits = operation.layover / 100, operation.min_headway, operation.longest_headway
    drive = np.average(np.asarray(base.streets.drive_times)[:n, :n], weights=city.demand)
    fields: Any = {
        "fleet": np.int32(operation.fleet or 0),
        "operator": Operator(*map(real, (*limits, np.array(operation.listed), places))),  # type: ignore[arg-type]
        "covers": bits[:-1],
        "needed": bits[-1],
        "usual_journey": real(drive + rules.transfer_penalty + operation.min_headway),
    }
    return FleetProblem(
        **{name: part for name, part in vars(base).items() if name != "both_ways"},
        **fields,
        passengers=describe_passengers(rules, real),
        walks=pad_walks(city, real),
        rail=pad_lines(city.rail, real),
        targets=_targets(city, rules, size, sampled),
        limits_loads=operation.limits_loads,
    )
