"""Redesigning one route against all the others, on the problem's quick estimate."""

import jax
import jax.numpy as jnp
from flax import struct
from jax import lax
from jaxtyping import PRNGKeyArray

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
    makers, steps = [variant.make for variant in VARIANTS], thresholds(problem, tuning.kinds)

    def one_round(turn: Count, carry: tuple[Route, Scalar]) -> tuple[Route, Scalar]:
        route, rise = carry
        draws = jax.random.uniform(jax.random.fold_in(key, turn), (DRAWS + 2, 2 * variants))
        kinds = (draws[0] > steps[:, None]).sum(0)
        made = make_variants(problem, routes, slots, own, route, makers, kinds, draws[2:])
        made = made.at[0].set(route).at[1].set(jnp.where(turn == 0, first, made[1]))

        on_streets = jnp.isfinite(leg_times(problem.city, made).sum(1))
        faults = estimate.faults(made)
        same = (made == route).all(1) | (made == reverse(route)).all(1)
        sound = (repeats(made) == 0) & on_streets & (lengths(made) >= 2)
        useful = (sound & ~same & (faults <= faults[0])).at[0].set(True)
        # Making a variant is far cheaper than estimating it, and about half are of no use.
        kept = (jnp.cumsum(useful) <= jnp.arange(variants)[:, None]).sum(1)
        found, kept = kept < len(made), jnp.minimum(kept, len(made) - 1)
        made = made[kept]

        rises = estimate.rises(made) + FAULT * (faults[kept] - faults[0])
        gumbel = -jnp.log(-jnp.log(draws[1, :variants] + 1e-9))
        chosen = jnp.argmin(jnp.where(found, rises - temperature * gumbel, jnp.inf))
        return made[chosen], rise + rises[chosen]

    return lax.fori_loop(0, tuning.rounds, one_round, (routes[own], jnp.zeros(())))
