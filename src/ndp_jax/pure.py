"""The pure functions, for programs that do their own `jit`, `scan` and `vmap`.

A search has `init(key, problem)` and `step(state, problem)`, and its state's `best` has `routes`
and `score`. `problem.replace(alpha=...)` gives the problem for another, traced, alpha.
"""

from typing import Any

import jax

from ndp_jax.api.policies import load_policy
from ndp_jax.model.city import City
from ndp_jax.model.impossible import check_possible
from ndp_jax.model.options import RuleOptions
from ndp_jax.model.pieces import largest_piece
from ndp_jax.model.rules import settle_rules
from ndp_jax.problem.build import build_problem, unpad_routes
from ndp_jax.problem.types import Problem, Routes, Score
from ndp_jax.search.anneal.annealer import Anneal
from ndp_jax.search.evolution import Evolution

__all__ = ["Anneal", "Evolution", "load_policy", "make_problem", "score", "stop_ids"]


def make_problem(city: City, *, alpha: float = 0.5, rounded: bool = False, **rules: Any) -> Problem:
    """The city as padded arrays. `rules` are those of `solve`, from `routes` to `transfer_penalty`.

    `Anneal` needs `rounded`, which puts decimal times on a fine grid.
    """
    city = largest_piece(city)
    (options := RuleOptions(**rules)).check()
    settled = settle_rules(city, options.chosen(RuleOptions), tell=True)
    check_possible(city, settled)
    precision: Any = "rounded" if rounded else "exact"
    return jax.device_put(build_problem(city, settled, alpha, precision=precision))


def score(problem: Problem, routes: Routes) -> Score:
    """Score routes that follow the streets and repeat no stop, as all searches' routes do."""
    return problem.score(routes)


def stop_ids(city: City, routes: Routes) -> list[list[str]]:
    """One network's padded routes, as `evaluate` takes them."""
    return largest_piece(city).named(unpad_routes(routes))
