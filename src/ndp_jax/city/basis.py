"""Where a demand comes from, in files and in words."""

from typing import Protocol

ESTIMATE, FITTED = "estimate", "fitted to counts"
WORDS = {
    ESTIMATE: "an estimate from a gravity model, not counted trips",
    FITTED: "fitted to counts of boardings, which is neither an estimate nor counted trips",
}


class HasDemand(Protocol):
    @property
    def demand_estimated(self) -> bool: ...

    @property
    def demand_fitted(self) -> bool: ...


def basis_of(one: HasDemand) -> str:
    return FITTED if one.demand_fitted else ESTIMATE if one.demand_estimated else "given"


def demand_words(one: HasDemand) -> str:
    """What follows "the demand is". Empty if it is given."""
    return WORDS.get(basis_of(one), "")


def demand_label(one: HasDemand) -> str:
    return (
        f"demand {FITTED}" if one.demand_fitted else "estimated " * one.demand_estimated + "demand"
    )
