"""Design a city's bus network with compiled search in JAX."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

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
    from ndp_jax.city.city import City
    from ndp_jax.errors import InputError
    from ndp_jax.results.evaluation import Evaluation
    from ndp_jax.results.metrics import Metrics
else:
    _HOMES = {
        "City": "city.city",
        "Evaluation": "results.evaluation",
        "Front": "api.results",
        "InputError": "errors",
        "Metrics": "results.metrics",
        "Result": "api.results",
        "compare": "api.comparing",
        "evaluate": "api.evaluating",
        "improve": "api.improving",
        "load_city": "api.cities",
        "solve": "api.solving",
        "sweep": "api.sweeping",
        "train": "api.training",
    }

    # Imported on first use, so that `ndp-jax --help` waits for none of them.
    def __getattr__(name: str) -> Any:
        if name in _HOMES:
            found = getattr(import_module(f"ndp_jax.{_HOMES[name]}"), name)
            return globals().setdefault(name, found)
        raise AttributeError(f"module 'ndp_jax' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
