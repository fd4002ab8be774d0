"""Counting what a function does in a row, by running its jaxpr with counters in every loop."""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jax.extend.core import ClosedJaxpr, JaxprEqn, Literal
from jaxtyping import Array, Float

Counts = Float[Array, " 3"]
Marks = Callable[[JaxprEqn], bool]


def _run(closed: ClosedJaxpr, marks: Marks, inputs: Sequence[Any]) -> tuple[list[Any], Counts]:
    jaxpr, own, inner = closed.jaxpr, [0, 0, 0], jnp.zeros(3)
    known = dict(zip([*jaxpr.constvars, *jaxpr.invars], [*closed.consts, *inputs], strict=True))

    def read(names: Sequence[Any]) -> list[Any]:
        return [x.val if isinstance(x, Literal) else known[x] for x in names]

    for equation in jaxpr.eqns:
        values, name = read(equation.invars), equation.primitive.name
        if name in _CALLS:
            outputs, counts = _CALLS[name](equation.params, marks, values)
            inner += counts
        else:
            outputs = equation.primitive.bind(*values, **equation.params)
            outputs = outputs if equation.primitive.multiple_results else [outputs]
            own = [0, own[1] + 1, own[2] + marks(equation)]
        known.update(zip(equation.outvars, outputs, strict=True))
    return read(jaxpr.outvars), inner + jnp.array(own)


def _scan(params: dict[str, Any], marks: Marks, values: list[Any]) -> tuple[list[Any], Counts]:
    fixed, moving = params["num_consts"], params["num_carry"]

    def turn(carry: Any, rows: list[Any]) -> Any:
        outputs, counts = _run(params["jaxpr"], marks, [*values[:fixed], *carry[0], *rows])
        return (outputs[:moving], carry[1] + counts.at[0].add(1)), outputs[moving:]

    begun, rows = (values[fixed : fixed + moving], jnp.zeros(3)), values[fixed + moving :]
    (last, counts), stacked = lax.scan(turn, begun, rows, params["length"], params["reverse"])
    return [*last, *stacked], counts


def _while(params: dict[str, Any], marks: Marks, values: list[Any]) -> tuple[list[Any], Counts]:
    first, second = params["cond_nconsts"], params["cond_nconsts"] + params["body_nconsts"]

    def going(carry: Any) -> Any:
        return _run(params["cond_jaxpr"], marks, [*values[:first], *carry])[0][0]

    def turn(carry: Any) -> Any:
        outputs, counts = _run(params["body_jaxpr"], marks, [*values[first:second], *carry[0]])
        # Under vmap each lane has a test of its own, and stands still once it fails.
        if (mask := going(carry[0])).ndim:
            outputs = [
                lax.select(lax.broadcast_in_dim(mask, new.shape, range(mask.ndim)), new, old)
                for new, old in zip(outputs, carry[0], strict=True)
            ]
        return outputs, carry[1] + counts.at[0].add(1)

    return lax.while_loop(lambda x: going(x[0]).any(), turn, (values[second:], jnp.zeros(3)))


def _cond(params: dict[str, Any], marks: Marks, values: list[Any]) -> tuple[list[Any], Counts]:
    branches = [lambda one=one: _run(one, marks, values[1:]) for one in params["branches"]]
    return lax.switch(values[0], branches)


_CALLS = {
    "scan": _scan,
    "while": _while,
    "cond": _cond,
    "jit": lambda params, *rest: _run(params["jaxpr"], *rest),
    "custom_jvp_call": lambda params, *rest: _run(params["call_jaxpr"], *rest),
    "custom_vjp_call": lambda params, *rest: _run(params["call_jaxpr"], *rest),
}


def count(function: Callable[..., Any], *arguments: Any, marks: Marks = lambda _: False) -> Counts:
    """The turns of all loops, the operations before any fusing, and those that `marks` picks."""
    closed = jax.make_jaxpr(function)(*arguments)
    return jax.jit(lambda leaves: _run(closed, marks, leaves)[1])(jax.tree.leaves(arguments))
