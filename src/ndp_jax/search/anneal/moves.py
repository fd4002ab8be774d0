"""Moves that change several routes at once. Each proposes a plan, which is then scored exactly."""

import jax
import jax.numpy as jnp
from jaxtyping import PRNGKeyArray

from ndp_jax.problem.routes import lengths, repeats
from ndp_jax.problem.types import Plan, Problem
from ndp_jax.search.anneal.splicing import below, sharing_route, slots_by_stop

SWAP_TRIES = 16


def swap_tails(key: PRNGKeyArray, problem: Problem, plan: Plan) -> Plan:
    """Swap the tails of two routes at a stop that they share, if a few tries find such a pair."""
    routes = plan.routes
    which, where, partner, way = jax.random.uniform(key, (4, SWAP_TRIES))
    one = below(which, len(routes))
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
    fits = (sizes >= rules.min_stops) & (sizes <= rules.max_stops) & (repeats(pairs) == 0)
    differs = (pairs != routes[one][:, None]).any(-1)
    legal = (shared >= 0) & (fits & differs).all(1)
    k = jnp.argmax(legal)
    swapped = routes.at[one[k]].set(pairs[k, 0]).at[other[k]].set(pairs[k, 1])
    return plan.replace(routes=jnp.where(legal[k], swapped, routes))
