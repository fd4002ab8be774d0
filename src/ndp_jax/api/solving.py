"""`solve`."""

from dataclasses import replace

from ndp_jax.api.inputs import read_inputs
from ndp_jax.api.options import SolveOptions
from ndp_jax.api.results import Result
from ndp_jax.model.declaring import takes


@takes(SolveOptions)
def solve(options: SolveOptions) -> Result:
    """Design a network.

    Nothing is written unless `out` is given. Ctrl-C ends the search and returns the best
    network so far. Check `Result.feasible`: a network is returned even if it breaks a rule.

    Raises:
        InputError: If the city, a file or an argument cannot be used.
    """
    given = read_inputs(options, Result.FILES)
    city, rules, method, seed = given.city, given.rules, options.method, int(options.seed)
    default = 1.0 if rules.max_route_time else 0.5
    alpha = default if options.alpha is None else float(options.alpha)

    from ndp_jax.api import output, scoring, steps  # Only sound input waits for JAX.
    from ndp_jax.runtime.devices import choose_devices

    devices = choose_devices(options.accelerator)
    settings = steps.describe_settings(given, devices)
    checkpoints = steps.open_checkpoints(given, Result.FILES, {"alpha": alpha} | settings)
    before = steps.score_start(given, alpha)
    start_service = scoring.operate(city, rules, before.routes, options) if before else None
    problem = steps.make_problem(given, alpha)
    search, limits = steps.prepare_search(given, problem, devices)
    run = steps.run_search(
        given, search, problem, seed, devices=devices, limits=limits, checkpoints=checkpoints
    )
    best = steps.best_of(steps.score_found(given, alpha, run.state.best.routes), before)

    title = f"{city.name}: {method}, alpha {alpha:g}, seed {seed}"
    result = Result(
        **vars(replace(best, title=title + " (estimated demand)" * city.demand_estimated)),
        seed=seed,
        service=scoring.operate(city, rules, best.routes, options),
        start_metrics=before.metrics if before else None,
        start_routes=before.routes if before else None,
        start_service=start_service,
        settings=settings,
        **steps.provenance(given, limits, run),
    )
    output.finish(checkpoints, run, lambda out: result.save(out, overwrite=True))
    return result
