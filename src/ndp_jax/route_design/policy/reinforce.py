"""The paper's training: REINFORCE with a learned baseline."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import optax
from flax import struct
from jax import lax
from jaxtyping import Array, Float, Int, PRNGKeyArray

from ndp_jax.route_design.objectives.problem import Problem
from ndp_jax.route_design.policy.baseline import init_baseline, predict_cost
from ndp_jax.route_design.policy.episodes import augment, pose
from ndp_jax.route_design.policy.features import observe, route_features
from ndp_jax.route_design.policy.nets import Policy, untrained_policy
from ndp_jax.route_design.policy.recipe import Recipe
from ndp_jax.route_design.policy.rollout import plan_network
from ndp_jax.routing.arrays import CityArrays, Count, Scalar, Spread
from ndp_jax.routing.routes import leg_times, lengths

NORMALISATION_CITIES = 512


def average(spread: Any, function: Callable[[Any], tuple[Any, Any]], inputs: Any) -> Any:
    """Map over the lanes, and give the mean of the first results and the stack of the second."""
    if hasattr(spread, "average"):
        return spread.average(function, inputs)
    summed, stacked = spread(function, inputs)
    return jax.tree.map(lambda x: x.mean(0), summed), stacked


class TrainingState(struct.PyTreeNode):
    key: PRNGKeyArray
    step: Count
    policy: Policy
    baseline: Any
    optimiser: optax.OptState
    best_policy: Policy
    """The policy at the end of the epoch with the lowest validation cost."""
    curve: Float[Array, "steps 3"]
    """Each batch's mean cost, mean predicted cost and share of feasible networks."""
    validation: Float[Array, " epochs"]
    """Infinite for epochs still to come."""


class Reinforce(struct.PyTreeNode):
    """Trains on `cities`, a stack whose last tenth is held out for validation."""

    recipe: Recipe = struct.field(pytree_node=False)
    degree: int = struct.field(pytree_node=False)
    """The most links at any stop of any city."""
    spread: Spread = struct.field(pytree_node=False, default=lax.map)

    def init(self, key: PRNGKeyArray, cities: CityArrays) -> TrainingState:
        key, policy_key, baseline_key, sample_key = jax.random.split(key, 4)
        policy = self._fit_normalisation(untrained_policy(policy_key), sample_key, cities)
        baseline = init_baseline(baseline_key)
        return TrainingState(
            key=key,
            step=jnp.int32(0),
            policy=policy,
            baseline=baseline,
            optimiser=self._optimiser().init((policy.params, baseline)),
            best_policy=policy,
            curve=jnp.zeros((self.recipe.steps, 3)),
            validation=jnp.full(self.recipe.epochs, jnp.inf, jnp.float32),
        )

    def learn(self, state: TrainingState, cities: CityArrays) -> TrainingState:
        """From one batch."""
        recipe = self.recipe
        epoch, batch = jnp.divmod(state.step, recipe.steps_per_epoch)
        order_key, episode_key = jax.random.split(jax.random.fold_in(state.key, epoch))
        order = jax.random.permutation(order_key, recipe.training_cities)
        chosen = lax.dynamic_slice_in_dim(order, batch * recipe.batch_size, recipe.batch_size)

        def loss(weights: tuple[Any, Any], index: Count) -> tuple[Scalar, Float[Array, " 3"]]:
            key, problem = self._episode(episode_key, cities, index, augmented=True)
            routes, log_prob = plan_network(state.policy.replace(params=weights[0]), key, problem)
            result, expected = problem.score(routes), predict_cost(weights[1], problem)
            surprise = result.cost - expected
            figures = jnp.stack([result.cost, expected, result.feasible])
            return lax.stop_gradient(surprise) * log_prob + surprise**2, figures

        weights = state.policy.params, state.baseline
        (gradients, figures), _ = average(
            self.spread, lambda index: (jax.grad(loss, has_aux=True)(weights, index), ()), chosen
        )
        updates, optimiser = self._optimiser().update(gradients, state.optimiser, weights)
        params, baseline = optax.apply_updates(weights, updates)
        return state.replace(
            step=state.step + 1,
            policy=state.policy.replace(params=params),
            baseline=baseline,
            optimiser=optimiser,
            curve=state.curve.at[state.step].set(figures),
        )

    def _optimiser(self) -> optax.GradientTransformation:
        recipe = self.recipe
        # One infeasible network costs ten times the usual surprise; clipping keeps it in bounds.
        adam = optax.adamw(recipe.learning_rate, weight_decay=recipe.weight_decay)
        return optax.chain(optax.clip_by_global_norm(1.0), adam)

    def _episode(
        self, key: PRNGKeyArray, cities: CityArrays, index: Count, *, augmented: bool
    ) -> tuple[PRNGKeyArray, Problem]:
        key, augment_key, alpha_key = jax.random.split(jax.random.fold_in(key, index), 3)
        city = jax.tree.map(lambda x: x[index], cities)
        if augmented:
            city = augment(augment_key, city)
        return key, pose(alpha_key, city, self.recipe, self.degree)

    def validate(self, state: TrainingState, cities: CityArrays) -> TrainingState:
        """At the end of an epoch."""

        def cost(index: Count) -> Scalar:
            # The same alphas and draws in every epoch, so that only the weights differ.
            key, problem = self._episode(jax.random.PRNGKey(0), cities, index, augmented=False)
            return problem.score(plan_network(state.policy, key, problem)[0]).cost

        mean = self.spread(cost, jnp.arange(self.recipe.training_cities, self.recipe.cities)).mean()
        best = optax.tree.where(mean < state.validation.min(), state.policy, state.best_policy)
        epoch = state.step // self.recipe.steps_per_epoch - 1
        return state.replace(best_policy=best, validation=state.validation.at[epoch].set(mean))

    def _fit_normalisation(self, policy: Policy, key: PRNGKeyArray, cities: CityArrays) -> Policy:
        """Measure the inputs on networks that the untrained policy has partly built."""

        def inputs(index: Count) -> dict[str, Array]:
            episode_key, problem = self._episode(key, cities, index, augmented=True)
            routes, _ = plan_network(policy, episode_key, problem)
            planned: Int[Array, "routes 1"] = jnp.arange(len(routes))[:, None]
            seen = observe(problem, jnp.where(planned < index % len(routes), routes, -1))
            route = route_features(problem, lengths(routes), leg_times(problem.city, routes).sum(1))
            return {
                "stops": seen.stops,
                "pairs": seen.pairs,
                "overall": seen.overall,
                "route": route,
            }

        count = min(NORMALISATION_CITIES, self.recipe.training_cities)
        stacked = self.spread(inputs, jnp.arange(count))
        samples = jax.tree.map(lambda x: x.reshape(-1, x.shape[-1]), stacked)
        spreads = jax.tree.map(lambda x: jnp.maximum(x.std(0), 0.01), samples)
        return policy.replace(means=jax.tree.map(lambda x: x.mean(0), samples), deviations=spreads)
