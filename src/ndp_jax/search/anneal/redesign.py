"""Redesigning one route against all the others, on the problem's quick estimate."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from flax import struct
from jax import lax
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from ndp_jax.problem.routes import leg_times, lengths, repeats, reverse
from ndp_jax.problem.types import FAULT, Count, Estimate, Problem, Route, Routes, Scalar
from ndp_jax.search.anneal.splicing import DRAWS, make_variants, slots_by_stop
from ndp_jax.search.anneal.variants import VARIANTS, thresholds


class Tuning(struct.PyTreeNode):
    """How the annealer spends its time. `benchmarks/` varies the traced ones without compiling."""

    rounds: Count | int = 6
    """How many times a redesign draws new variants."""
    swaps: Count | int = 4
    """Other moves tried after each redesign."""
    kinds: tuple[Scalar | float, ...] = (1.0,) * len(VARIANTS)
    """Multiplies each kind of variant's share; 0 switches it off."""
    exchanges: Count | int = 30
    """How many times in a run the worse half of the chains copies the better half."""


def draw_variants(
    key: PRNGKeyArray,
    problem: Problem,
    estimate: Estimate,
    routes: Routes,
    slots: Int[Array, "n routes"],
    own: Count,
    route: Route,
    steps: Float[Array, " kinds-1"],
    count: int,
    offer: Callable[[Route], Route] = lambda made: made,
) -> tuple[Int[Array, "v width"], Bool[Array, " v"], Int[Array, " v"], Float[Array, " v"]]:
    """The route, and then variants of it that break no more rules. `offer` may replace one.

    Also gives which slots are filled, the faults above the route's, and Gumbel noise to choose by.
    """
    draws = jax.random.uniform(key, (DRAWS + 2, 2 * count))
    makers, kinds = [variant.make for variant in VARIANTS], (draws[0] > steps[:, None]).sum(0)
    made = make_variants(problem, routes, slots, own, route, makers, kinds, draws[2:])
    made = made.at[0].set(route).at[1].set(offer(made[1]))

    on_streets = jnp.isfinite(leg_times(problem.city, made).sum(1))
    faults = estimate.faults(made)
    same = (made == route).all(1) | (made == reverse(route)).all(1)
    sound = (repeats(made, wide=problem.wide) == 0) & on_streets & (lengths(made) >= 2)
    useful = (sound & ~same & (faults <= faults[0])).at[0].set(True)
    # Making a variant is far cheaper than estimating it, and about half are of no use.
    kept = (jnp.cumsum(useful) <= jnp.arange(count)[:, None]).sum(1)
    found, kept = kept < len(made), jnp.minimum(kept, len(made) - 1)
    gumbel = -jnp.log(-jnp.log(draws[1, :count] + 1e-9))
    return made[kept], found, faults[kept] - faults[0], gumbel


def redesign(
    key: PRNGKeyArray,
    problem: Problem,
    estimate: Estimate,
    temperature: Scalar,
    routes: Routes,
    own: Count,
    first: Route,
    tuning: Tuning,
    variants: int,
) -> tuple[Route, Scalar]:
    """Anneal route `own` on the estimate. Give the new route and the estimated rise in energy.

    `first` joins the variants of the first round.
    """
    slots = slots_by_stop(routes, len(problem.city.is_stop))
    steps = thresholds(problem, tuning.kinds)

    def one_round(turn: Count, carry: tuple[Route, Scalar]) -> tuple[Route, Scalar]:
        route, rise = carry
        made, found, faults, gumbel = draw_variants(
            jax.random.fold_in(key, turn),
            problem,
            estimate,
            *(routes, slots, own, route, steps, variants),
            lambda made: jnp.where(turn == 0, first, made),
        )
        rises = estimate.rises(made) + FAULT * faults
        chosen = jnp.argmin(jnp.where(found, rises - temperature * gumbel, jnp.inf))
        return made[chosen], rise + rises[chosen]

    return lax.fori_loop(0, tuning.rounds, one_round, (routes[own], jnp.zeros(())))
