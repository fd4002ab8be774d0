"""The options of `train`."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal

from ndp_jax.commands.options.shared import Folder, RunOptions
from ndp_jax.declaring import option, whole
from ndp_jax.route_design.policy.recipe import Recipe, TunedRecipe


def _by_recipe(words: str, name: str) -> str:
    return f"{words}. Default: {getattr(Recipe, name)}; tuned {getattr(TunedRecipe, name)}."


@dataclass(frozen=True)
class TrainOptions(RunOptions):
    """Train a policy on synthetic cities."""

    out: Folder = option(None, "For policy.npz, curve.csv and curve.png. Default: in results/.")
    _: KW_ONLY
    recipe: Literal["paper", "tuned"] = option(
        "paper", "Build whole networks, as in the paper, or rebuild routes inside the search."
    )
    cities: int | None = option(
        None, _by_recipe("Synthetic cities; a tenth are held out", "cities"), whole(2, 2**20)
    )
    epochs: int | None = option(
        None, _by_recipe("Passes over the cities; the best is kept", "epochs"), whole(1, 1000)
    )
    batch_size: int | None = option(
        None, _by_recipe("Cities in each update", "batch_size"), whole(1)
    )
    seeds: int = option(
        1, "Policies to train at once, from --seed up, into seed0/, seed1/...", whole(1, 1000)
    )
