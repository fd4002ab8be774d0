"""What a board reads first about a network: a few cards."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ndp_jax.city.basis import HasDemand, demand_words
from ndp_jax.evaluation.networks.comparison import SLOWER_BY
from ndp_jax.evaluation.timetables.figures import TimetableFigures
from ndp_jax.improvement.results import Group
from ndp_jax.phrases import counted

ACTING = "Get passenger counts before anyone acts."


class Card(NamedTuple):
    title: str
    figure: str
    words: str = ""
    tone: str = ""
    """"gain", "loss" or nothing."""


@dataclass(frozen=True, kw_only=True)
class Board:
    """For one layer of the atlas."""

    layer: int
    cards: Sequence[Card]
    title: str = ""
    verdict: str = ""
    notices: Sequence[str] = ()
    broken: Sequence[str] = ()
    parts: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """For each network that is shown side by side. They add up to its mean, or to 100%."""
    unit: str = " min"
    figures: TimetableFigures | None = None
    groups: Sequence[Group] = ()


def from_to(before: float, after: float, decimals: int, unit: str = "") -> str:
    """The difference is that of the figures as they are shown."""
    change = round(after, decimals) - round(before, decimals)
    return (
        f"From {before:,.{decimals}f} to {after:,.{decimals}f}{unit} "
        f"({f'{change:+,.{decimals}f}' if change else 'no change'})"
    )


def quicker_card(before: float, after: float, words: str) -> Card:
    share = 1 - after / before if before else 0
    if abs(share) < 5e-4:
        return Card("The gain", "No change" if before == after else "Under 0.1%", words)
    return Card(
        "The gain",
        f"{abs(share):.1%} {'quicker' if share > 0 else 'slower'}",
        words,
        "gain" if share > 0 else "loss",
    )


def losers_card(slower: float, lost: int, quicker: float | None = None, verb: str = "take") -> Card:
    words = f"{verb} over {SLOWER_BY:g} minutes longer"
    words += "." if quicker is None else f", and {quicker:.1f}% are that much quicker."
    words += (
        f" {counted(lost, 'stop') if lost else 'No stop'} "
        f"{'lose' if lost > 1 else 'loses'} all service."
    )
    return Card(
        "Who loses", f"{slower:.1f}% of trips", words, "loss" * bool(lost or slower >= 0.05)
    )


def trust_card(demand: HasDemand, gains: Mapping[str, float], more: str = "") -> Card:
    figure = (
        "Fitted to counts"
        if demand.demand_fitted
        else "Estimated demand"
        if demand.demand_estimated
        else "Your own trips"
    )
    words = f"The demand is {demand_words(demand) or 'the table of trips that was given'}."
    if any(values := sorted(gains.values())):
        words += (
            f" Under {len(values)} other estimates the gain is "
            f"{values[0]:.1f}% to {values[-1]:.1f}%."
        )
    words += f" {more} {ACTING * demand.demand_estimated}"
    return Card("How far to trust it", figure, " ".join(words.split()))


def gain_card(before: float, after: float, more: str = "") -> Card:
    return quicker_card(
        before,
        after,
        f"{from_to(before, after, 2, ' minutes for the mean journey')}. {more}".strip(),
    )
