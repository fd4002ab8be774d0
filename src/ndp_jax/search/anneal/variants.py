"""Random variants of one route.

Every kind of variant is the same four pieces, some of them empty: the route's first stops, a
short random walk, a shortest path, and a stretch of some route. One gather builds them all.
"""

import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from ndp_jax.problem.routes import lengths, reverse
from ndp_jax.problem.types import Problem, Route, Routes

KINDS = ("ends", "detour", "path", "follow", "copy", "turn", "mirror")
"""
ends:   trim either end, and walk on from one.
detour: replace a stretch by a walk and the shortest path back.
path:   cut, and take the shortest path to any stop.
follow: cut at a stop that another route shares, and follow that route.
copy:   take another route whole.
turn:   reverse the tail after a stop that neighbours the last one.
mirror: reverse a short stretch.
"""
DRAWS = 15
"""Uniform numbers that a variant uses."""
LONGEST_WALK = 3


def below(draw: Float[Array, "*shape"], count: Int[Array, "..."] | int) -> Int[Array, "*shape"]:
    """Turn a uniform number into a whole one from 0 up to, but without, `count`."""
    return (draw * count).astype(jnp.int32)


def slots_by_stop(routes: Routes, n: int) -> Int[Array, "n routes"]:
    """Where each route serves each stop, or -1."""
    rows = jnp.where(routes >= 0, routes, n)
    slots = jnp.full((n, len(routes)), -1, jnp.int32)
    return slots.at[rows, jnp.arange(len(routes))[:, None]].set(
        jnp.arange(routes.shape[1]), mode="drop"
    )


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
    own: Int[Array, ""],
    route: Route,
    kinds: Int[Array, " v"],
    draws: Float[Array, "draws v"],
) -> Int[Array, "v width"]:
    """Variants of `route`, which stands in for `routes[own]`. Some are not sound routes."""
    streets, width, size = problem.streets, problem.rules.width, lengths(route)
    degrees = lengths(streets.neighbours)
    ends, detour, path, follow, copy, turn, mirror = (kinds == k for k in range(len(KINDS)))
    flip, cut, span, stroll, aim, way, shift, limit, front, refill, *strides = draws
    sources = jnp.concatenate([route[None], reverse(route)[None], routes])
    mine = below(flip, 2)

    def neighbour(stop: Int[Array, " v"], draw: Float[Array, " v"]) -> Int[Array, " v"]:
        return streets.neighbours[stop, below(draw, degrees[stop])]

    hinge = (sources[mine] == neighbour(sources[mine, size - 1], cut)[:, None]) * jnp.arange(width)
    head = jnp.select(
        [ends, copy, turn, mirror],
        [jnp.maximum(size - below(cut**2, 4), 1), 0, hinge.max(1) + 1, size],
        1 + below(cut, size - detour),
    )
    steps = jnp.select([ends, detour], [below(stroll, 4), below(stroll, 3)], 0)
    walk = [sources[mine, jnp.maximum(head - 1, 0)]]
    for stride in strides[:LONGEST_WALK]:
        walk.append(neighbour(walk[-1], stride))
    walked = jnp.select([steps == k for k in range(LONGEST_WALK + 1)], walk)

    other, shared = sharing_route(slots[walk[0]], own, aim)
    other = jnp.where(copy, below(aim, len(routes)), other)
    source = jnp.where(follow | copy, other + 2, mine)
    step = jnp.where(turn | (follow & (way < 0.5)), -1, 1)
    rejoin = jnp.minimum(head + below(span**2, 6), size - 1)
    first = jnp.select([detour, follow, turn], [rejoin, shared + step, size - 1], 0)
    last = jnp.where(step > 0, lengths(sources)[source] - 1, jnp.where(turn, head, 0))
    tail = jnp.where(detour | copy | turn | (follow & (shared >= 0)), (last - first) * step + 1, 0)

    target = jnp.where(path, below(aim, problem.city.is_stop.sum()), sources[source, first])
    between = streets.path_stops[walked, target] - 1 - detour
    between = jnp.where(path | detour, jnp.maximum(between, 0), 0)

    # What is too long loses stops at one end. Half the variants may not outgrow the route.
    total = head + steps + between + tail
    most = jnp.where(
        limit < 0.5, jnp.maximum(size, problem.rules.min_stops), problem.rules.max_stops
    )
    excess = jnp.maximum(total - most, 0)
    dropped = jnp.where(ends, jnp.maximum(excess, below(shift**4, 3)), excess * (front < 0.4))
    count = jnp.minimum(total - dropped, most)

    at = dropped[:, None] + jnp.arange(width)
    low = below(cut, size - 1)[:, None]
    high = jnp.minimum(low + 1 + below(span**2, 4)[:, None], size - 1)
    in_head = jnp.where(mirror[:, None] & (at >= low) & (at <= high), low + high - at, at)
    in_walk = at - head[:, None]
    in_path = in_walk - steps[:, None]
    in_tail = in_path - between[:, None]
    index = jnp.where(
        in_walk < 0,
        (mine * width)[:, None] + in_head,
        (source * width + first)[:, None] + step[:, None] * in_tail,
    )
    stops = sources.ravel().at[index].get(mode="clip")
    by_path = streets.paths.at[walked[:, None], target[:, None], in_path + 1].get(mode="clip")
    stops = jnp.where((in_path >= 0) & (in_tail < 0), by_path, stops)
    for k, stop in enumerate(walk[1:]):
        stops = jnp.where((in_walk == k) & (in_path < 0), stop[:, None], stops)
    stops = jnp.where(jnp.arange(width) < count[:, None], stops, -1)

    # Most variants that came out shorter walk on, or trading an inner stop for one at the end
    # would take two moves with a worse route between them.
    end = stops[jnp.arange(len(stops)), count - 1]
    for stride in strides[LONGEST_WALK:]:
        end, short = neighbour(end, stride), (count < size) & (refill < 0.6) & ~ends
        stops = jnp.where(
            short[:, None] & (jnp.arange(width) == count[:, None]), end[:, None], stops
        )
        count += short
    return stops
