"""Design a city's bus network with compiled search in JAX."""

from ndp_jax.api.cities import load_city
from ndp_jax.api.evaluation import evaluate
from ndp_jax.api.outcomes import Front, Result
from ndp_jax.api.solving import solve
from ndp_jax.api.sweeping import sweep
from ndp_jax.api.training import train
from ndp_jax.errors import InputError
from ndp_jax.problem.city import City
from ndp_jax.results.networks import Evaluation, Metrics

__all__ = [
    "City",
    "Evaluation",
    "Front",
    "InputError",
    "Metrics",
    "Result",
    "evaluate",
    "load_city",
    "solve",
    "sweep",
    "train",
]
