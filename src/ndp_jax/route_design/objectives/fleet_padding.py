"""The problem for a fleet."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from ndp_jax.city.city import City
from ndp_jax.city.network.rules import Rules
from ndp_jax.city.pieces import reachable
from ndp_jax.city.walks import covered_from, needs_a_route
from ndp_jax.route_design.objectives.buses import HeadwayRules
from ndp_jax.route_design.objectives.cost_padding import build_problem
from ndp_jax.route_design.objectives.fleet import FleetProblem, Targets
from ndp_jax.routing.headways.arrays import FAR
from ndp_jax.routing.headways.padding import describe_passengers, on_foot, pad_lines, pad_walks
from ndp_jax.routing.padding import flags, ints, reals
from ndp_jax.routing.sampling import sample, weigh_sample

ALL_DESTINATIONS_UP_TO = 160
SAMPLED_DESTINATIONS = 96
PATH_ENTRIES = 6 * 10**7
"""Routes for a fleet may be long, and the table of all their shortest paths too large."""
POLICY_ALPHA = 0.8
"""The policy knows only the paper's cost. At this alpha its routes are long, but not idle."""


def _targets(city: City, rules: Rules, size: int, sampled: bool) -> Targets:
    n, demand = len(city.ids), city.demand / city.demand.sum()
    trips = demand.sum(0) + demand.sum(1)
    groups = connected_components(demand > 0, directed=False)[1]
    sampled = sampled and n > ALL_DESTINATIONS_UP_TO and not rules.fleet.limits_loads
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
    needed = demand[:, chosen] > 0
    if sampled:  # The trips to other stops have a way if all can reach their group's busiest.
        needed |= (
            (trips > 0)[:, None] & (homes[groups][:, None] == chosen) & reachable(city)[:, chosen]
        )
    return Targets(
        ints(column),
        reals(np.pad(shares[0], spare)),
        reals(np.pad(shares[1], spare)),
        reals(np.pad(on_foot(city, rules, chosen, np.float32), spare, constant_values=FAR)),
        flags(np.pad(needed, spare)),
        ints(np.pad(np.where(trips > 0, column[homes[groups]], -1), spare[0], constant_values=-1)),
    )


def build_fleet_problem(
    city: City,
    rules: Rules,
    size: int | None = None,
    *,
    path_table: bool = True,
    sampled: bool = True,
) -> FleetProblem:
    n, fleet, real = len(city.ids), rules.fleet, np.float32
    most_hops = max(32, PATH_ENTRIES // n**2)
    base = build_problem(
        city, rules, POLICY_ALPHA, size=size, most_hops=most_hops, path_table=path_table
    )
    size, needed = len(base.city.is_stop), needs_a_route(city)
    marks = np.pad(
        np.vstack([covered_from(city).toarray() & needed, np.zeros((size - n, n), bool), needed]),
        ((0, 0), (0, size - n + -size % 32)),
    )
    bits = np.packbits(marks, axis=1, bitorder="little").view("<u4")
    places = fleet.capacity * 60 * fleet.period / city.demand.sum()
    longest = fleet.longest_headway
    limits = fleet.layover / 100, fleet.min_headway, longest, fleet.listed, places
    drive = np.average(np.asarray(base.streets.drive_times)[:n, :n], weights=city.demand)
    return FleetProblem.of(
        base,
        fleet=np.int32(fleet.size),
        headways=HeadwayRules(*map(reals, limits)),
        passengers=describe_passengers(rules, real),
        walks=pad_walks(city, real),
        rail=pad_lines(city.rail, real),
        targets=_targets(city, rules, size, sampled),
        covers=bits[:-1],
        needed=bits[-1],
        usual_journey=real(drive + rules.transfer_penalty + fleet.min_headway),
        limits_loads=fleet.limits_loads,
    )
