"""The ways to change one route. Each says how to splice a variant together."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from ndp_jax.route_design.anneal.splicing import Splice, Stock, below, sharing_route
from ndp_jax.route_design.objectives.problem import Problem
from ndp_jax.routing.routes import lengths


def ends(x: Stock) -> Splice:
    """Trim either end, and walk on from one."""
    head = jnp.maximum(x.size - below(x.cut**2, 4), 1)
    return Splice(head, steps=below(x.steps, 4), trimmed=below(x.shift**4, 3))


def detour(x: Stock) -> Splice:
    """Replace a stretch by a walk and the shortest path back."""
    head = 1 + below(x.cut, x.size - 1)
    rejoin = jnp.minimum(head + below(x.span**2, 6), x.size - 1)
    steps = below(x.steps, 3)
    return Splice(head, steps, target=x.stop(rejoin), first=rejoin, tail=x.size - rejoin)


def path(x: Stock) -> Splice:
    """Cut, and take the shortest path to any stop."""
    return Splice(1 + below(x.cut, x.size), target=below(x.target, x.problem.city.is_stop.sum()))


def follow(x: Stock) -> Splice:
    """Cut at a stop that another route shares, and follow that route."""
    head, step = 1 + below(x.cut, x.size), jnp.where(x.way < 0.5, -1, 1)
    other, shared = sharing_route(x.slots[x.stop(head - 1)], x.own, x.target)
    tail = jnp.where(step > 0, lengths(x.routes)[other] - 1 - shared, shared)
    return Splice(head, source=other, first=shared + step, step=step, tail=tail * (shared >= 0))


def copy(x: Stock) -> Splice:
    """Take another route whole."""
    other = below(x.target, len(x.routes))
    return Splice(0, source=other, tail=lengths(x.routes)[other])


def turn(x: Stock) -> Splice:
    """Reverse the tail after a stop that neighbours the last one."""
    hinges = x.sources[x.mine] == x.neighbour(x.stop(x.size - 1), x.cut)[:, None]
    head = (hinges * jnp.arange(hinges.shape[1])).max(1) + 1
    return Splice(head, first=x.size - 1, step=-1, tail=x.size - head)


def mirror(x: Stock) -> Splice:
    """Reverse a short stretch."""
    low = below(x.cut, x.size - 1)
    return Splice(x.size, low=low, high=jnp.minimum(low + 1 + below(x.span**2, 4), x.size - 1))


class Variant(NamedTuple):
    make: Callable[[Stock], Splice]
    share: float
    bold_share: float
    """Added to the share in full for one route, and less the more routes there are."""


VARIANTS = (
    Variant(ends, 0.4, 2),
    Variant(detour, 2, 0),
    Variant(path, 0, 1.5),
    Variant(follow, 0.1, 2),
    Variant(copy, 0, 0.3),
    Variant(turn, 0.05, 1),
    Variant(mirror, 0.05, 1),
)


def thresholds(problem: Problem) -> Float[Array, " kinds-1"]:
    """The uniform draws at which one kind of variant gives way to the next."""
    bold = 6 / (6 + problem.rules.all_routes)
    mix = jnp.array([v.share + v.bold_share * bold for v in VARIANTS])
    return jnp.cumsum(mix)[:-1] / mix.sum()
