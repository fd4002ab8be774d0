"""`solve`."""

from dataclasses import replace

from ndp_jax.commands.designing.results import Result
from ndp_jax.commands.designing.task import read_task
from ndp_jax.commands.options.search import SolveOptions
from ndp_jax.commands.printing import run_search
from ndp_jax.declaring import takes
from ndp_jax.formats.files import holding_out
from ndp_jax.runtime.signals import noting_termination


@takes(SolveOptions)
@noting_termination()
@holding_out
def solve(options: SolveOptions) -> Result:
    """Design a network: for a `fleet` of buses, or else by the paper's cost.

    Nothing is written unless `out` is given. Ctrl-C or SIGTERM ends the search and returns the
    best network so far. Check `Result.feasible`: it is returned even if it breaks a rule.

    Raises:
        InputError: If the city, a file or an argument cannot be used.
    """
    task = read_task(options, Result.FILES)

    # Only sound input waits for JAX.
    from ndp_jax.commands.designing.placing import devices_for
    from ndp_jax.commands.designing.runner import Runner
    from ndp_jax.runtime.devices import working_on

    devices = devices_for(task)
    with working_on(devices.first):
        runner = Runner(task, devices, Result.FILES)
        run = runner.solve()
        plan, start, journeys, timetables, sketch, atlas = runner.objective.conclude(run.state.best)
        plan = replace(plan, seed=int(options.seed))
        result = Result._of(plan, start, journeys, runner.provenance(run, [plan, start]))
        result = replace(result, timetables=timetables, sketch=sketch, atlas=atlas)
        runner.finish(run, result._write)
    return result


def main(given: SolveOptions) -> int:
    return run_search(solve, given, given.method)
