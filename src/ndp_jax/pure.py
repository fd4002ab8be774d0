"""The pure functions, for programs that do their own `jit`, `scan` and `vmap`.

A search has `init(key, problem)` and `step(state, problem)`, and its state's `best` has `routes`
and `score`. `problem.replace(alpha=...)` gives the problem for another, traced, alpha. For an
objective of your own, subclass `CostProblem`, `FleetProblem` or `Problem`, and override `score`.
"""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ndp_jax.city import demo
from ndp_jax.city.city import MOST_STOPS, City
from ndp_jax.city.network.impossible import check_possible, check_streets
from ndp_jax.city.network.options import FleetRules, RuleOptions
from ndp_jax.city.network.rules import settle_fleet_rules, settle_rules
from ndp_jax.city.pieces import largest_piece, without_impossible_trips
from ndp_jax.city.walks import settle_walks
from ndp_jax.commands.designing.preparing import as_policy
from ndp_jax.errors import InputError
from ndp_jax.formats.policies import read_weights
from ndp_jax.formats.routes import index_routes
from ndp_jax.route_design.anneal.annealer import Anneal
from ndp_jax.route_design.evolution.evolution import Evolution
from ndp_jax.route_design.objectives.cost import CostProblem
from ndp_jax.route_design.objectives.cost_padding import Precision, build_problem
from ndp_jax.route_design.objectives.fleet import FleetProblem
from ndp_jax.route_design.objectives.fleet_padding import build_fleet_problem
from ndp_jax.route_design.objectives.frequencies import mean_journey
from ndp_jax.route_design.objectives.problem import Problem, Score
from ndp_jax.route_design.policy.cities import synthetic_cities
from ndp_jax.route_design.policy.environment import Environment
from ndp_jax.route_design.policy.episodes import pose
from ndp_jax.route_design.policy.recipe import Recipe
from ndp_jax.route_design.rebuilding import AnyPolicy
from ndp_jax.routing.arrays import Routes, Scalar
from ndp_jax.routing.padding import pad_routes, unpad_routes
from ndp_jax.runtime.devices import prepare_jax

__all__ = [
    "Anneal",
    "CostProblem",
    "Environment",
    "Evolution",
    "FleetProblem",
    "Problem",
    "Score",
    "generate_city",
    "generate_problems",
    "journey_time",
    "load_policy",
    "make_problem",
    "score",
    "stop_ids",
    "stop_numbers",
]


def make_problem(
    city: City, *, alpha: float = 0.5, rounded: bool = False, wide: bool = False, **rules: Any
) -> Problem:
    """The city as padded arrays. `rules` are those of `solve`, from `routes` to `transfer_penalty`.

    With `fleet` among them, and perhaps the other rules of a fleet, the cost is the journey time.
    Else `Anneal` and the tuned policy need `rounded`, which puts decimal times on a fine grid.
    A `wide` problem has the kernels that suit `vmap` and accelerators.
    """
    prepare_jax()
    for_fleet = {name: rules.pop(name) for name in FleetRules.__dataclass_fields__ if name in rules}
    (options := RuleOptions(**rules)).check()
    if for_fleet.get("fleet"):
        (asked := FleetRules(**for_fleet)).check()
        fleet_rules = settle_fleet_rules(city, asked)
        city = without_impossible_trips(
            replace(city, walks=settle_walks(city, fleet_rules.max_walk))
        )
        settled = settle_rules(city, options, fleet_rules=fleet_rules, tell=True)
        return jax.device_put(build_fleet_problem(city, settled, sampled=False).replace(wide=wide))
    for name in for_fleet:
        raise InputError(f"{name} needs a fleet of 1 or more")
    city = largest_piece(city)
    settled = settle_rules(city, options, tell=True)
    check_possible(city, settled)
    precision: Precision = "rounded" if rounded else "exact"
    problem = build_problem(city, settled, alpha, precision=precision)
    return jax.device_put(problem.replace(wide=wide))


def journey_time(
    problem: Problem,
    routes: Routes,
    frequencies: Float[Array, " routes"],
    no_way_minutes: Scalar | float | None = None,
) -> Scalar:
    """The mean journey at so many buses a minute each way.

    It is over the trips that have a way, so cutting a route may lower it. With `no_way_minutes`,
    such as the 180 of the summaries, it is over all trips, and one with no way counts as so long.

    It is differentiable by the frequencies, and refuses any other slope.
    A route at 0 does not run, and
    has no slope.
    """
    if not isinstance(problem, FleetProblem):
        raise InputError("journey_time needs make_problem(city, fleet=...)")
    routes, frequencies = jnp.asarray(routes), jnp.asarray(frequencies, float)
    if jnp.ndim(routes) != 2 or jnp.shape(frequencies) != jnp.shape(routes)[:1]:
        shapes = f"{jnp.shape(routes)} and {jnp.shape(frequencies)}"
        raise InputError(
            f"it takes padded routes and a frequency for each, not the shapes {shapes}"
        )
    no_way = None if no_way_minutes is None else jnp.asarray(no_way_minutes, float)
    return mean_journey(problem, routes, frequencies, no_way)


def generate_city(stops: int, seed: int = 0) -> City:
    """A town like the demo, with a dense centre and gravity demand."""
    if not 8 <= stops <= MOST_STOPS:
        raise InputError(f"a generated city has 8 to {MOST_STOPS} stops, not {stops}")
    return demo.generate_city(stops, seed)


def generate_problems(
    count: int,
    seed: int = 0,
    *,
    stops: int = Recipe.stops,
    routes: int = Recipe.routes,
    min_stops: int = Recipe.min_stops,
    max_stops: int = Recipe.max_stops,
) -> Problem:
    """The paper's training cities, each with an alpha, stacked along a leading axis for `vmap`."""
    if count < 1 or stops < 6 or routes < 1 or not 2 <= min_stops <= max_stops:
        raise InputError("it takes a city, 6 stops, a route, and 2 <= min_stops <= max_stops")
    recipe = Recipe(stops=stops, routes=routes, min_stops=min_stops, max_stops=max_stops)
    cities = synthetic_cities(seed, count, stops)
    keys = jax.random.split(jax.random.PRNGKey(seed), count)
    degree = int(np.isfinite(cities.link_times).sum(-1).max())
    return jax.jit(jax.vmap(lambda key, city: pose(key, city, recipe, degree)))(keys, cities)


def score(problem: Problem, routes: Routes) -> Score:
    """Score routes that follow the streets and repeat no stop, as all searches' routes do."""
    return problem.score(routes)


def _as_seen(city: City, problem: Problem | None) -> City:
    return city if isinstance(problem, FleetProblem) else largest_piece(city)


def stop_ids(city: City, routes: Routes, problem: Problem | None = None) -> list[list[str]]:
    """One network's padded routes, as `evaluate` takes them. For a fleet, pass the `problem`."""
    return _as_seen(city, problem).named(route for route in unpad_routes(routes) if route)


def stop_numbers(city: City, routes: Sequence[Sequence[str]], problem: Problem) -> Routes:
    """The reverse: routes of stop ids, padded for the `problem`."""
    numbered = index_routes(city := _as_seen(city, problem), routes, "routes")
    check_streets(city, "routes", numbered)
    return jnp.asarray(pad_routes(numbered, problem.rules.width))


def load_policy(path: str | os.PathLike[str] | None = None) -> AnyPolicy:
    """Read a folder that `train` wrote, the shipped "tuned" policy, or by default the paper's."""
    return as_policy(read_weights(path))
