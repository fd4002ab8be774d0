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
    from ndp_jax.city.city import City
    from ndp_jax.commands.compare import compare
    from ndp_jax.commands.designing.results import Front, Result
    from ndp_jax.commands.evaluate import evaluate
    from ndp_jax.commands.improve import improve
    from ndp_jax.commands.load_city import load_city
    from ndp_jax.commands.solve import solve
    from ndp_jax.commands.sweep import sweep
    from ndp_jax.commands.train import train
    from ndp_jax.errors import InputError

    pass
    from ndp_jax.evaluation.networks.metrics import Metrics
else:
    _HOMES = {
        "City": "city.city",
        "Evaluation": "evaluation.networks.evaluation",
        "Front": "commands.designing.results",
        "InputError": "errors",
        "Metrics": "evaluation.networks.metrics",
        "Result": "commands.designing.results",
    }

    # Imported on first use, so that `ndp-jax --help` waits for none of them.
    def __getattr__(name: str) -> Any:
        if name in __all__:
            home = _HOMES.get(name, f"commands.{name}")
            found = getattr(import_module(f"ndp_jax.{home}"), name)
            return globals().setdefault(name, found)
        raise AttributeError(f"module 'ndp_jax' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
