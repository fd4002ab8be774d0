"""`train`."""

from pathlib import Path

from ndp_jax.commands.options.training import TrainOptions
from ndp_jax.commands.printing import run_in_folder
from ndp_jax.declaring import takes
from ndp_jax.errors import InputError
from ndp_jax.formats.files import holding_out
from ndp_jax.route_design.policy.recipe import RECIPES
from ndp_jax.runtime.signals import noting_termination


@takes(TrainOptions)
@noting_termination()
@holding_out
def train(options: TrainOptions) -> Path:
    """Train a policy by a `recipe`, and return the folder to pass as `policy`.

    Raises:
        KeyboardInterrupt: After Ctrl-C, once the checkpoint and the curve are written.
    """
    sizes = {name: getattr(options, name) for name in ("cities", "epochs", "batch_size")}
    recipe = RECIPES[options.recipe](**{name: int(size) for name, size in sizes.items() if size})
    out = Path(options.out or "results/policy")
    if recipe.steps == 0:
        raise InputError(f"--batch-size is above the {recipe.training_cities} training cities")

    from ndp_jax.commands.designing.training import run_recipe  # Only sound input waits for JAX.
    from ndp_jax.runtime.devices import choose_devices, working_on

    devices = choose_devices(options.accelerator, repeatable=True)
    with working_on(devices.first):
        run_recipe(recipe, devices, out, options)
    return out


def main(given: TrainOptions) -> int:
    out, _ = run_in_folder(train, given, "policy")
    from ndp_jax.runtime.hosts import is_first

    if is_first():
        many = f"a policy for each seed. Use them with: ndp-jax sweep --seeds {given.seeds}"
        many += f" --seed {given.seed}" * bool(given.seed)
        words = many if given.seeds > 1 else "the policy. Use it with: ndp-jax solve"
        print(f"Wrote {words} --method nea --policy {out}")
    return 0
