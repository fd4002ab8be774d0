"""Turning a synthetic city into a training problem."""

import jax
import jax.numpy as jnp
from jaxtyping import PRNGKeyArray

from ndp_jax.city.network.options import TRANSFER_PENALTY
from ndp_jax.route_design.objectives.cost import BETA, CostProblem
from ndp_jax.route_design.objectives.problem import Problem
from ndp_jax.route_design.policy.recipe import Recipe
from ndp_jax.routing.arrays import CityArrays, RuleArrays
from ndp_jax.routing.streets import find_streets


def augment(key: PRNGKeyArray, city: CityArrays) -> CityArrays:
    """Scale the city's size and its demand, and turn it about its centre."""
    low, high = jnp.array([0.4, 0.0, 0.8]), jnp.array([1.6, 2 * jnp.pi, 1.2])
    size, angle, busyness = jax.random.uniform(key, (3,), minval=low, maxval=high)
    cos, sin = jnp.cos(angle), jnp.sin(angle)
    centre = city.positions.mean(0)
    turned = centre + (city.positions - centre) @ jnp.array([[cos, sin], [-sin, cos]])
    times, demand = size * city.link_times, busyness * city.demand
    return city.replace(positions=size * turned, link_times=times, demand=demand)


def pose(key: PRNGKeyArray, city: CityArrays, recipe: Recipe, degree: int) -> Problem:
    """Give the city an alpha: 0 for a third of cities, 1 for a third, uniform for the rest."""
    limits = map(jnp.array, (recipe.min_stops, recipe.max_stops, jnp.inf))
    rules = RuleArrays(*limits, jnp.zeros((0, 2), int), recipe.routes, recipe.max_stops)  # type: ignore
    return CostProblem(
        city=city,
        streets=find_streets(city, hops=recipe.max_stops, degree=degree),
        rules=rules,
        alpha=jnp.clip(jax.random.uniform(key, minval=-1, maxval=2), 0, 1),
        beta=jnp.array(BETA),
        transfer_penalty=jnp.array(TRANSFER_PENALTY),
        tick=jnp.array(1.0),
    )


def pose_with_any_rules(
    key: PRNGKeyArray, city: CityArrays, recipe: Recipe, degree: int
) -> Problem:
    """Also draw limits on a route's stops, busier and quieter stops, and a grid for the times."""
    key, rules_key, stops_key = jax.random.split(key, 3)
    longest, shortest, uneven, grid = jax.random.uniform(rules_key, (4,))
    luck = jax.random.normal(stops_key, city.is_stop.shape)
    busy = jnp.exp(jnp.maximum(2 * uneven - 1, 0) * luck)
    tick = jnp.where(grid < 0.5, 1, 0.125)
    times = jnp.maximum(jnp.round(city.link_times / tick), 1) * tick
    city = city.replace(link_times=times, demand=city.demand * busy * busy[:, None])
    problem = pose(key, city, recipe, degree)
    most = jnp.minimum((0.4 + 0.65 * longest) * recipe.max_stops, 0.55 * city.is_stop.sum())
    least = jnp.maximum(0.55 * shortest**0.5 * most, recipe.min_stops)
    rules = problem.rules.replace(
        min_stops=least.astype(int), max_stops=jnp.minimum(most.astype(int), recipe.max_stops)
    )
    return problem.replace(rules=rules, tick=tick, dtype="int16")
