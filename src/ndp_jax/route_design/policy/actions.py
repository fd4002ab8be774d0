"""A `while_loop` over sampled actions whose total log-probability can be differentiated.

JAX cannot run a `while_loop` backwards, and a padded `scan` stores every turn. But the sampled
state passes no gradient from turn to turn, so each turn's gradient is added up on the way forward.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import optax
from jax import lax

from ndp_jax.routing.arrays import Scalar

Act: TypeAlias = Callable[[Any, Any, Any], tuple[Scalar, Any]]
"""From weights, constants and a state to a log-probability and the next state."""


@partial(jax.custom_vjp, nondiff_argnums=(0,))
def act_until_done(act: Act, weights: Any, constants: Any, state: Any) -> tuple[Scalar, Any]:
    """Repeat `act` until `state.done`. Only `weights` receive a gradient."""

    def turn(carry: tuple[Scalar, Any]) -> tuple[Scalar, Any]:
        log_prob, state = act(weights, constants, carry[1])
        return carry[0] + log_prob, state

    return lax.while_loop(lambda carry: ~carry[1].done, turn, (jnp.zeros(()), state))


def _forward(act: Act, weights: Any, constants: Any, state: Any) -> tuple[tuple[Scalar, Any], Any]:
    def turn(carry: tuple[Scalar, Any, Any]) -> tuple[Scalar, Any, Any]:
        total, state, gradient = carry
        (log_prob, state), more = jax.value_and_grad(act, has_aux=True)(weights, constants, state)
        return total + log_prob, state, optax.tree.add(gradient, more)

    begun = jnp.zeros(()), state, optax.tree.zeros_like(weights)
    total, state, gradient = lax.while_loop(lambda carry: ~carry[1].done, turn, begun)
    return (total, state), gradient


def _backward(_: Act, gradient: Any, cotangents: tuple[Scalar, Any]) -> tuple[Any, None, None]:
    return optax.tree.scale(cotangents[0], gradient), None, None


act_until_done.defvjp(_forward, _backward)
