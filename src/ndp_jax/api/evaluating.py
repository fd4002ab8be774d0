"""`evaluate`."""

from dataclasses import replace
from typing import Any

from ndp_jax.api.options import EvaluateOptions
from ndp_jax.errors import InputError
from ndp_jax.io.cities import find_city
from ndp_jax.io.routes import RouteSet, index_routes, one_set
from ndp_jax.model.city import City
from ndp_jax.model.declaring import takes
from ndp_jax.model.evaluation import Evaluation
from ndp_jax.model.impossible import check_routes, check_streets
from ndp_jax.model.options import Operation, RuleOptions
from ndp_jax.model.pieces import in_largest_piece, largest_piece
from ndp_jax.model.rules import settle_operation, settle_rules
from ndp_jax.model.walks import settle_walks


def _asked(kind: Any, network: RouteSet, options: EvaluateOptions) -> dict[str, Any]:
    """One group of options. The user's win over those that the network's file states."""
    known = kind.__dataclass_fields__
    stated = kind(**{k: x for k, x in network.rules.items() if k in known and x is not None})
    try:
        stated.check()
    except InputError as error:
        raise InputError(f"{options.network}: among its rules, {error}") from None
    return stated.chosen(kind) | options.chosen(kind)


def evaluate_set(city: City, network: RouteSet, options: EvaluateOptions) -> Evaluation:
    keep = network.rules.get("keep") or None if options.keep is None else options.keep
    check_streets(city, "--keep", kept := one_set(city, keep, "--keep", options).routes)
    check_routes(city, str(options.network)[:200], [] if network.lines else network.routes)
    asked, operation = _asked(RuleOptions, network, options), None
    by_fleet = bool(options.fleet or network.buses or network.lines)
    if by_fleet or (network.frequencies and all(0 < f < 1e4 for f in network.frequencies)):
        operation = settle_operation(city, _asked(Operation, network, options))
        city = replace(city, walks=settle_walks(city, operation.max_walk))
    else:
        options.refuse_without("--fleet, or a frequency above 0 for each route")
        if in_largest_piece(city)[
            [stop for route in (*network.routes, *kept) for stop in route]
        ].all():
            whole, city = city, largest_piece(city)
            routes, kept = (
                index_routes(city, whole.named(x), "") if x else [] for x in (network.routes, kept)
            )
            network = replace(network, routes=routes)
    if options.fleet and not network.lines and options.fleet < len(network.routes):
        raise InputError(
            f"--fleet {options.fleet} is too small: these routes take at least "
            f"{len(network.routes)} buses"
        )
    rules = settle_rules(city, asked, network.routes, kept, operation if by_fleet else None)

    from ndp_jax.api import plans, scoring  # Only sound input waits for JAX.

    if not operation:
        return scoring.appraise(city, rules, options.alpha, network.routes, network.title)
    model = plans.JourneyModel(city, replace(rules, operation=operation))
    if by_fleet:
        scored = plans.score_set(model, network, options.fleet, options.alpha)
        return replace(scored.network, title=network.title)
    # Frequencies add figures. The rules stay the paper's.
    plain = scoring.appraise(city, rules, options.alpha, network.routes, network.title)
    operated = plans.score_set(model, network, None, options.alpha).network
    metrics = replace(operated.metrics, **vars(plain.metrics))
    used = {name: value for name, value in operated.rules.items() if name != "fleet"}
    both: Any = vars(plain) | {"metrics": metrics, "rules": used}
    return replace(operated, **both)


@takes(EvaluateOptions)
def evaluate(options: EvaluateOptions) -> Evaluation:
    """Score one network, given as lists of stop ids or as a file, and name the rules it breaks.

    A network with headways, or any with `fleet`, also gets its journey times and its `service`.
    A rule that neither the keywords, a result.json nor the city set is not checked.
    """
    city = find_city(options.city, options)
    network = one_set(city, [] if options.network is None else options.network, "evaluate", options)
    return evaluate_set(city, replace(network, title=""), options)
