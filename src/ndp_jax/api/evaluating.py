"""`evaluate`."""

from dataclasses import replace

from ndp_jax.city.city import City
from ndp_jax.declaring import takes
from ndp_jax.errors import notice
from ndp_jax.io.cities import find_city
from ndp_jax.io.routes import one_network
from ndp_jax.network.network import Network
from ndp_jax.options.evaluating import EvaluateOptions
from ndp_jax.planning.evaluating import settle_evaluation
from ndp_jax.results.evaluation import Evaluation


def evaluate_network(city: City, network: Network, options: EvaluateOptions) -> Evaluation:
    city, rules, network = settle_evaluation(city, network, options)

    from ndp_jax.analysis.evaluator import Evaluator  # Only sound input waits for JAX.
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
