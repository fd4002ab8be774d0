"""Design a city's bus network with compiled search in JAX."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ndp_jax.city.city import City
from ndp_jax.errors import InputError
from ndp_jax.results.evaluation import Evaluation
from ndp_jax.results.metrics import Metrics

__all__ = [
    "City",
    "Evaluation",
    "Front",
    "InputError",
    "Metrics",
    "Result",
    "compare",
    "evaluate",
    "improve",
    "load_city",
    "solve",
    "sweep",
    "train",
]

if TYPE_CHECKING:
    from ndp_jax.api.cities import load_city
    from ndp_jax.api.comparing import compare
    from ndp_jax.api.evaluating import evaluate
    from ndp_jax.api.improving import improve
    from ndp_jax.api.results import Front, Result
    from ndp_jax.api.solving import solve
    from ndp_jax.api.sweeping import sweep
    from ndp_jax.api.training import train
else:
    # Imported on first use, so that `ndp-jax --help` waits for none of them.
    def __getattr__(name: str) -> Any:
        if name in __all__:
            for home in (
                "cities",
                "results",
                "comparing",
                "evaluating",
                "improving",
                "solving",
                "sweeping",
                "training",
            ):
                if found := getattr(import_module(f"ndp_jax.api.{home}"), name, None):
                    return globals().setdefault(name, found)
        raise AttributeError(f"module 'ndp_jax' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
