"""How to train."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Recipe:
    """The defaults are the paper's."""

    cities: int = 2**15
    stops: int = 20
    routes: int = 10
    min_stops: int = 2
    max_stops: int = 15
    epochs: int = 5
    batch_size: int = 64
    learning_rate: float = 0.0016
    weight_decay: float = 0.00084

    @property
    def validation_cities(self) -> int:
        return max(1, self.cities // 10)

    @property
    def training_cities(self) -> int:
        return self.cities - self.validation_cities

    @property
    def steps_per_epoch(self) -> int:
        return self.training_cities // self.batch_size

    @property
    def steps(self) -> int:
        return self.epochs * self.steps_per_epoch


@dataclass(frozen=True)
class TunedRecipe(Recipe):
    """Cities have up to so many `stops`, and each gets rules of its own within these."""

    cities: int = 480
    stops: int = 80
    routes: int = 18
    max_stops: int = 28
    epochs: int = 8
    batch_size: int = 16
    learning_rate: float = 0.004
    weight_decay: float = 0.0
    least_stops: int = 30
    samples: int = 6
    """Rebuilds of one route."""
    turns: int = 8
    """Routes that an epoch rebuilds, for each training city."""

    @property
    def steps_per_epoch(self) -> int:
        return self.turns * super().steps_per_epoch


RECIPES = {"paper": Recipe, "tuned": TunedRecipe}
