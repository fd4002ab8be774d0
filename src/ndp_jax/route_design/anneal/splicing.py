"""Building many variants of a route with one gather."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Int

from ndp_jax.route_design.objectives.problem import Problem
from ndp_jax.routing.arrays import Count, Route, Routes
from ndp_jax.routing.routes import lengths, reverse

DRAWS = 15
"""Uniform numbers that a variant uses."""
LONGEST_WALK = 3
Each: TypeAlias = Int[Array, " v"]
Draw: TypeAlias = Float[Array, " v"]


class Splice(NamedTuple):
    """A variant is four pieces, some of them empty: a head, a walk, a shortest path and a tail."""

    head: Each | int
    """How many of the route's first stops it keeps."""
    steps: Each | int = 0
    """Of a random walk."""
    target: Each | int = -1
    """Where the shortest path leads. With a tail, this is the tail's first stop."""
    source: Each | int = -1
    """The route that the tail comes from, or -1 for this one."""
    first: Each | int = 0
    step: Each | int = 1
    tail: Each | int = 0
    """So many stops, from the slot `first` on, `step` apart."""
    trimmed: Each | int = -1
    """Stops to drop at the front. With -1, chance decides the end that is cut or refilled."""
    low: Each | int = 0
    high: Each | int = 0
    """The head is reversed between these two slots."""


class Stock(NamedTuple):
    """What variants are made from: the route, the others, and uniform draws for each variant."""

    problem: Problem
    routes: Routes
    slots: Int[Array, "n routes"]
    own: Count
    size: Count
    sources: Int[Array, "routes+2 width"]
    """The route, its reverse, and then all routes."""
    mine: Each
    """Which of the first two sources each variant starts from."""
    cut: Draw
    span: Draw
    steps: Draw
    target: Draw
    way: Draw
    shift: Draw

    def stop(self, slot: Each) -> Each:
        return self.sources[self.mine, slot]

    def neighbour(self, stop: Each, draw: Draw) -> Each:
        near = self.problem.streets.neighbours
        return near[stop, below(draw, lengths(near)[stop])]


def below(draw: Float[Array, "*shape"], count: Int[Array, "..."] | int) -> Int[Array, "*shape"]:
    """Turn a uniform number into a whole one from 0 up to, but without, `count`."""
    return (draw * count).astype(jnp.int32)


def slots_by_stop(routes: Routes, n: int) -> Int[Array, "n routes"]:
    """Where each route serves each stop, or -1."""
    rows = jnp.where(routes >= 0, routes, n)
    slots = jnp.full((n, len(routes)), -1, jnp.int32)
    cells = slots.at[rows, jnp.arange(len(routes))[:, None]]
    return cells.set(jnp.arange(routes.shape[1]), mode="drop")


def sharing_route(
    slots: Int[Array, "v routes"], own: Int[Array, "..."], draw: Float[Array, " v"]
) -> tuple[Int[Array, " v"], Int[Array, " v"]]:
    """From rows of `slots_by_stop`, another route at that stop and its slot (-1 if none is)."""
    count = slots.shape[1]
    others = jnp.arange(count)
    first = below(draw, count)[:, None]
    turn = jnp.where(others >= first, others - first, others - first + count)
    after = jnp.where((slots >= 0) & (others != own[..., None]), turn, count).min(1)
    other = (first[:, 0] + after) % count
    return other, jnp.where(after < count, slots[jnp.arange(len(other)), other], -1)


def make_variants(
    problem: Problem,
    routes: Routes,
    slots: Int[Array, "n routes"],
    own: Count,
    route: Route,
    makers: Sequence[Callable[[Stock], Splice]],
    kinds: Each,
    draws: Float[Array, "draws v"],
) -> Int[Array, "v width"]:
    """Variants of `route`, which stands in for `routes[own]`. Some are not sound routes."""
    streets, rules, width, size = problem.streets, problem.rules, len(route), lengths(route)
    mine, (limit, front, refill, *strides) = below(draws[0], 2), draws[7:]
    sources = jnp.concatenate([route[None], reverse(route)[None], routes])
    stock = Stock(problem, routes, slots, own, size, sources, mine, *draws[1:7])
    choices = zip(*(make(stock) for make in makers), strict=True)
    chosen = (lax.select_n(kinds, *jnp.broadcast_arrays(kinds, *c)[1:]) for c in choices)
    # Without the barriers XLA works each number out again for every slot of the route.
    parts = lax.optimization_barrier(tuple(chosen))
    head, steps, target, source, first, step, tail, trimmed, low, high = parts
    walk = [stock.stop(jnp.maximum(head - 1, 0))]
    for stride in strides[:LONGEST_WALK]:
        walk.append(stock.neighbour(walk[-1], stride))
    walked = lax.select_n(steps, *walk)
    between = jnp.maximum(streets.path_stops[walked, target] - 1 - (tail > 0), 0) * (target >= 0)

    # What is too long loses stops at one end. Half the variants may not outgrow the route.
    total = head + steps + between + tail
    most = jnp.where(limit < 0.5, jnp.maximum(size, rules.min_stops), rules.max_stops)
    excess = jnp.maximum(total - most, 0)
    dropped = jnp.where(trimmed >= 0, jnp.maximum(excess, trimmed), excess * (front < 0.4))
    count = jnp.minimum(total - dropped, most)
    sizes = walk, walked, between, dropped, count
    walk, walked, between, dropped, count = lax.optimization_barrier(sizes)

    at, low, high = dropped[:, None] + jnp.arange(width), low[:, None], high[:, None]
    in_head = jnp.where((at >= low) & (at <= high), low + high - at, at)
    in_walk = at - head[:, None]
    in_path = in_walk - steps[:, None]
    in_tail = in_path - between[:, None]
    source = jnp.where(source < 0, mine, source + 2)
    from_tail = (source * width + first)[:, None] + step[:, None] * in_tail
    index = jnp.where(in_walk < 0, (mine * width)[:, None] + in_head, from_tail)
    stops = sources.ravel().at[index].get(mode="clip")
    if streets.toward is None:
        by_path = streets.paths.at[walked[:, None], target[:, None], in_path + 1].get(mode="clip")
    else:
        paths = streets.listed(walked, target, width)
        by_path = jnp.take_along_axis(paths, in_path + 1, 1, mode="clip")
    stops = jnp.where((in_path >= 0) & (in_tail < 0), by_path, stops)
    for k, stop in enumerate(walk[1:]):
        stops = jnp.where((in_walk == k) & (in_path < 0), stop[:, None], stops)
    stops = jnp.where(jnp.arange(width) < count[:, None], stops, -1)

    # Most variants that came out shorter walk on, or trading an inner stop for one at the end
    # would take two moves with a worse route between them.
    end = stops[jnp.arange(len(stops)), count - 1]
    for stride in strides[LONGEST_WALK:]:
        end, short = stock.neighbour(end, stride), (count < size) & (refill < 0.6) & (trimmed < 0)
        next_slot = short[:, None] & (jnp.arange(width) == count[:, None])
        stops = jnp.where(next_slot, end[:, None], stops)
        count += short
    return stops
