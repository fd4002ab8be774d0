"""Redesigning one route against all the others, on a quick estimate."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from ndp_jax.route_design.anneal.energies.energy import FAULT, Estimate
from ndp_jax.route_design.anneal.splicing import DRAWS, make_variants, slots_by_stop
from ndp_jax.route_design.anneal.variants import VARIANTS, thresholds
from ndp_jax.route_design.objectives.problem import Problem
from ndp_jax.routing.arrays import Count, Route, Routes, Scalar
from ndp_jax.routing.routes import leg_times, lengths, repeats, reverse


class Drawn(NamedTuple):
    """A route, and then variants of it that break no more rules."""

    routes: Int[Array, "v width"]
    found: Bool[Array, " v"]
    """Which slots are filled."""
    faults: Int[Array, " v"]
    """Above the route's."""
    noise: Float[Array, " v"]
    """Gumbel noise, to choose by."""


class Redesign(NamedTuple):
    problem: Problem
    estimate: Estimate
    routes: Routes
    own: Count
    """The slot of the route to redesign."""
    variants: int
    """Estimated in each round."""
    slots: Int[Array, "n routes"]
    steps: Float[Array, " kinds-1"]

    @classmethod
    def of(
        cls, problem: Problem, estimate: Estimate, routes: Routes, own: Count, variants: int = 32
    ) -> "Redesign":
        slots = slots_by_stop(routes, len(problem.city.is_stop))
        return cls(problem, estimate, routes, own, variants, slots, thresholds(problem))

    def draw(
        self, key: PRNGKeyArray, route: Route, second: Callable[[Route], Route] = lambda made: made
    ) -> Drawn:
        """Variants of `route`, which stands in slot `own`. `second` may replace one of them."""
        problem, count = self.problem, self.variants
        draws = jax.random.uniform(key, (DRAWS + 2, 2 * count))
        makers, kinds = [v.make for v in VARIANTS], (draws[0] > self.steps[:, None]).sum(0)
        stock = self.routes, self.slots, self.own, route
        made = make_variants(problem, *stock, makers, kinds, draws[2:])
        made = made.at[0].set(route).at[1].set(second(made[1]))

        on_streets = jnp.isfinite(leg_times(problem.city, made).sum(1))
        faults = self.estimate.faults(made)
        same = (made == route).all(1) | (made == reverse(route)).all(1)
        sound = (repeats(made, wide=problem.wide) == 0) & on_streets & (lengths(made) >= 2)
        useful = (sound & ~same & (faults <= faults[0])).at[0].set(True)
        # Making a variant is far cheaper than estimating it, and about half are of no use.
        kept = (jnp.cumsum(useful) <= jnp.arange(count)[:, None]).sum(1)
        found, kept = kept < len(made), jnp.minimum(kept, len(made) - 1)
        gumbel = -jnp.log(-jnp.log(draws[1, :count] + 1e-9))
        return Drawn(made[kept], found, faults[kept] - faults[0], gumbel)

    def anneal(
        self, key: PRNGKeyArray, temperature: Scalar, rounds: Count | int, rival: Route
    ) -> tuple[Route, Scalar]:
        """The new route and the estimated rise in energy. `rival` joins the first variants."""

        def one_round(turn: Count, carry: tuple[Route, Scalar]) -> tuple[Route, Scalar]:
            (route, rise), own_key = carry, jax.random.fold_in(key, turn)
            drawn = self.draw(own_key, route, lambda made: jnp.where(turn == 0, rival, made))
            rises = self.estimate.rises(drawn.routes) + FAULT * drawn.faults
            chosen = jnp.argmin(jnp.where(drawn.found, rises - temperature * drawn.noise, jnp.inf))
            return drawn.routes[chosen], rise + rises[chosen]

        return lax.fori_loop(0, rounds, one_round, (self.routes[self.own], jnp.zeros(())))
