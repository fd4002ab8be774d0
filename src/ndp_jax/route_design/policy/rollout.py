"""Sampling routes and networks from the policy. Log-probabilities are differentiable."""

import jax
import jax.numpy as jnp
from flax import struct
from jax import lax
from jaxtyping import Array, Bool, Float, PRNGKeyArray

from ndp_jax.route_design.objectives.problem import Problem
from ndp_jax.route_design.policy import mdp
from ndp_jax.route_design.policy.actions import act_until_done
from ndp_jax.route_design.policy.heads import Context, read_network, start_logits, step_logits
from ndp_jax.route_design.policy.nets import Policy
from ndp_jax.routing.arrays import Count, Route, Routes, Scalar
from ndp_jax.routing.routes import lengths


class _Progress(struct.PyTreeNode):
    """A route, or a network, under construction."""

    key: PRNGKeyArray
    stops: Route | Routes
    done: Bool[Array, ""]


def _sample(
    key: PRNGKeyArray, logits: Float[Array, "*shape"], legal: Bool[Array, "*shape"]
) -> tuple[Count, Scalar]:
    """Draw a legal action's flat index, with its log-probability."""
    # Finite, so that a draw with nothing legal, which is then discarded, gives no NaN gradient.
    log_probs = jax.nn.log_softmax(jnp.where(legal, logits, -1e9).ravel())
    action = jax.random.choice(key, len(log_probs), p=jnp.exp(lax.stop_gradient(log_probs)))
    # Rounding in the running sum can land on an action of probability 0.
    action = jnp.where(legal.ravel()[action], action, jnp.argmax(log_probs))
    return action, log_probs[action]


def _grow(
    weights: tuple[Policy, Context], problem: Problem, state: _Progress
) -> tuple[Scalar, _Progress]:
    """Choose whether to halt and, if not, how to extend."""
    (policy, context), route = weights, state.stops
    key, halt_key, extend_key = jax.random.split(state.key, 3)
    options = mdp.extensions(problem, route)
    halt_logits, extend_logits = step_logits(policy, problem, context, route, options)
    halt, of_halt = _sample(halt_key, halt_logits, mdp.legal_halts(problem, route, options))
    action, of_action = _sample(extend_key, extend_logits, options.legal)
    route = jnp.where(halt, route, mdp.extend(route, options, action))
    return of_halt + jnp.where(halt, 0, of_action), _Progress(key, route, halt == 1)


def plan_route(
    policy: Policy, key: PRNGKeyArray, problem: Problem, routes: Routes
) -> tuple[Route, Scalar]:
    """Plan one more route for a network whose unplanned routes are empty."""
    context = read_network(policy, problem, routes)
    return sample_route(policy, key, problem, context, start_logits(policy, problem, context))


def sample_route(
    policy: Policy,
    key: PRNGKeyArray,
    problem: Problem,
    context: Context,
    logits: Float[Array, "n n"],
) -> tuple[Route, Scalar]:
    """The same, for a network that has been read, with the `logits` of the starts."""
    key, start_key = jax.random.split(key)
    action, of_start = _sample(start_key, logits, mdp.legal_starts(problem))
    heads = policy.replace(params={name: policy.params[name] for name in ("extension", "halt")})
    begun = _Progress(key, mdp.start(problem, action), jnp.array(False))
    of_growth, grown = act_until_done(_grow, (heads, context), problem, begun)
    return grown.stops, of_start + of_growth


def _add_route(policy: Policy, problem: Problem, state: _Progress) -> tuple[Scalar, _Progress]:
    key, route_key = jax.random.split(state.key)
    route, log_prob = plan_route(policy, route_key, problem, state.stops)
    slot = (lengths(state.stops) > 0).sum()
    done = (slot == len(state.stops) - 1) | (lengths(route) == 0)
    return log_prob, _Progress(key, state.stops.at[slot].set(route), done)


def plan_network(policy: Policy, key: PRNGKeyArray, problem: Problem) -> tuple[Routes, Scalar]:
    """One whole episode: S routes, and the log-probability of all its actions."""
    empty = jnp.full((problem.rules.n_routes, problem.rules.width), -1, jnp.int32)
    begun = _Progress(key, empty, jnp.array(False))
    log_prob, planned = act_until_done(_add_route, policy, problem, begun)
    return planned.stops, log_prob
