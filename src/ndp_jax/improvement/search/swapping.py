"""The large move: restore some changed lines, and spend what that frees on the catalogue's."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import optax
from jax import lax
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from ndp_jax.improvement.problem.arrays import Design
from ndp_jax.improvement.search.catalogue import (
    EMPTY,
    RIVALS,
    Candidate,
    Catalogue,
    Prices,
    breadth,
)
from ndp_jax.improvement.search.keys import Key
from ndp_jax.improvement.search.moves.choices import MoveChoices
from ndp_jax.improvement.search.penalties import Penalties
from ndp_jax.improvement.search.settings import SWAPPING
from ndp_jax.routing.arrays import Count, Scalar
from ndp_jax.routing.rows import at, count_up, look_up
from ndp_jax.runtime.searches import pick

LUCKY_NUMBERS = 1024
"""Drawn for each step."""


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
    each, width = catalogue.candidates, SWAPPING.luck * breadth(prices, scale)
    luck = width * jax.random.gumbel(key, (LUCKY_NUMBERS + len(each.gain),))
    surplus = each.worth(prices.rate) - prices.line * each.size
    cells = (surplus + luck[LUCKY_NUMBERS:] / 2).reshape(-1, RIVALS)
    best = lax.top_k(cells.max(1), min(SWAPPING.shortlist, len(cells)))[1]
    chosen = pick(each, RIVALS * best + cells.argmax(1)[best])
    return Shortlist(chosen, prices.line, luck[:LUCKY_NUMBERS])


def _restored(
    key: Key, choices: MoveChoices, altered: Bool[Array, " lines"], count: Count
) -> Bool[Array, " lines"]:
    """Lines that share stops tend to go together."""
    lines, first = jnp.arange(len(altered)), key.choose("first", altered)
    weights = SWAPPING.strangers + at(choices.overlaps, first) ** 2

    def another(k: Count, found: Array) -> Array:
        return found | (lines == key.fold(k).choose("another", weights * (altered & ~found)))

    return altered & count_up(count - 1, another, (lines == first) & (count > 0))


def swap(
    key: Key,
    choices: MoveChoices,
    shortlist: Shortlist,
    penalties: Penalties,
    design: Design,
    changed: Bool[Array, " lines"],
    added: Int[Array, " lines"],
    overspent: Scalar,
) -> Design:
    """Each changed line has `added` so many seconds.

    Bus-hours cost their price, but the last candidate must also bring them near the budget.
    """
    room, most = penalties.allowance.lines - changed.sum(), SWAPPING.most_taken
    count = key.choose("restored", jnp.array(SWAPPING.restored).at[0].multiply(room > 0))
    restored = _restored(key, choices, changed & choices.free, count)
    budget = jnp.maximum(penalties.allowance.seconds, 1)
    each, size = shortlist.candidates, len(shortlist.candidates.gain)
    wanted = jnp.maximum(count, 1) + key.chance(
        "one more", jnp.where(count < 2, *SWAPPING.one_more)
    )
    room = jnp.minimum(room + restored.sum(), wanted)
    shares = each.seconds / budget

    def take(state: tuple[Count, Design, Array, Count, Scalar]) -> Any:
        k, design, open_, room, over = state
        first = key.fold(k).below("luck", len(shortlist.luck) - size)
        luck = lax.dynamic_slice_in_dim(shortlist.luck, first, size)
        last = (each.size >= room) | (k == most - 1)
        cost = jnp.where(
            last, penalties.hours(over + shares) - penalties.hours(over), penalties.price * shares
        )
        fits = look_up(open_, each.lines).all(1) & (each.size <= room) & (each.gain > EMPTY)
        appeal = jnp.where(fits, each.gain - cost - shortlist.line_price * each.size + luck, EMPTY)
        best = jnp.where(appeal == appeal.max(), jnp.arange(size), size - 1).min()
        one = jax.tree.map(lambda x: at(x, best), each)
        return (
            jnp.where(fits.any() & ~at(last, best), k + 1, most),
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
    return lax.while_loop(lambda x: x[0] < most, take, begun)[1]  # type: ignore[no-any-return]
