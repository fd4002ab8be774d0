"""The tuned policy's net. It reads the streets once, and then chooses among a route's variants.

Energies are in units of the annealer's first temperature and times in mean links, so that it meets
familiar numbers in a city of any size, and with either objective.
"""

from typing import Any, NamedTuple

import flax.linen as nn
import jax
import jax.numpy as jnp
from flax import struct
from jaxtyping import Array, Float, Int, PRNGKeyArray

from ndp_jax.route_design.objectives.problem import Problem
from ndp_jax.route_design.policy.backbone import Backbone, to_graph
from ndp_jax.route_design.policy.features import stack
from ndp_jax.route_design.policy.nets import Head, apply
from ndp_jax.routing.arrays import Count, Routes, Scalar
from ndp_jax.routing.routes import ends, leg_times, lengths

STOP_FEATURES, LINK_FEATURES, VARIANT_FEATURES, MOMENT_FEATURES = 7, 3, 12, 7
MARKS = 4
"""Numbers that the backbone gives each stop for being on a route, and as many for ending one."""
BACKBONE = Backbone(edge_features=LINK_FEATURES, width=16, heads=2, depth=2)
MARKER = nn.Dense(2 * MARKS)
HEAD = Head(32)


class Summary(NamedTuple):
    """What is computed once for each route that is rebuilt."""

    marks: Float[Array, "n 2*marks"]
    on_old: Float[Array, " n"]
    shared: Float[Array, "n n"]
    """Whether another route drives the link."""


class Round(NamedTuple):
    """The choice at hand. The first variant is the route as it is."""

    variants: Int[Array, "v width"]
    rises: Float[Array, " v"]
    """Each variant's estimated energy above the first's."""
    above_old: Scalar
    """The first's above the route that was taken out."""
    above_best: Scalar
    """And above the best that was seen."""
    done: Scalar
    """The share of the rounds that are over."""


class TunedPolicy(struct.PyTreeNode):
    params: dict[str, Any]

    def read(self, problem: Problem, routes: Routes, own: Count) -> Summary:
        city, near, n = problem.city, problem.streets.neighbours, len(problem.city.is_stop)
        others, rows = routes.at[own].set(-1), jnp.arange(len(routes))[:, None]
        stops = jnp.where(routes >= 0, routes, n)
        serves = jnp.zeros((len(routes), n)).at[rows, stops].set(1, mode="drop")
        on_old, serves = serves[own], serves.at[own].set(0)
        driven = jnp.zeros((2, n, n)).at[1 * (rows == own), stops[:, :-1], stops[:, 1:]]
        shared, old_links = (x + x.T for x in driven.add(1, mode="drop"))
        link = problem.streets.mean_link
        trips = city.demand + city.demand.T
        indirect = jnp.where(serves.T @ serves > 0, 0, trips)
        usual = trips.sum() / city.is_stop.sum()
        spare = ((others >= 0).sum() + 1) / city.is_stop.sum()
        of_stops = stack(
            on_old,
            serves.sum(0) == 0,
            jnp.log1p(serves.sum(0) / spare),
            jnp.log1p(trips.sum(1) / usual),
            jnp.log1p(indirect.sum(1) / usual),
            jnp.log1p(indirect @ on_old / usual * city.is_stop.sum() / (on_old.sum() + 1)),
            lengths(near) / 4 - 1,
        )
        minutes = jnp.where(jnp.isfinite(city.link_times), city.link_times, 0)
        of_links = jnp.stack([jnp.log1p(minutes / link), jnp.log1p(shared), old_links], -1)
        graph = to_graph(of_stops, of_links, jnp.where(near >= 0, near, jnp.arange(n)[:, None]))
        embeddings = apply(BACKBONE, self.params["backbone"], graph, method="sparse")
        return Summary(apply(MARKER, self.params["marker"], embeddings), on_old, shared > 0)

    def logits(self, problem: Problem, summary: Summary, at: Round) -> Float[Array, " v"]:
        variants, rules, real = at.variants, problem.rules, at.variants >= 0
        legs = leg_times(problem.city, variants) / problem.streets.mean_link
        stops = lengths(variants)
        legs = jnp.where(jnp.isfinite(legs), legs, 0)
        alone = jnp.where(summary.shared[jnp.roll(variants, 1, 1), variants], 0, legs).sum(1)
        new, minutes = (real * (1 - summary.on_old[variants])).sum(1), legs.sum(1)
        of_variants = stack(
            jnp.arcsinh(at.rises / 3),
            jnp.arcsinh(10 * at.rises) / 3,
            jnp.arcsinh((at.rises + at.above_old) / 3),
            jnp.arcsinh(3 * (at.rises + at.above_best)) / 3,
            jnp.arange(len(variants)) == 0,
            *(jnp.arcsinh(x - x[0]) for x in (stops, minutes, alone, new)),
            2 * new / jnp.maximum(stops, 1),
            stops >= rules.max_stops,
            stops <= rules.min_stops,
        )
        marks = (summary.marks[variants, :MARKS] * real[..., None]).sum(1)
        marks = jnp.concatenate([marks, summary.marks[ends(variants), MARKS:].sum(1)], 1)
        moment = stack(
            2 * at.done - 1,
            at.done**8,
            jnp.arcsinh(at.above_old / 3),
            jnp.arcsinh(3 * at.above_best) / 3,
            2 * problem.alpha - 1,
            problem.alpha == 0,
            stops[0] / rules.max_stops,
        )
        inputs = of_variants, jnp.arcsinh((marks - marks[0]) / 4), moment
        return 4 * apply(HEAD, self.params["head"], *inputs)


def untrained_tuned_policy(key: PRNGKeyArray) -> TunedPolicy:
    keys, one = jax.random.split(key, 3), jnp.ones(1, bool)
    stops, links = jnp.zeros((1, STOP_FEATURES)), jnp.zeros((1, 1, LINK_FEATURES))
    inputs = (jnp.zeros(size) for size in (VARIANT_FEATURES, 2 * MARKS, MOMENT_FEATURES))
    backbone = BACKBONE.init(keys[0], stops, links, one)
    marker, head = MARKER.init(keys[1], jnp.zeros(BACKBONE.width)), HEAD.init(keys[2], *inputs)
    return TunedPolicy({"backbone": backbone, "marker": marker, "head": head})
