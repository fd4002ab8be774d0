"""`sweep`."""

from ndp_jax.commands.designing.results import Front
from ndp_jax.commands.designing.task import read_task
from ndp_jax.commands.options.search import SweepOptions
from ndp_jax.commands.printing import run_search
from ndp_jax.declaring import takes
from ndp_jax.evaluation.networks.front import front_of, hypervolume
from ndp_jax.formats.files import holding_out
from ndp_jax.runtime.signals import noting_termination


@takes(SweepOptions)
@noting_termination()
@holding_out
def sweep(options: SweepOptions) -> Front:
    """Run many fleets or alphas, and seeds, as one compiled program, and return the trade-off.

    Nothing is written unless `out` is given. Ctrl-C ends the search and returns the front so far.

    Raises:
        InputError: If the city, a file or an argument cannot be used.
    """
    task = read_task(options, Front.FILES)

    # Only sound input waits for JAX.
    from ndp_jax.commands.designing.placing import devices_for
    from ndp_jax.commands.designing.runner import Runner
    from ndp_jax.runtime.devices import working_on

    devices = devices_for(task)
    with working_on(devices.first):
        runner = Runner(task, devices, Front.FILES)
        objective = runner.objective
        run = runner.sweep(options)
        runs, candidates = objective.conclude_sweep(run.state, options)
        points = front_of(candidates, objective.reference)
        rules = task.rules.for_fleet(None) if options.chosen_fleets else task.rules
        front = Front(
            city=task.city.name,
            rules=rules.describe(task.city),
            demand_estimated=task.city.demand_estimated,
            demand_fitted=task.city.demand_fitted,
            points=points,
            runs=runs,
            hypervolume=hypervolume(points, objective.reference),
            reference=objective.reference,
            **vars(runner.provenance(run, points)),
        )
        runner.finish(run, lambda out: front._write(out, objective.services(points)))
    return front


def main(given: SweepOptions) -> int:
    return run_search(sweep, given, f"{given.method}-sweep")
