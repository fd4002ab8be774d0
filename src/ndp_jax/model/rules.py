"""What a user asks of a network."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, TypeAlias

from ndp_jax.errors import InputError
from ndp_jax.model.city import City
from ndp_jax.model.declaring import flag
from ndp_jax.model.options import MOST_ROUTES, TRANSFER_PENALTY, Operation, RuleOptions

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
    operation: Operation | None = None
    """For the journey-time objective, where `routes` is the most that a plan may have."""

    @property
    def operating(self) -> Operation:
        assert self.operation
        return self.operation

    def for_fleet(self, fleet: int) -> "Rules":
        return replace(self, operation=replace(self.operating, fleet=fleet))

    def describe(self, city: City) -> dict[str, Any]:
        rules = {declared.name: getattr(self, declared.name) for declared in fields(RuleOptions)}
        rules["keep"] = city.named(self.kept)
        if operation := self.operation:
            numbers = {
                k: float(x) if isinstance(x, float) else x for k, x in vars(operation).items()
            }
            rules |= numbers | {"capacity": operation.capacity if operation.limits_loads else None}
        return rules


def settle_rules(
    city: City,
    asked: Mapping[str, Any],
    like: Lines = (),
    kept: Lines = (),
    operation: Operation | None = None,
    *,
    tell: bool = False,
) -> Rules:
    """The rules asked for, else the city's, else those that the routes `like` keep, else by size.

    With `tell`, the user hears of the rules that neither they nor the city set.
    """
    own = city.rules | (city.fleet_rules if operation else {})
    rules: dict[str, Any] = {name: own[name] for name in SIZES if name in own}
    rules |= {name: (int if name in SIZES else float)(value) for name, value in asked.items()}
    given, n = set(rules), len(city.ids)
    least = rules.setdefault("min_stops", 2)
    usual, longest = max(8, round(2.2 * math.sqrt(n))), max(map(len, like), default=0)
    # With a fleet, buses hold the routes back, so these two limits can be generous.
    longest = max(longest, min(n, round(1.5 * usual))) if operation else longest or min(n, usual)
    most = rules.setdefault("max_stops", max(least, longest))
    to_cover = min(n - 1, max(n / 6, 1.5 * (n - 1) / (most - 1), 0.75 * len(city.dead_ends)))
    generous = max(len(like), min(2 * math.ceil(to_cover) + len(kept), MOST_ROUTES))
    rules.setdefault(
        "routes", generous if operation else len(like) or math.ceil(to_cover) + len(kept)
    )
    if least > most:
        raise InputError(f"--min-stops ({least}) is above --max-stops ({most})")
    if tell and (chosen := [f"{flag(name)} {rules[name]}" for name in SIZES if name not in given]):
        log = logging.getLogger(__name__)
        log.warning("%s has no rules of its own; using %s.", city.name, " ".join(chosen))
    return Rules(**rules, kept=tuple(map(tuple, kept)), operation=operation)


def settle_operation(city: City, asked: Mapping[str, Any]) -> Operation:
    """What was asked, else the city's longest headway, else the defaults."""
    plain = {"fleet": int, "headways": lambda minutes: [*map(float, minutes)]}
    own = {name: float(x) for name, x in city.fleet_rules.items() if name not in SIZES}
    given: dict[str, Any] = own | {name: plain.get(name, float)(x) for name, x in asked.items()}  # type: ignore[operator]
    (operation := Operation(**given)).check()
    return operation
