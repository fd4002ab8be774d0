"""The large move: restore some changed lines, and spend what that frees on the catalogue's."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import optax
from jax import lax
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from ndp_jax.improvement.problem.arrays import Design
from ndp_jax.improvement.search.catalogue import EMPTY, RIVALS, Candidate, Catalogue, Prices
from ndp_jax.improvement.search.moves import MoveChoices, choose
from ndp_jax.improvement.search.penalties import Penalties
from ndp_jax.improvement.search.surveying import breadth
from ndp_jax.routing.arrays import Count, Scalar
from ndp_jax.routing.rows import at, count_up, look_up
from ndp_jax.runtime.searches import pick

SHORTLIST = 96
RESTORED = 3, 4, 4, 1.5
"""The odds of no line, one, two and three. The first is only while more lines may change."""
ONE_MORE = 0.6, 0.3
"""The chance that a line more is changed than is restored: after at most one, and after several."""
MOST_TAKEN = 3
STRANGERS = 0.15
"""The weight of a line that shares no stop with the first, to be restored with it."""
LUCK, LUCKY_NUMBERS = 0.6, 1024
"""How much chance decides between candidates, as a share of the `breadth`; and a step's draws."""


class Shortlist(NamedTuple):
    """For one chain's step."""

    candidates: Candidate
    line_price: Scalar
    luck: Float[Array, " LUCKY_NUMBERS"]
    """Each choice takes a stretch of it."""


def draw_shortlist(
    key: PRNGKeyArray, catalogue: Catalogue, prices: Prices, scale: Scalar
) -> Shortlist:
    """At most one of each cell, and more likely the more it is worth."""
    each, width = catalogue.candidates, LUCK * breadth(prices, scale)
    luck = width * jax.random.gumbel(key, (LUCKY_NUMBERS + len(each.gain),))
    surplus = each.worth(prices.rate) - prices.line * each.size
    cells = (surplus + luck[LUCKY_NUMBERS:] / 2).reshape(-1, RIVALS)
    best = lax.top_k(cells.max(1), min(SHORTLIST, len(cells)))[1]
    chosen = pick(each, RIVALS * best + cells.argmax(1)[best])
    return Shortlist(chosen, prices.line, luck[:LUCKY_NUMBERS])


def _restored(
    choices: MoveChoices, altered: Bool[Array, " lines"], count: Count, u: Float[Array, " 3"]
) -> Bool[Array, " lines"]:
    """Lines that share stops tend to go together."""
    lines, first = jnp.arange(len(altered)), choose(u[0], altered.astype(jnp.float32))
    weights = STRANGERS + at(choices.overlaps, first) ** 2

    def another(k: Count, found: Array) -> Array:
        return found | (lines == choose(at(u, k + 1), weights * (altered & ~found)))

    return altered & count_up(count - 1, another, (lines == first) & (count > 0))


def swap(
    choices: MoveChoices,
    shortlist: Shortlist,
    penalties: Penalties,
    design: Design,
    changed: Bool[Array, " lines"],
    room: Count,
    added: Int[Array, " lines"],
    overspent: Scalar,
    u: Float[Array, " 8"],
) -> Design:
    """There is `room` for so many more changed lines, and each has `added` so many seconds.

    Bus-hours cost their price, but the last candidate must also bring them near the budget.
    """
    count = choose(u[0], jnp.array(RESTORED).at[0].multiply(room > 0))
    restored = _restored(choices, changed & choices.free, count, u[1:4])
    budget = jnp.maximum(penalties.allowance.seconds[0], 1)
    each, size = shortlist.candidates, len(shortlist.candidates.gain)
    wanted = jnp.maximum(count, 1) + (u[4] < jnp.where(count < 2, *ONE_MORE))
    room = jnp.minimum(room + restored.sum(), wanted)
    shares = each.seconds / budget

    def take(state: tuple[Count, Design, Array, Count, Scalar]) -> Any:
        k, design, open_, room, over = state
        first = (at(u, 5 + k) * (len(shortlist.luck) - size)).astype(jnp.int32)
        luck = lax.dynamic_slice_in_dim(shortlist.luck, first, size)
        last = (each.size >= room) | (k == MOST_TAKEN - 1)
        cost = jnp.where(
            last, penalties.hours(over + shares) - penalties.hours(over), penalties.price * shares
        )
        fits = look_up(open_, each.lines).all(1) & (each.size <= room) & (each.gain > EMPTY)
        appeal = jnp.where(fits, each.gain - cost - shortlist.line_price * each.size + luck, EMPTY)
        best = jnp.where(appeal == appeal.max(), jnp.arange(size), size - 1).min()
        one = jax.tree.map(lambda x: at(x, best), each)
        return (
            jnp.where(fits.any() & ~at(last, best), k + 1, MOST_TAKEN),
            optax.tree.where(fits.any(), one.on(design), design),
            open_ & (jnp.arange(len(open_)) != one.lines[:, None]).all(0),
            room - one.size,
            over + at(shares, best),
        )

    begun = (
        jnp.int32(0),
        design.without(restored),
        choices.free & (restored | ~changed),
        room,
        overspent - (added * restored).sum() / budget,
    )
    return lax.while_loop(lambda x: x[0] < MOST_TAKEN, take, begun)[1]  # type: ignore[no-any-return]
