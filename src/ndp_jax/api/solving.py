"""`solve`."""

from ndp_jax.api.inputs import read_inputs
from ndp_jax.api.options import SolveOptions
from ndp_jax.api.results import Result
from ndp_jax.model.declaring import takes
from ndp_jax.runtime.signals import noting_termination


@takes(SolveOptions)
@noting_termination()
def solve(options: SolveOptions) -> Result:
    """Design a network: for a `fleet` of buses, or else by the paper's cost.

    Nothing is written unless `out` is given. Ctrl-C or SIGTERM ends the search and returns the
    best network so far. Check `Result.feasible`: it is returned even if it breaks a rule.

    Raises:
        InputError: If the city, a file or an argument cannot be used.
    """
    given = read_inputs(options, Result.FILES, options.fleet)

    from ndp_jax.api import by_cost, by_fleet, output, steps  # Only sound input waits for JAX.

    devices, seed = steps.devices_for(options), int(options.seed)
    objective = by_fleet.ByFleet(given) if options.fleet else by_cost.ByCost(given)
    settings = steps.describe_settings(given, devices)
    checkpoints = steps.open_checkpoints(given, Result.FILES, objective.aim(options) | settings)
    with steps.meanwhile(objective.score_start):
        problem = objective.make_problem().replace(wide=devices.wide)
        search, limits = steps.prepare_search(given, problem, devices, objective.concluding_seconds)
        run = steps.run_search(
            given, search, problem, seed, devices=devices, limits=limits, checkpoints=checkpoints
        )
    found = objective.conclude(run.state.best, options)
    estimate = " (estimated demand)" * given.city.demand_estimated
    found["title"] = f"{given.city.name}: {options.method}, {found['title']}, seed {seed}{estimate}"
    found |= steps.provenance(
        given, limits, run, [*found["routes"], *(found["start_routes"] or ())]
    )
    result = Result(**found, seed=seed, settings=settings)
    output.finish(checkpoints, run, lambda out: result.save(out, overwrite=True))
    return result
