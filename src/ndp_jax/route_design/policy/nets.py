"""The policy's net: the backbone, the pair scorer and the two heads."""

from typing import Any, cast

import flax.linen as nn
import jax
import jax.numpy as jnp
from flax import struct
from jaxtyping import Array, Float, PRNGKeyArray

from ndp_jax.route_design.policy.backbone import Backbone
from ndp_jax.route_design.policy.features import SIZES

PAIR_WIDTH = 32
HEAD_WIDTH = 16


class Head(nn.Module):
    """A three-layer MLP from input parts that broadcast against each other to one number."""

    width: int

    @nn.compact
    def __call__(self, *parts: Float[Array, "..."]) -> Float[Array, "..."]:
        # Projecting before broadcasting spares the work of a concatenated input.
        hidden = sum(nn.Dense(self.width, use_bias=i == 0)(part) for i, part in enumerate(parts))
        hidden = nn.Dense(self.width)(nn.relu(hidden))
        return nn.Dense(1)(nn.relu(hidden))[..., 0]


class PairScorer(nn.Module):
    """A three-layer MLP on the summed embeddings of two stops and their pair features."""

    @nn.compact
    def __call__(
        self,
        embeddings: Float[Array, "n width"],
        pairs: Float[Array, "n n f"],
        overall: Float[Array, " g"],
    ) -> Float[Array, "3 n n"]:
        own = nn.Dense(PAIR_WIDTH, use_bias=False)(embeddings)
        own += nn.Dense(PAIR_WIDTH, use_bias=False)(overall)
        hidden = nn.Dense(PAIR_WIDTH)(pairs) + own[:, None] + own
        hidden = nn.Dense(PAIR_WIDTH)(nn.relu(hidden))
        return jnp.moveaxis(nn.Dense(3)(nn.relu(hidden)), -1, 0)


BACKBONE = Backbone(edge_features=SIZES["pairs"])
PAIR_SCORER = PairScorer()
EXTENSION_HEAD = Head(HEAD_WIDTH)
HALT_HEAD = Head(HEAD_WIDTH)


class Policy(struct.PyTreeNode):
    """Weights, and the mean and deviation of each group of inputs in the training set."""

    params: dict[str, Any]
    means: dict[str, Float[Array, " features"]]
    deviations: dict[str, Float[Array, " features"]]

    def normalise(self, group: str, features: Float[Array, "... f"]) -> Float[Array, "... f"]:
        return (features - self.means[group]) / self.deviations[group]


def apply(module: nn.Module, params: Any, *inputs: Any, method: str | None = None) -> Array:
    """`module.apply`, typed for modules that give one array."""
    return cast(Array, module.apply(params, *inputs, method=method))


def untrained_policy(key: PRNGKeyArray) -> Policy:
    """Random weights, with inputs left as they are."""
    keys = jax.random.split(key, 4)
    stops, pairs, overall = (jnp.zeros((1, SIZES[name])) for name in ("stops", "pairs", "overall"))
    embedding = jnp.zeros((1, BACKBONE.width))
    params = {
        "backbone": BACKBONE.init(keys[0], stops, pairs[None], jnp.ones(1, bool)),
        "pairs": PAIR_SCORER.init(keys[1], embedding, pairs[None], overall),
        "extension": EXTENSION_HEAD.init(keys[2], jnp.zeros((1, 1 + 2 * SIZES["route"])), overall),
        "halt": HALT_HEAD.init(keys[3], embedding, jnp.zeros((1, SIZES["route"] + 1)), overall),
    }
    means = {group: jnp.zeros(size) for group, size in SIZES.items()}
    return Policy(params, means, {group: jnp.ones(size) for group, size in SIZES.items()})
