"""The two moves. Each proposes a network; the chain then scores it exactly."""

import jax
import jax.numpy as jnp
from flax import struct
from jax import lax
from jaxtyping import Array, Bool, Float, Num, PRNGKeyArray

from ndp_jax.problem.routes import leg_times, lengths, repeats, reverse
from ndp_jax.problem.trips import connected
from ndp_jax.problem.types import Count, Problem, Route, Routes, Scalar
from ndp_jax.search.anneal.energy import (
    FAULT,
    Standing,
    Weights,
    operator_change,
    pieces,
    route_faults,
)
from ndp_jax.search.anneal.estimate import backdrop, minutes_saved
from ndp_jax.search.anneal.variants import (
    DRAWS,
    below,
    make_variants,
    sharing_route,
    slots_by_stop,
)

SWAP_TRIES = 16


class Climate(struct.PyTreeNode):
    """What the schedule has set for the moves of one step."""

    weights: Weights
    temperature: Scalar
    mix: Float[Array, " kinds"]
    """The share of each kind of variant."""
    rounds: Count
    """How many times a redesign draws new variants."""
    passengers_matter: Bool[Array, ""]
    """If not, the estimate is skipped."""


def redesign(
    key: PRNGKeyArray,
    problem: Problem,
    climate: Climate,
    now: Standing,
    trips: Num[Array, "n n"],
    without: Num[Array, "n n"],
    own: Count,
    first: Route,
    *,
    variants: int,
) -> tuple[Route, Scalar]:
    """Anneal route `own` on the estimate. Give the new route and the estimated rise in energy.

    `trips` are over the whole network, and `without` over the other routes. `first` joins the
    variants of the first round.
    """
    city, weights, old = problem.city, climate.weights, now.routes[own]
    # Trips that only this route makes possible are compared with what they take now.
    against = backdrop(problem, without, jnp.where(connected(problem, without), without, trips))
    labels, count = pieces(problem, without)
    slots = slots_by_stop(now.routes, len(trips))
    old_time = leg_times(city, old).sum()
    thresholds = jnp.cumsum(climate.mix)[:-1] / climate.mix.sum()

    def one_round(turn: Count, carry: tuple[Route, Scalar]) -> tuple[Route, Scalar]:
        route, rise = carry
        draws = jax.random.uniform(jax.random.fold_in(key, turn), (DRAWS + 2, 2 * variants))
        kinds = (draws[0] > thresholds[:, None]).sum(0)
        made = make_variants(problem, now.routes, slots, own, route, kinds, draws[2:])
        made = made.at[0].set(route).at[1].set(jnp.where(turn == 0, first, made[1]))

        times = leg_times(city, made).sum(1)
        touched = lengths(made) - repeats(jnp.where(made >= 0, labels[made], -1))
        faults = count - touched + route_faults(problem, made)
        same = (made == route).all(1) | (made == reverse(route)).all(1)
        sound = (repeats(made) == 0) & jnp.isfinite(times) & (lengths(made) >= 2)
        useful = (sound & ~same & (faults <= faults[0])).at[0].set(True)
        # Making a variant is far cheaper than estimating it, and about half are of no use.
        kept = (jnp.cumsum(useful) <= jnp.arange(variants)[:, None]).sum(1)
        found, kept = kept < len(made), jnp.minimum(kept, len(made) - 1)
        made, totals = made[kept], now.route_time + (times[kept] - old_time)

        saved = lax.cond(
            climate.passengers_matter,
            lambda: minutes_saved(problem, against, made),
            lambda: jnp.zeros(variants),
        )
        rises = (
            weights.trip_time * (saved[0] - saved)
            + operator_change(problem, weights, totals[0], totals)
            + FAULT * (faults[kept] - faults[0])
        )
        gumbel = -jnp.log(-jnp.log(draws[1, :variants] + 1e-9))
        chosen = jnp.argmin(jnp.where(found, rises - climate.temperature * gumbel, jnp.inf))
        return made[chosen], rise + rises[chosen]

    return lax.fori_loop(0, climate.rounds, one_round, (old, jnp.zeros(())))


def swap_tails(key: PRNGKeyArray, problem: Problem, routes: Routes) -> Routes:
    """Swap the tails of two routes at a stop that they share, if a few tries find such a pair."""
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
    return jnp.where(legal[k], swapped, routes)
