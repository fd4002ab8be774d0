"""Cities whose streets are in pieces, which walks and rail may join."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from jaxtyping import Bool, Float, Int
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, csgraph_from_dense, dijkstra

from ndp_jax.city.city import City
from ndp_jax.errors import InputError, notice
from ndp_jax.phrases import counted, some


def _directed_ways(city: City) -> Float[np.ndarray, "n n"]:
    minutes = city.link_times.copy()
    if city.walks:
        for ends in (city.walks.ends, city.walks.ends[::-1]):
            np.minimum.at(minutes, tuple(ends), city.walks.minutes)
    for line in city.rail:
        np.minimum.at(minutes, tuple(np.transpose(list(pairwise(line.stops)))), line.legs)
    return minutes


def _all_ways(city: City) -> Float[np.ndarray, "n n"]:
    return np.minimum(minutes := _directed_ways(city), minutes.T)


def reachable(city: City) -> Bool[np.ndarray, "n n"]:
    """Whether streets, walks and rail, which may run one way, lead from one stop to another."""
    a, b = np.nonzero(np.isfinite(_directed_ways(city)))
    count, labels = connected_components(
        csr_array((np.ones(len(a)), (a, b)), city.demand.shape), connection="strong"
    )
    between = csr_array((np.ones(len(a)), (labels[a], labels[b])), (count, count))
    return np.isfinite(dijkstra(between, unweighted=True))[np.ix_(labels, labels)]  # type: ignore[no-any-return]


def way_times(city: City) -> Float[np.ndarray, "n n"]:
    """Minutes by street or, where none leads there, by walks and rail too."""
    if np.isfinite(city.drive_times).all():
        return city.drive_times
    any_way = dijkstra(csgraph_from_dense(_all_ways(city), null_value=np.inf))
    return np.where(np.isfinite(city.drive_times), city.drive_times, any_way)


def joined_pieces(city: City) -> Int[np.ndarray, " n"]:
    """A label for each stop, the same wherever streets, walks or rail lead from one to another."""
    return connected_components(np.isfinite(_all_ways(city)), directed=False)[1]


def in_largest_piece(city: City) -> Bool[np.ndarray, " n"]:
    labels = connected_components(city.graph)[1]
    return labels == np.bincount(labels).argmax()


def _from_nearest(city: City, kept: Bool[np.ndarray, " n"]) -> City:
    """The trips of a stop that is only walked to move to the nearest stop of the piece."""
    served = np.isfinite(city.link_times).any(1)
    served[[stop for line in city.rail for stop in line.stops]] = True
    minutes = np.where(kept, _all_ways(city)[~served], np.inf)
    home, demand = np.arange(len(kept)), np.zeros_like(city.demand)
    home[~served] = np.where(minutes.min(1) < np.inf, minutes.argmin(1), home[~served])
    np.add.at(demand, np.ix_(home, home), city.demand)
    np.fill_diagonal(demand, 0)
    return replace(city, demand=demand)


def largest_piece(city: City) -> City:
    """The city as the paper's objective sees it, which has neither walks nor rail."""
    if (kept := in_largest_piece(city)).all():
        return city
    grid, ids, city = np.ix_(kept, kept), np.array(city.ids, object), _from_nearest(city, kept)
    if not city.demand[grid].any():
        raise InputError(
            f"no trips stay within the largest piece of {city.name}'s streets. Try --fleet."
        )
    stops = f"{counted(int((~kept).sum()), 'stop')} ({some(list(ids[~kept]))})"
    lost = 1 - city.demand[grid].sum() / city.demand.sum()
    notice(
        "The paper's objective has no walks and no rail, so it takes the largest piece of "
        f"{city.name} that buses join, without {stops} and {lost:.1%} of the trips. --fleet plans "
        "for all."
    )
    return replace(
        city,
        ids=tuple(ids[kept]),
        link_times=city.link_times[grid],
        demand=city.demand[grid],
        terminals=city.terminals[kept],
        positions=None if city.positions is None else city.positions[kept],
        names=city.names and tuple(np.array(city.names, object)[kept]),
        walks=None,
        required=None,
        rail=(),
    )


def without_impossible_trips(city: City, *, tell: bool = True) -> City:
    """No plan could give them a way, so no rule asks for one."""
    if not (lost := city.demand.sum(where=~(possible := reachable(city)))):
        return city
    if tell and not (city.demand * possible).any():
        raise InputError(f"no street, walk or rail joins the ends of any trip in {city.name}")
    if tell:
        share = 100 * lost / city.demand.sum()
        notice(f"Left out {share:.3g}% of the trips: no street, walk or rail joins their ends.")
    return replace(city, demand=city.demand * possible)
