"""What a user asks of a network."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, TypeAlias

from ndp_jax.errors import InputError
from ndp_jax.model.city import City
from ndp_jax.model.declaring import flag
from ndp_jax.model.options import TRANSFER_PENALTY, RuleOptions

Lines: TypeAlias = Sequence[Sequence[int]]
"""Routes as positions in the city's `ids`."""

BUDGET_SLACK = 1e-6
"""The share by which a sum of decimal times may pass the budget through rounding alone."""
SIZES = "routes", "min_stops", "max_stops"


@dataclass(frozen=True)
class Rules:
    routes: int
    """The paper's S, kept lines included."""
    min_stops: int
    max_stops: int
    transfer_penalty: float = TRANSFER_PENALTY
    max_route_time: float | None = None
    kept: tuple[tuple[int, ...], ...] = ()

    def describe(self, city: City) -> dict[str, Any]:
        rules = {declared.name: getattr(self, declared.name) for declared in fields(RuleOptions)}
        return rules | {"keep": city.named(self.kept)}


def settle_rules(
    city: City, asked: Mapping[str, Any], like: Lines = (), kept: Lines = (), *, tell: bool = False
) -> Rules:
    """The rules asked for, else the city's, else those that the routes `like` keep, else by size.

    With `tell`, the user hears of the rules that neither they nor the city set.
    """
    rules: dict[str, Any] = dict(city.rules)
    rules |= {name: (int if name in SIZES else float)(value) for name, value in asked.items()}
    given, n = set(rules), len(city.ids)
    least = rules.setdefault("min_stops", 2)
    longest = max(map(len, like)) if like else min(n, max(8, round(2.2 * math.sqrt(n))))
    most = rules.setdefault("max_stops", max(least, longest))
    to_cover = min(n - 1, max(n / 6, 1.5 * (n - 1) / (most - 1), 0.75 * len(city.dead_ends)))
    rules.setdefault("routes", len(like) if like else math.ceil(to_cover) + len(kept))
    if least > most:
        raise InputError(f"--min-stops ({least}) is above --max-stops ({most})")
    if tell and (chosen := [f"{flag(name)} {rules[name]}" for name in SIZES if name not in given]):
        log = logging.getLogger(__name__)
        log.warning("%s has no rules of its own; using %s.", city.name, " ".join(chosen))
    return Rules(**rules, kept=tuple(map(tuple, kept)))
