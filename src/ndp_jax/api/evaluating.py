"""`evaluate`."""

from dataclasses import replace

from ndp_jax.api.options import EvaluateOptions
from ndp_jax.errors import InputError
from ndp_jax.io.cities import find_city
from ndp_jax.io.routes import RouteSet, one_set
from ndp_jax.model.city import City
from ndp_jax.model.declaring import takes
from ndp_jax.model.evaluation import Evaluation
from ndp_jax.model.impossible import check_streets
from ndp_jax.model.options import RuleOptions
from ndp_jax.model.rules import settle_rules


def evaluate_set(city: City, network: RouteSet, options: EvaluateOptions) -> Evaluation:
    """The options' rules win over those that the network's file states."""
    known = RuleOptions.__dataclass_fields__
    stated = RuleOptions(**{name: x for name, x in network.rules.items() if name in known})
    try:
        stated.check()
    except InputError as error:
        raise InputError(f"{options.network}: among its rules, {error}") from None
    keep = network.rules.get("keep") or None if options.keep is None else options.keep
    check_streets(city, "--keep", kept := one_set(city, keep, "--keep", options).routes)
    asked = stated.chosen(RuleOptions) | options.chosen(RuleOptions)
    rules = settle_rules(city, asked, network.routes, kept)

    from ndp_jax.api.scoring import appraise

    return appraise(city, rules, options.alpha, network.routes, network.title)


@takes(EvaluateOptions)
def evaluate(options: EvaluateOptions) -> Evaluation:
    """Score one network, given as lists of stop ids or as a file, and name the rules it breaks.

    A rule that neither the keywords, a result.json nor the city set is not checked.
    """
    city = find_city(options.city, options)
    network = one_set(city, [] if options.network is None else options.network, "evaluate", options)
    return evaluate_set(city, replace(network, title=""), options)
