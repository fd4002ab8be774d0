"""Training inside the search: REINFORCE on rebuilding one route of a good network.

Each lane improves a network of its own, as NEA would, and takes a new city when it stalls. Several
rebuilds of one route are each other's baseline.
"""

from typing import Any

import jax
import jax.numpy as jnp
import optax
from flax import struct
from jax import lax
from jaxtyping import Array, Float, PRNGKeyArray

from ndp_jax.route_design.evolution.mutators import greedy_start
from ndp_jax.route_design.objectives.problem import Problem
from ndp_jax.route_design.policy.episodes import pose_with_any_rules
from ndp_jax.route_design.policy.recipe import TunedRecipe
from ndp_jax.route_design.policy.reinforce import average
from ndp_jax.route_design.policy.tuned import TunedPolicy, untrained_tuned_policy
from ndp_jax.route_design.rebuilding import new_route, rebuilder
from ndp_jax.routing.arrays import CityArrays, Count, Routes, Scalar, Spread

NO_GAIN = 1e-6
"""Of the cost. Less is rounding."""


class Lineage(struct.PyTreeNode):
    number: Count
    """Decides its city and its rules."""
    routes: Routes
    stalled: Count
    """Rebuilt routes since the last gain."""


class TuningState(struct.PyTreeNode):
    key: PRNGKeyArray
    step: Count
    policy: TunedPolicy
    optimiser: optax.OptState
    lineages: Lineage
    best_policy: TunedPolicy
    curve: Float[Array, "steps 3"]
    """Each batch's mean cost after the best rebuild and after the mean one, and feasible share."""
    validation: Float[Array, " epochs"]


class Tune(struct.PyTreeNode):
    """Trains on `cities`, a stack whose last tenth is held out for validation."""

    recipe: TunedRecipe = struct.field(pytree_node=False)
    degree: int = struct.field(pytree_node=False)
    spread: Spread = struct.field(pytree_node=False, default=lax.map)

    small_steps = True

    def init(self, key: PRNGKeyArray, cities: CityArrays) -> TuningState:
        recipe, (key, policy_key) = self.recipe, jax.random.split(key)
        policy, lanes = untrained_tuned_policy(policy_key), jnp.arange(recipe.batch_size)
        routes = jnp.full((len(lanes), recipe.routes, recipe.max_stops), -1)
        return TuningState(
            key=key,
            step=jnp.int32(0),
            policy=policy,
            optimiser=self._optimiser().init(policy.params),
            lineages=Lineage(lanes, routes, 0 * lanes),
            best_policy=policy,
            curve=jnp.zeros((recipe.steps, 3)),
            validation=jnp.full(recipe.epochs, jnp.inf, jnp.float32),
        )

    def learn(self, state: TuningState, cities: CityArrays) -> TuningState:
        """From rebuilding one route in each lane."""
        recipe = self.recipe

        def rebuild(lineage: Lineage) -> tuple[Any, Lineage]:
            key = jax.random.fold_in(state.key, lineage.number)
            problem = self._pose(key, cities, lineage.number % recipe.training_cities)
            begun = lineage.routes[0, 0] >= 0
            routes = lax.cond(begun, lambda: lineage.routes, lambda: greedy_start(problem))
            drawn = jax.random.fold_in(key, state.step), problem, routes, state.step % len(routes)
            gradient, (figures, better) = jax.grad(self._loss, has_aux=True)(state.policy, *drawn)
            stalled = jnp.where((better != routes).any(), 0, lineage.stalled + 1)
            fresh = Lineage(lineage.number + recipe.batch_size, 0 * routes - 1, 0 * stalled)
            going_on = Lineage(lineage.number, better, stalled)
            following = optax.tree.where(stalled >= len(routes), fresh, going_on)
            return (gradient.params, figures), following

        (gradients, figures), lineages = average(self.spread, rebuild, state.lineages)
        updates, optimiser = self._optimiser().update(gradients, state.optimiser)
        return state.replace(
            step=state.step + 1,
            policy=TunedPolicy(optax.apply_updates(state.policy.params, updates)),
            optimiser=optimiser,
            lineages=lineages,
            curve=state.curve.at[state.step].set(figures),
        )

    def _loss(
        self, policy: TunedPolicy, key: PRNGKeyArray, problem: Problem, routes: Routes, own: Count
    ) -> tuple[Scalar, tuple[Float[Array, " 3"], Routes]]:
        keys = jax.random.split(key, self.recipe.samples)
        new, log_probs = lax.map(rebuilder(policy, problem, routes, own), keys)
        tried = jnp.concatenate([routes[own][None], new])
        scores = lax.map(lambda route: problem.score(routes.at[own].set(route)), tried)
        # NEA throws a worse child away, so a loss costs nothing.
        gains = scores.cost[0] - scores.cost
        gains = jnp.where(gains > NO_GAIN, gains, 0)
        # Scaled by their own spread, the rare small gains of a late search count as much as any.
        advantages = (gains[1:] - gains[1:].mean()) / (gains[1:].std() + NO_GAIN)
        best, mean = jnp.argmax(gains), scores.cost[0] - gains[1:].mean()
        figures = jnp.stack([scores.cost[best], mean, scores.feasible[best]])
        return -(advantages * log_probs).mean(), (figures, routes.at[own].set(tried[best]))

    def _optimiser(self) -> optax.GradientTransformation:
        rate = optax.cosine_decay_schedule(self.recipe.learning_rate, self.recipe.steps, 0.05)
        return optax.chain(optax.clip_by_global_norm(1.0), optax.adam(rate))

    def _pose(self, key: PRNGKeyArray, cities: CityArrays, index: Count) -> Problem:
        city = jax.tree.map(lambda x: x[index], cities)
        return pose_with_any_rules(key, city, self.recipe, self.degree)

    def validate(self, state: TuningState, cities: CityArrays) -> TuningState:
        """At the end of an epoch."""

        def cost(index: Count) -> Scalar:
            # The same rules and draws in every epoch, so that only the weights differ.
            problem = self._pose(key := jax.random.PRNGKey(index), cities, index)

            def mutate(turn: Count, best: tuple[Routes, Scalar]) -> tuple[Routes, Scalar]:
                (routes, least), own = best, turn % self.recipe.routes
                route = new_route(state.policy, jax.random.fold_in(key, turn), problem, routes, own)
                cost = problem.score(child := routes.at[own].set(route)).cost
                return optax.tree.where(cost < least, (child, cost), best)

            begun = greedy_start(problem), jnp.inf
            return lax.fori_loop(0, 8 * self.recipe.routes, mutate, begun)[1]

        mean = self.spread(cost, jnp.arange(self.recipe.training_cities, self.recipe.cities)).mean()
        best = optax.tree.where(mean < state.validation.min(), state.policy, state.best_policy)
        epoch = state.step // self.recipe.steps_per_epoch - 1
        return state.replace(best_policy=best, validation=state.validation.at[epoch].set(mean))
