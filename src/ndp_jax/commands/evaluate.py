"""`evaluate`."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from ndp_jax.city.city import City
from ndp_jax.city.network.impossible import check_routes
from ndp_jax.city.network.network import Network
from ndp_jax.city.network.options import FleetRules, RuleOptions
from ndp_jax.city.network.rules import Rules, settle_fleet_rules, settle_rules
from ndp_jax.city.pieces import in_largest_piece, largest_piece
from ndp_jax.city.walks import settle_walks
from ndp_jax.commands.options.evaluating import EvaluateFlags, EvaluateOptions
from ndp_jax.declaring import takes
from ndp_jax.errors import InputError, notice
from ndp_jax.evaluation.networks.evaluation import Evaluation
from ndp_jax.formats.cities import find_city
from ndp_jax.formats.routes import index_routes, kept_routes, one_network, read_networks

Group = TypeVar("Group", RuleOptions, FleetRules)


def _asked(kind: type[Group], network: Network, options: EvaluateOptions) -> Group:
    """One group of options. The user's win over those that the network's file states."""
    known = kind.__dataclass_fields__
    stated: dict[str, Any] = {
        k: x for k, x in network.rules.items() if k in known and x is not None
    }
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


def evaluate_network(city: City, network: Network, options: EvaluateOptions) -> Evaluation:
    city, rules, network = settle_evaluation(city, network, options)

    from ndp_jax.evaluation.networks.evaluator import Evaluator  # Only sound input waits for JAX.
    from ndp_jax.runtime.devices import working_on

    with working_on():
        evaluator = Evaluator(city, rules)
        if options.fleet:
            network = evaluator.with_buses(network, options.fleet)
        found = evaluator.evaluate(network, options.alpha)
    if network.frequencies and found.violations:
        notice(
            "These are the paper's rules, under which no one walks. For those of a plan for a "
            "fleet, add --fleet, or evaluate its result.json."
        )
    return found


@takes(EvaluateOptions)
def evaluate(options: EvaluateOptions) -> Evaluation:
    """Score one network, given as lists of stop ids or as a file, and name the rules it breaks.

    A network with headways, or any with `fleet`, also gets its journey times and its `service`.
    A rule that neither the keywords, a result.json nor the city set is not checked.
    """
    city = find_city(options.city, options)
    source = [] if options.network is None else options.network
    network = one_network(city, source, "evaluate", options)
    return evaluate_network(city, replace(network, title=""), options)


def main(given: EvaluateFlags) -> int:
    city = find_city(given.city, given)
    sets = read_networks(Path(str(given.network)), city, given)
    scored = [evaluate_network(city, network, given) for network in sets]
    lines = [json.dumps(one.to_dict()) if given.json else f"{one}\n" for one in scored]
    print("\n".join(lines).rstrip())
    return 0
