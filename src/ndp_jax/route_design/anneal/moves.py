"""Moves that change several routes at once. Each proposes a plan, which is then scored exactly."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from ndp_jax.route_design.anneal.splicing import below, sharing_route, slots_by_stop
from ndp_jax.route_design.objectives.problem import Plan, Problem
from ndp_jax.routing.arrays import Count, Routes
from ndp_jax.routing.routes import leg_times, lengths, repeats, visits

SWAP_TRIES, WIDE_SWAP_TRIES = 16, 128
"""A wide step scores every proposal, so it looks harder for one that changes the plan."""
Draws = Float[Array, "5 tries"]


def draws_for(problem: Problem) -> tuple[int, int]:
    """All moves share one draw of uniform numbers, because each draw is slow to compile."""
    return 5, WIDE_SWAP_TRIES if problem.wide else SWAP_TRIES


def _nth(marked: Bool[Array, " k"], rank: Int[Array, "*shape"]) -> Int[Array, "*shape"]:
    return (jnp.cumsum(marked) <= rank[..., None]).sum(-1) % len(marked)


def _any_of(marked: Bool[Array, " k"], draw: Float[Array, ""]) -> Count:
    return _nth(marked, below(draw, marked.sum()))


def running_route(routes: Routes, rank: Int[Array, "*shape"]) -> Int[Array, "*shape"]:
    """The slot of each rank among the routes that are not empty."""
    return _nth(lengths(routes) > 0, rank)


def _hand_over(plan: Plan, giver: Count, taker: Count, buses: Count | int) -> Plan:
    after = plan.buses.at[giver].add(-buses).at[taker].add(buses)
    return Plan(jnp.where(after[-len(plan.routes) :, None] > 0, plan.routes, -1), buses=after)


def swap_tails(draws: Draws, problem: Problem, plan: Plan) -> Plan:
    """Swap the tails of two routes at a stop that they share, if a few tries find such a pair."""
    routes = plan.routes
    which, where, partner, way = draws[:4]
    one = running_route(routes, below(which, (lengths(routes) > 0).sum()))
    cut = below(where, lengths(routes)[one])
    slots = slots_by_stop(routes, len(problem.city.is_stop))
    other, shared = sharing_route(slots[routes[one, cut]], one, partner)

    # Each new route is the head of one old route and the tail of the other, whichever way it runs.
    width, step = routes.shape[1], jnp.where(way < 0.5, 1, -1)
    size, other_size = lengths(routes)[one], lengths(routes)[other]
    other_head = jnp.where(step > 0, shared, other_size - 1 - shared)
    heads = jnp.stack([cut, other_head], 1)[..., None]
    sizes = jnp.stack([cut + other_size - other_head, other_head + size - cut], 1)
    joints = jnp.stack([one * width + cut, other * width + shared], 1)[..., None]
    steps = jnp.stack([jnp.ones_like(step), step], 1)[..., None]
    past = jnp.arange(width) - heads
    index = jnp.where(past < 0, joints + steps * past, joints[:, ::-1] + steps[:, ::-1] * past)
    stops = routes.ravel().at[index].get(mode="clip")
    pairs = jnp.where(jnp.arange(width) < sizes[..., None], stops, -1)

    rules = problem.rules
    fits = (sizes >= rules.min_stops) & (sizes <= rules.max_stops)
    fits &= repeats(pairs, wide=problem.wide) == 0
    differs = (pairs != routes[one][:, None]).any(-1)
    legal = (shared >= 0) & (fits & differs).all(1)
    k = jnp.argmax(legal)
    swapped = routes.at[one[k]].set(pairs[k, 0]).at[other[k]].set(pairs[k, 1])
    if plan.buses is not None:
        # The two routes' buses are shared out again by length.
        both = jnp.stack([one[k], other[k]]) - len(routes)
        minutes, buses = leg_times(problem.city, pairs[k]).sum(1) + 1e-6, plan.buses[both].sum()
        share = buses * minutes[0] / minutes.sum()
        mine = jnp.clip((share + draws[4, 1]).astype(int), 1, buses - 1)
        shared_out = plan.buses.at[both].set(jnp.stack([mine, buses - mine]))
        plan = plan.replace(buses=jnp.where(legal[k], shared_out, plan.buses))
    return plan.replace(routes=jnp.where(legal[k], swapped, routes))


def move_buses(draws: Draws, problem: Problem, plan: Plan) -> Plan:
    """Move a bus, or a few, from one route to another."""
    (source, target, many), slots = draws[0, :3], jnp.arange(len(plan.buses))
    giver = _any_of(plan.buses > 0, source)
    takers = (plan.buses > 0) & (slots != giver)
    buses = (1 + below(many**2 / 3, plan.buses[giver])) * takers.any()
    return _hand_over(plan, giver, _any_of(takers, target), buses)


def close_route(draws: Draws, problem: Problem, plan: Plan) -> Plan:
    """Give all of a small route's buses to a route that shares many of its stops."""
    buses, kept = plan.buses[-len(plan.routes) :], len(plan.buses) - len(plan.routes)
    drawn = running_route(plan.routes, below(draws[0, :3], (buses > 0).sum()))
    giver = drawn[jnp.argmin(buses[drawn])]
    shared = visits(plan.routes[giver], len(problem.city.is_stop))[plan.routes] & (plan.routes >= 0)
    takers = (buses > 0).at[giver].set(False)
    luck = draws[1, jnp.arange(len(buses)) % draws.shape[1]]
    taker = jnp.argmax(takers * (1 + shared.sum(1) * luck))
    return _hand_over(plan, kept + giver, kept + taker, buses[giver] * takers.any())


MOVES = {swap_tails: 0.5, move_buses: 0.4, close_route: 0.1}
"""With their shares, where a plan has buses. Without them, only tails are swapped."""


def any_move(draws: Draws, problem: Problem, plan: Plan) -> Plan:
    if plan.buses is None:
        return swap_tails(draws, problem, plan)
    kind = (draws[4, 0] > np.cumsum(list(MOVES.values()))[:-1]).sum()
    if problem.wide:
        proposals = (propose(draws, problem, plan) for propose in MOVES)
        return jax.tree.map(lambda *each: lax.select_n(kind, *each), *proposals)
    return lax.switch(kind, list(MOVES), draws, problem, plan)


def before_redesign(draws: Float[Array, " tries"], plan: Plan, own: Count) -> tuple[Plan, Count]:
    """Sometimes the route first takes or gives a bus, or a copy of it opens with some of its buses.

    Also gives the slot to redesign.
    """
    if plan.buses is None:
        return plan, own
    kind, partner, many = draws[:3]
    kept, empty = len(plan.buses) - len(plan.routes), lengths(plan.routes) == 0
    mine, others = plan.buses[kept + own], plan.buses.at[kept + own].set(0)
    opens = (kind < 0.08) & empty.any() & (mine > 1)
    takes = (kind > 0.92) & (others > 1).any()
    gives = (abs(kind - 0.5) < 0.03) & (mine > 1) & others.any()
    slot = jnp.where(opens, jnp.argmax(empty), own)
    other = jnp.where(opens, kept + slot, _any_of(others > takes, partner))
    plan = plan.replace(routes=plan.routes.at[slot].set(plan.routes[own]))
    handed = opens * (1 + below(many, mine // 2)) + gives - takes
    return _hand_over(plan, kept + own, other, handed), slot
