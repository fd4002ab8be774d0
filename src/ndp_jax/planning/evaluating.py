"""Settling the city and the rules by which `evaluate` judges a network, before JAX is loaded."""

from dataclasses import replace
from typing import Any, TypeVar

from ndp_jax.city.city import City
from ndp_jax.city.pieces import in_largest_piece, largest_piece
from ndp_jax.city.walks import settle_walks
from ndp_jax.errors import InputError
from ndp_jax.io.routes import index_routes, kept_routes
from ndp_jax.network.impossible import check_routes
from ndp_jax.network.network import Network
from ndp_jax.network.options import FleetRules, RuleOptions
from ndp_jax.network.rules import Rules, settle_fleet_rules, settle_rules
from ndp_jax.options.evaluating import EvaluateOptions

Group = TypeVar("Group", RuleOptions, FleetRules)


def _asked(kind: type[Group], network: Network, options: EvaluateOptions) -> Group:
    """One group of options. The user's win over those that the network's file states."""
    known = kind.__dataclass_fields__
    stated: Any = {k: x for k, x in network.rules.items() if k in known and x is not None}
    try:
        kind(**stated).check()
    except InputError as error:
        raise InputError(f"{options.network}: among its rules, {error}") from None
    return kind(**stated | options.chosen(kind))


def settle_evaluation(
    city: City, network: Network, options: EvaluateOptions
) -> tuple[City, Rules, Network]:
    keep = network.rules.get("keep") or None if options.keep is None else options.keep
    kept = kept_routes(city, keep, options)
    check_routes(city, str(options.network)[:200], [] if network.lines else network.routes)
    asked, fleet_rules = _asked(RuleOptions, network, options), None
    by_fleet = bool(options.fleet or network.buses or network.lines)
    if by_fleet or (network.frequencies and all(0 < f < 1e4 for f in network.frequencies)):
        fleet_rules = settle_fleet_rules(city, _asked(FleetRules, network, options))
        city = replace(city, walks=settle_walks(city, fleet_rules.max_walk))
    else:
        options.refuse_without("--fleet, or a frequency above 0 for each route")
        stops = [stop for route in (*network.routes, *kept) for stop in route]
        if in_largest_piece(city)[stops].all():
            whole, city = city, largest_piece(city)
            kept = kept and index_routes(city, whole.named(kept), "")
            network = replace(network, routes=index_routes(city, whole.named(network.routes), ""))
    if options.fleet and not network.lines and options.fleet < (least := len(network.routes)):
        raise InputError(
            f"--fleet {options.fleet} is too small: these routes take at least {least} buses"
        )
    rules = settle_rules(city, asked, network.routes, kept, fleet_rules if by_fleet else None)
    return city, replace(rules, fleet_rules=fleet_rules), network
