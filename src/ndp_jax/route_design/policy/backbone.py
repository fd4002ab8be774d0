"""GATv2 with edge features, on a dense graph or a `jraph.GraphsTuple`, with one set of weights."""

from collections.abc import Callable

import flax.linen as nn
import jax.numpy as jnp
import jraph
from jax import lax
from jaxtyping import Array, Bool, Float

ROWS_AT_ONCE = 16
"""A larger dense graph attends this many stops at a time, so that their edges stay in cache."""


class Attention(nn.Module):
    """One GATv2 layer, with a residual connection and layer normalisation."""

    width: int
    heads: int
    edge_features: int

    def setup(self) -> None:
        self.receiver = nn.Dense(self.width)
        self.sender = nn.Dense(self.width, use_bias=False)
        self.norm = nn.LayerNorm()
        init = nn.initializers.lecun_normal()
        self.edge = self.param("edge", init, (self.edge_features, self.width))
        self.vectors = self.param("vectors", init, (self.width // self.heads, self.heads))

    def _logits(self, mixed: Float[Array, "edges width"]) -> Float[Array, "heads edges"]:
        # One block-diagonal product is quicker than a small one for each head.
        blocks = (jnp.eye(self.heads)[..., None] * self.vectors.T).reshape(self.heads, self.width)
        # The barrier stops XLA from folding the transpose into a product that is slower.
        return lax.optimization_barrier(jnp.maximum(mixed, 0.2 * mixed) @ blocks.T).T

    def _update(
        self, nodes: Float[Array, "n width"], messages: Float[Array, "n heads part"]
    ) -> Float[Array, "n width"]:
        return self.norm(nodes + nn.relu(messages.reshape(nodes.shape)))

    def __call__(
        self, nodes: Float[Array, "n width"], edges: Float[Array, "n n f"], mask: Bool[Array, " n"]
    ) -> Float[Array, "n width"]:
        n = len(nodes)
        receivers, senders = self.receiver(nodes), self.sender(nodes)

        def attend(rows: tuple[Array, Array]) -> Float[Array, "rows heads part"]:
            receivers, edges = rows
            mixed = (edges.reshape(-1, self.edge_features) @ self.edge).reshape(-1, n, self.width)
            mixed = (mixed + receivers[:, None] + senders).reshape(-1, self.width)
            logits = self._logits(mixed).reshape(self.heads, -1, n)
            weights = nn.softmax(jnp.where(mask, logits, -jnp.inf))
            return jnp.einsum("hij,jhd->ihd", weights, senders.reshape(n, self.heads, -1))

        if n <= 2 * ROWS_AT_ONCE or n % ROWS_AT_ONCE:
            return self._update(nodes, attend((receivers, edges)))
        in_blocks = tuple(a.reshape(-1, ROWS_AT_ONCE, *a.shape[1:]) for a in (receivers, edges))
        return self._update(nodes, lax.map(attend, in_blocks))

    def sparse(self, graph: jraph.GraphsTuple) -> Float[Array, "n width"]:
        n = len(graph.nodes)
        senders = self.sender(graph.nodes)[graph.senders]
        mixed = graph.edges @ self.edge + self.receiver(graph.nodes)[graph.receivers] + senders
        weights = jraph.segment_softmax(self._logits(mixed).T, graph.receivers, n)
        messages = weights[..., None] * senders.reshape(len(senders), self.heads, -1)
        return self._update(graph.nodes, jraph.segment_sum(messages, graph.receivers, n))


class Backbone(nn.Module):
    """Turns stop and pair features into an embedding of each stop (the paper's Y)."""

    edge_features: int
    width: int = 64
    heads: int = 4
    depth: int = 5

    def setup(self) -> None:
        self.embed = nn.Dense(self.width)
        self.layers = Attention(self.width, self.heads, self.edge_features)

    def _stack(
        self, apply: Callable[[Attention, Array], Array], features: Float[Array, "n g"]
    ) -> Float[Array, "n width"]:
        # Scanned rather than unrolled, so that one layer is compiled instead of five.
        scan = nn.scan(
            lambda layer, nodes: (apply(layer, nodes), None),
            variable_axes={"params": 0},
            split_rngs={"params": True},
            length=self.depth,
        )
        return scan(self.layers, self.embed(features))[0]

    def __call__(
        self, stops: Float[Array, "n g"], pairs: Float[Array, "n n f"], mask: Bool[Array, " n"]
    ) -> Float[Array, "n width"]:
        """Attend over the complete graph on the stops in `mask`."""
        return self._stack(lambda layer, nodes: layer(nodes, pairs, mask), stops)

    def sparse(self, graph: jraph.GraphsTuple) -> Float[Array, "n width"]:
        """Attend over the graph's edges only."""
        return self._stack(lambda layer, x: layer.sparse(graph._replace(nodes=x)), graph.nodes)


def to_graph(
    stops: Float[Array, "n g"], pairs: Float[Array, "n n f"], senders: Array
) -> jraph.GraphsTuple:
    """The graph in which stop i hears from the stops in row i of `senders`."""
    receivers = jnp.repeat(jnp.arange(len(stops)), senders.shape[1])
    return jraph.GraphsTuple(
        nodes=stops,
        edges=pairs[receivers, senders.ravel()],
        senders=senders.ravel(),
        receivers=receivers,
        globals=None,
        n_node=jnp.array([len(stops)]),
        n_edge=jnp.array([senders.size]),
    )
