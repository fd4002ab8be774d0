"""The evolutionary algorithm's start, and its ways to change a network."""

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, PRNGKeyArray

from ndp_jax.route_design.anneal.moves import draws_for, swap_tails
from ndp_jax.route_design.anneal.starts import random_paths
from ndp_jax.route_design.objectives.problem import Plan, Problem
from ndp_jax.route_design.policy import mdp
from ndp_jax.routing.arrays import Route, Routes
from ndp_jax.routing.routes import ends, join, lengths, reverse, stretch, visits
from ndp_jax.routing.shortest.trips import connected, direct_rides
from ndp_jax.routing.streets import sum_over_pairs

SHORTEN = 0.2
"""The chance that the type-2 mutator deletes a stop."""


def path_demand(problem: Problem, served: Bool[Array, "n n"] | bool = False) -> Float[Array, "n n"]:
    """The demand, other than that already `served`, which each shortest path serves directly."""
    demand = problem.city.demand
    return sum_over_pairs(problem.streets, jnp.where(served, 0, demand + demand.T))


def greedy_start(problem: Problem) -> Routes:
    """S times, the shortest path that directly serves the most demand not yet served directly."""

    def add(served: Bool[Array, "n n"], _: None) -> tuple[Bool[Array, "n n"], Route]:
        gains = jnp.where(mdp.legal_starts(problem), path_demand(problem, served), -1)
        route = mdp.start(problem, jnp.argmax(gains))
        on_route = visits(route, len(served))
        return served | (on_route[:, None] & on_route), route

    by_kept = connected(problem, direct_rides(problem, problem.rules.kept[:0]))
    return lax.scan(add, by_kept, length=problem.rules.n_routes)[1]


def replace_by_path(
    key: PRNGKeyArray, problem: Problem, route: Route, demand: Float[Array, "n n"]
) -> Route:
    """Type 1: the shortest path from one end to a stop drawn by that path's `path_demand`."""
    end_key, stop_key = jax.random.split(key)
    first = jax.random.choice(end_key, ends(route))
    legal = mdp.legal_starts(problem)[first]
    last = jax.random.categorical(stop_key, jnp.log(demand[first] + 1e-30) + jnp.log(legal))
    return jnp.where(legal.any(), mdp.start(problem, first * len(legal) + last), route)


def move_an_end(key: PRNGKeyArray, problem: Problem, route: Route) -> Route:
    """Type 2: delete one end, or add a neighbour to it."""
    end_key, kind_key, stop_key = jax.random.split(key, 3)
    route, size = jnp.where(jax.random.bernoulli(end_key), reverse(route), route), lengths(route)
    near = problem.streets.neighbours[ends(route)[1]]
    free = (near >= 0) & (near[:, None] != route).all(1) & (size < problem.rules.max_stops)
    added = jnp.where(free.any(), near[jax.random.categorical(stop_key, jnp.log(free))], -1)
    shorter = stretch(route, 0, jnp.maximum(size - 1, 2))
    return jnp.where(jax.random.bernoulli(kind_key, SHORTEN), shorter, join(route, added[None]))


def shake(key: PRNGKeyArray, problem: Problem, routes: Routes) -> Routes:
    """Swap the tails of two routes, and put any shortest path in the place of any route."""
    swap_key, slot_key, path_key = jax.random.split(key, 3)
    swapped = swap_tails(jax.random.uniform(swap_key, draws_for(problem)), problem, Plan(routes))
    slot = jax.random.randint(slot_key, (), 0, len(routes))
    return swapped.routes.at[slot].set(random_paths(path_key, problem)[0])
