"""Design a city's bus network with compiled search in JAX."""

from ndp_jax.api.cities import load_city
from ndp_jax.api.evaluation import evaluate
from ndp_jax.api.solving import solve
from ndp_jax.api.training import train
from ndp_jax.errors import InputError
from ndp_jax.problem.city import City
from ndp_jax.results import Evaluation, Metrics, Result

__all__ = [
    "City",
    "Evaluation",
    "InputError",
    "Metrics",
    "Result",
    "evaluate",
    "load_city",
    "solve",
    "train",
]
