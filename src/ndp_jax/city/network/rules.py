"""What a user asks of a network."""

import math
from dataclasses import dataclass, fields, replace
from typing import Any, TypedDict, cast

from ndp_jax.city.city import City
from ndp_jax.city.network.network import RouteList
from ndp_jax.city.network.options import (
    MOST_ROUTES,
    TRANSFER_PENALTY,
    FleetRules,
    JourneyOptions,
    RuleOptions,
)
from ndp_jax.declaring import flag
from ndp_jax.errors import InputError, notice

BUDGET_SLACK = 1e-6
"""The share by which a sum of decimal times may pass the budget through rounding alone."""
SIZES = "routes", "min_stops", "max_stops"


class RuleSheet(TypedDict, total=False):
    """The rules as a result states them. Those from `fleet` on are there only with headways."""

    routes: int
    min_stops: int
    max_stops: int
    max_route_time: float | None
    transfer_penalty: float
    keep: list[list[str]]
    fleet: int | None
    capacity: float | None
    period: float
    min_headway: float
    max_headway: float
    layover: float
    headways: list[float] | None
    max_walk: float | None
    wait_weight: float
    walk_weight: float


@dataclass(frozen=True)
class Rules:
    routes: int
    """The paper's S, kept lines included."""
    min_stops: int
    max_stops: int
    transfer_penalty: float = TRANSFER_PENALTY
    max_route_time: float | None = None
    kept: tuple[tuple[int, ...], ...] = ()
    fleet_rules: FleetRules | None = None
    """For the journey-time objective, where `routes` is the most that a plan may have."""

    @property
    def fleet(self) -> FleetRules:
        """The `fleet_rules`, for code that serves only that objective."""
        assert self.fleet_rules
        return self.fleet_rules

    def for_fleet(self, fleet: int | None) -> "Rules":
        return replace(self, fleet_rules=replace(self.fleet, fleet=fleet))

    def describe(self, city: City) -> RuleSheet:
        sheet = {declared.name: getattr(self, declared.name) for declared in fields(RuleOptions)}
        sheet["keep"] = city.named(self.kept)
        if fleet := self.fleet_rules:
            sheet |= {k: float(x) if isinstance(x, float) else x for k, x in vars(fleet).items()}
            sheet["capacity"] = fleet.capacity if fleet.limits_loads else None
        return cast(RuleSheet, sheet)


def settle_rules(
    city: City,
    options: RuleOptions,
    like: RouteList = (),
    kept: RouteList = (),
    fleet_rules: FleetRules | None = None,
    *,
    tell: bool = False,
) -> Rules:
    """The rules asked for, else the city's, else those that the routes `like` keep, else by size.

    With `tell`, the user hears of the rules that neither they nor the city set.
    """
    own = city.rules | (city.fleet_rules if fleet_rules else {})
    asked = options.chosen(RuleOptions)
    rules: dict[str, Any] = {name: own[name] for name in SIZES if name in own}
    rules |= {name: (int if name in SIZES else float)(value) for name, value in asked.items()}
    given, n = set(rules), len(city.ids)
    least = rules.setdefault("min_stops", 2)
    usual, longest = max(8, round(2.2 * math.sqrt(n))), max(map(len, like), default=0)
    # With a fleet, buses hold the routes back, so these two limits can be generous.
    longest = max(longest, min(n, round(1.5 * usual))) if fleet_rules else longest or min(n, usual)
    most = rules.setdefault("max_stops", max(least, longest))
    to_cover = min(n - 1, max(n / 6, 1.5 * (n - 1) / (most - 1), 0.75 * len(city.dead_ends)))
    generous = max(len(like), min(2 * math.ceil(to_cover) + len(kept), MOST_ROUTES))
    enough = len(like) or math.ceil(to_cover) + len(kept)
    rules.setdefault("routes", generous if fleet_rules else enough)
    if least > most:
        raise InputError(f"--min-stops ({least}) is above --max-stops ({most})")
    if tell and (chosen := [f"{flag(name)} {rules[name]}" for name in SIZES if name not in given]):
        notice(f"{city.name} has no rules of its own; using {' '.join(chosen)}.")
    return Rules(**rules, kept=tuple(map(tuple, kept)), fleet_rules=fleet_rules)


def settle_fleet_rules(city: City, options: JourneyOptions) -> FleetRules:
    """What was asked, else the city's longest headway, else the defaults."""
    plain: dict[str, Any] = {"fleet": int, "headways": lambda minutes: [*map(float, minutes)]}
    own: dict[str, Any] = {
        name: float(x) for name, x in city.fleet_rules.items() if name not in SIZES
    }
    asked = {name: plain.get(name, float)(x) for name, x in options.chosen(FleetRules).items()}
    (settled := FleetRules(**own | asked)).check()
    settled.check_headways()
    return settled
