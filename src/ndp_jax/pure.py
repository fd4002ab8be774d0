"""The pure functions, for programs that do their own `jit`, `scan` and `vmap`.

A search has `init(key, problem)` and `step(state, problem)`, and its state's `best` has `routes`
and `score`. `problem.replace(alpha=...)` gives the problem for another, traced, alpha.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import jax
import numpy as np
from jaxtyping import Array, Float

from ndp_jax.api.policies import load_policy
from ndp_jax.errors import InputError
from ndp_jax.io.routes import index_routes
from ndp_jax.model import demo
from ndp_jax.model.city import MOST_STOPS, City
from ndp_jax.model.impossible import check_possible, check_streets
from ndp_jax.model.options import Operation, RuleOptions
from ndp_jax.model.pieces import largest_piece, without_impossible_trips
from ndp_jax.model.rules import settle_operation, settle_rules
from ndp_jax.model.walks import settle_walks
from ndp_jax.policy.environment import Environment
from ndp_jax.problem.build import build_problem, pad_routes, unpad_routes
from ndp_jax.problem.fleet.build import build_fleet_problem
from ndp_jax.problem.fleet.frequencies import mean_journey
from ndp_jax.problem.fleet.objective import FleetProblem
from ndp_jax.problem.types import Problem, Routes, Scalar, Score
from ndp_jax.search.anneal.annealer import Anneal
from ndp_jax.search.evolution import Evolution
from ndp_jax.training.cities import synthetic_cities
from ndp_jax.training.episodes import pose
from ndp_jax.training.recipe import Recipe

__all__ = [
    "Anneal",
    "Environment",
    "Evolution",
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

    With `fleet` among them, and perhaps the other rules of operation, the cost is the journey time.
    Else `Anneal` and the tuned policy need `rounded`, which puts decimal times on a fine grid.
    A `wide` problem has the kernels that suit `vmap` and accelerators.
    """
    operating = {name: rules.pop(name) for name in Operation.__dataclass_fields__ if name in rules}
    (options := RuleOptions(**rules)).check()
    if operating.get("fleet"):
        Operation(**operating).check()
        operation = settle_operation(city, Operation(**operating).chosen(Operation))
        city = without_impossible_trips(replace(city, walks=settle_walks(city, operation.max_walk)))
        settled = settle_rules(city, options.chosen(RuleOptions), operation=operation, tell=True)
        return jax.device_put(build_fleet_problem(city, settled, sampled=False).replace(wide=wide))
    for name in operating:
        raise InputError(f"{name} needs a fleet of 1 or more")
    city = largest_piece(city)
    settled = settle_rules(city, options.chosen(RuleOptions), tell=True)
    check_possible(city, settled)
    precision: Any = "rounded" if rounded else "exact"
    problem = build_problem(city, settled, alpha, precision=precision)
    return jax.device_put(problem.replace(wide=wide))


def journey_time(problem: Problem, routes: Routes, frequencies: Float[Array, " routes"]) -> Scalar:
    """The mean journey, over the trips that have a way, at so many buses a minute each way.

    It is differentiable by the frequencies, and by nothing else. A route at 0 does not run, and
    has no slope.
    """
    if not isinstance(problem, FleetProblem):
        raise InputError("journey_time needs make_problem(city, fleet=...)")
    return mean_journey(problem, jax.numpy.asarray(routes), jax.numpy.asarray(frequencies, float))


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
    cities, keys = (
        synthetic_cities(seed, count, stops),
        jax.random.split(jax.random.PRNGKey(seed), count),
    )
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
    return jax.numpy.asarray(pad_routes(numbered, problem.rules.width))
