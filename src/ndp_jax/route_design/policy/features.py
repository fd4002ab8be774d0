"""What the policy sees.

Times are in units of the city's diameter and demand in units of its mean, so that a policy
trained on 20 stops meets familiar numbers in a city of any size.
"""

import jax.numpy as jnp
from flax import struct
from jax import lax
from jaxtyping import Array, Bool, Float, Num

from ndp_jax.route_design.objectives.cost import passenger_terms, route_time
from ndp_jax.route_design.objectives.problem import Problem
from ndp_jax.routing.arrays import CityArrays, Routes
from ndp_jax.routing.closure import close
from ndp_jax.routing.routes import lengths
from ndp_jax.routing.shortest.trips import connected, direct_rides, to_minutes

SIZES = {"stops": 5, "pairs": 14, "overall": 7, "route": 3}
"""The number of features in each group."""


class Features(struct.PyTreeNode):
    """The city and the routes planned so far. The first three fields are the net's inputs."""

    stops: Float[Array, "n stop_features"]
    pairs: Float[Array, "n n pair_features"]
    overall: Float[Array, " overall_features"]
    trip_times: Float[Array, "n n"]
    """In diameters; 0 where there is no trip."""


def stack(*features: Num[Array, "..."] | Bool[Array, "..."]) -> Float[Array, "... features"]:
    # Behind the barrier each feature is computed in vectors, instead of element by element.
    columns = lax.optimization_barrier([jnp.asarray(f, jnp.float32) for f in features])
    return jnp.stack(jnp.broadcast_arrays(*columns), -1)


def _positions_in_minutes(city: CityArrays) -> Float[Array, "n 2"]:
    """Centred positions, scaled so that the streets' length is their driving time."""
    linked = jnp.isfinite(city.link_times)
    distance = jnp.linalg.norm(city.positions[:, None] - city.positions, axis=-1).sum(where=linked)
    centred = city.positions - city.positions.mean(0, where=city.is_stop[:, None])
    return centred * city.link_times.sum(where=linked) / jnp.where(distance > 0, distance, 1)


def observe(problem: Problem, routes: Routes) -> Features:
    """Describe a network in which the routes still to plan are empty."""
    city, rules, diameter = problem.city, problem.rules, problem.streets.diameter
    pairs, n_stops = city.pairs, city.is_stop.sum()
    rides = direct_rides(problem, routes)
    trips = close(rides, wide=problem.wide)
    reached = connected(problem, trips) & pairs
    direct = connected(problem, rides).astype(jnp.float32)
    one_transfer = jnp.minimum(direct @ direct, 1)
    linked = jnp.isfinite(city.link_times)
    demand = (city.demand + city.demand.T) * pairs.sum() / (2 * city.demand.sum())
    drive_times = problem.streets.drive_times / diameter
    trip_times = to_minutes(problem, trips) / diameter
    delay = jnp.where(reached, trip_times - drive_times, 0)
    x, y = (_positions_in_minutes(city) / diameter).T
    mean_trip_time, apart = passenger_terms(problem, trips)
    left = jnp.maximum((lengths(routes) == 0).sum(), 1)
    unserved = (city.is_stop & ~reached.any(1)).sum()
    return Features(
        stops=stack(x, y, linked.sum(1), reached.sum(1) / n_stops, delay.sum(1) / n_stops),
        pairs=stack(
            jnp.log1p(demand),
            drive_times,
            linked,
            jnp.where(linked, city.link_times, 0) / diameter,
            direct,
            to_minutes(problem, rides) / diameter,
            one_transfer,
            one_transfer @ direct > 0,
            reached,
            trip_times,
            delay,
            jnp.eye(len(pairs)),
            problem.alpha,
            1 - problem.alpha,
        ),
        overall=stack(
            problem.alpha,
            route_time(problem, routes) / (rules.all_routes * diameter),
            1 - left / rules.all_routes,
            1 / left,
            apart,
            mean_trip_time / diameter,
            jnp.minimum(unserved / (left * rules.max_stops), 1),
        ),
        trip_times=trip_times,
    )


def route_features(
    problem: Problem, stops: Num[Array, "*shape"], minutes: Float[Array, "*shape"]
) -> Float[Array, "*shape route_features"]:
    """Describe a route, or a piece of one, by its length and time."""
    time = minutes / problem.streets.diameter
    return stack(stops / problem.rules.max_stops, time, jnp.log(time + 0.05))
