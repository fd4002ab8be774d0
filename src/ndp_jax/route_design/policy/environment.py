"""The construction process as an environment, in the manner of Jumanji."""

from typing import NamedTuple

import jax.numpy as jnp
import optax
from flax import struct
from jaxtyping import Array, Bool, Int, PRNGKeyArray

from ndp_jax.route_design.objectives.problem import Problem
from ndp_jax.route_design.policy import mdp
from ndp_jax.routing.arrays import Count, Routes, Scalar
from ndp_jax.routing.routes import lengths

FIRST, MID, LAST = 0, 1, 2


class Observation(NamedTuple):
    routes: Routes
    current: Count
    """The route under construction. Those before it are finished."""
    action_mask: Bool[Array, " actions"]


class State(NamedTuple):
    key: PRNGKeyArray
    routes: Routes
    current: Count


class TimeStep(NamedTuple):
    step_type: Int[Array, ""]
    reward: Scalar
    discount: Scalar
    observation: Observation

    def first(self) -> Bool[Array, ""]:
        return self.step_type == FIRST

    def last(self) -> Bool[Array, ""]:
        return self.step_type == LAST


class Environment(struct.PyTreeNode):
    """An episode builds one network. Its only reward is the last: minus the network's cost.

    With n padded stops, action `i * n + j` starts a route as the shortest path from i to j. The
    next `2 * degree * n`, laid out as `[end, k, j]`, add the shortest path from that end's k-th
    neighbour to j. The last action finishes the route. One that is masked ends the episode with
    the network as it stands.
    """

    problem: Problem

    @property
    def num_actions(self) -> int:
        n, degree = self.problem.streets.neighbours.shape
        return n * n + 2 * degree * n + 1

    def reset(self, key: PRNGKeyArray) -> tuple[State, TimeStep]:
        rules = self.problem.rules
        state = State(key, jnp.full((rules.n_routes, rules.width), -1, jnp.int32), jnp.int32(0))
        return state, TimeStep(jnp.int8(FIRST), jnp.zeros(()), jnp.ones(()), self._observe(state))

    def step(self, state: State, action: Int[Array, ""] | int) -> tuple[State, TimeStep]:
        problem, route, action = self.problem, state.routes[state.current], jnp.asarray(action)
        starts, halts = len(problem.city.is_stop) ** 2, action == self.num_actions - 1
        legal = (action >= 0) & self._mask(state).at[action].get(mode="fill", fill_value=False)
        extended = mdp.extend(route, mdp.extensions(problem, route), action - starts)
        route = jnp.select([halts, action < starts], [route, mdp.start(problem, action)], extended)
        moved = State(state.key, state.routes.at[state.current].set(route), state.current + halts)
        ended = State(state.key, state.routes, jnp.int32(len(state.routes)))
        over, state = state.current == len(state.routes), optax.tree.where(legal, moved, ended)
        last = state.current == len(state.routes)
        reward = jnp.where(last & ~over, -problem.score(state.routes).cost, 0)
        kind = jnp.where(last, LAST, MID).astype(jnp.int8)
        return state, TimeStep(kind, reward, jnp.float32(~last), self._observe(state))

    def _mask(self, state: State) -> Bool[Array, " actions"]:
        problem, route = self.problem, state.routes[state.current]
        options, begun = mdp.extensions(problem, route), lengths(route) > 0
        halts = mdp.legal_halts(problem, route, options)[1:]
        parts = mdp.legal_starts(problem) & ~begun, options.legal & begun, halts & begun
        return jnp.concatenate([x.ravel() for x in parts]) & (state.current < len(state.routes))

    def _observe(self, state: State) -> Observation:
        return Observation(state.routes, state.current, self._mask(state))
