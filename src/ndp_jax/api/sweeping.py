"""`sweep`."""

from ndp_jax.api.inputs import read_inputs
from ndp_jax.api.options import SweepOptions
from ndp_jax.api.results import Front
from ndp_jax.model.declaring import takes
from ndp_jax.runtime.signals import noting_termination


@takes(SweepOptions)
@noting_termination()
def sweep(options: SweepOptions) -> Front:
    """Run many fleets or alphas, and seeds, as one compiled program, and return the trade-off.

    Nothing is written unless `out` is given. Ctrl-C ends the search and returns the front so far.

    Raises:
        InputError: If the city, a file or an argument cannot be used.
    """
    fleets = options.chosen_fleets
    given = read_inputs(options, Front.FILES, fleets[0] if fleets else None)

    from ndp_jax.api import by_cost, by_fleet, output, steps  # Only sound input waits for JAX.

    devices, city = steps.devices_for(options), given.city
    objective = by_fleet.ByFleet(given) if fleets else by_cost.ByCost(given)
    settings = steps.describe_settings(given, devices) | objective.aim(options)
    checkpoints = steps.open_checkpoints(given, Front.FILES, settings)
    seeds = [seed for seed in options.chosen_seeds for _ in fleets or options.chosen_alphas]
    with steps.meanwhile(objective.score_start):
        problem = objective.make_problem().replace(wide=devices.wide)
        search, limits = objective.prepare_sweep(problem, devices, options)
        run = steps.run_search(
            given, search, problem, seeds, devices=devices, limits=limits, checkpoints=checkpoints
        )
    found = objective.conclude_sweep(run.state, options)
    drawn = (route for point in found["points"] for route in point.routes)
    front = Front(
        city=city.name,
        rules=given.rules.describe(city) | ({"fleet": None} if fleets else {}),
        demand_estimated=city.demand_estimated,
        settings=settings,
        **found,
        **steps.provenance(given, limits, run, drawn),
    )
    output.finish(checkpoints, run, lambda out: front._write(out, objective.services(front.points)))
    return front
