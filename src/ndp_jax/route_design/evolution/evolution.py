"""The paper's evolutionary algorithm: EA, or NEA when it is given a policy."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import chex
import jax
import jax.numpy as jnp
import optax
from flax import struct
from jax import lax
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from ndp_jax.errors import InputError
from ndp_jax.route_design.evolution.mutators import (
    greedy_start,
    move_an_end,
    path_demand,
    replace_by_path,
    shake,
)
from ndp_jax.route_design.objectives.problem import Problem, Score
from ndp_jax.route_design.policy.heads import read_network, start_logits
from ndp_jax.route_design.policy.nets import Policy
from ndp_jax.route_design.policy.rollout import sample_route
from ndp_jax.route_design.policy.tuned import TunedPolicy
from ndp_jax.route_design.rebuilding import AnyPolicy, new_route
from ndp_jax.route_design.solutions import Solution, best_of, better
from ndp_jax.routing.arrays import Count, Route, Routes, Spread
from ndp_jax.routing.routes import leg_times, lengths, repeats
from ndp_jax.runtime.limits import Limits
from ndp_jax.runtime.searches import Hardware, pick

ITERATIONS = 400
"""The paper's I."""
PATIENCE = 5
"""Iterations, for each route, that a search with no feasible network yet may come no nearer one."""
REBUILDS, LEAST_GAIN = 3, 0.09
"""A tuned population has settled when each route was rebuilt so often, and no iteration gained this
share of the cost over the square of the number of routes."""
ONE_READING_ABOVE = 120
"""Stops beyond which reading a network takes most of the paper's policy's time. On a CPU a
network is then read once in an iteration, whose neural mutations all plan the same route."""

Mutator: TypeAlias = Callable[[PRNGKeyArray, Problem, Routes, Count], Route]
Halves: TypeAlias = Bool[Array, "population mutations"]


class EvolutionState(struct.PyTreeNode):
    key: PRNGKeyArray
    population: Solution
    """Stacked along a leading axis."""
    best: Solution
    first: Solution
    stalled: Count
    """Iterations since the population came nearer to feasible, or the tuned policy last gained."""
    path_demand: Float[Array, "n n"] | None
    """EA's weights for a new path. They never change, but XLA would compute them in each step."""


def select(key: PRNGKeyArray, costs: Float[Array, " population"]) -> Int[Array, " population"]:
    """Give each slot its parent: itself if it survives, else a survivor drawn by quality."""
    death_key, parent_key = jax.random.split(key)
    spread = costs.max() - costs.min()
    quality = (costs.max() - costs) / jnp.where(spread > 0, spread, 1)
    survives = jax.random.uniform(death_key, costs.shape) >= jnp.exp(-quality)
    parents = jax.random.choice(parent_key, len(costs), costs.shape, p=quality * survives)
    return jnp.where(survives | ~survives.any(), jnp.arange(len(costs)), parents)


def restart_if_stuck(state: EvolutionState, patience: int) -> EvolutionState:
    """Mutations only go downhill, so a population can settle where each repair breaks more."""
    stuck = state.stalled >= patience
    population = optax.tree.where(stuck, state.first, state.population)
    return state.replace(population=population, stalled=jnp.where(stuck, 0, state.stalled))


def _copies(network: Solution, count: int) -> Solution:
    return jax.tree.map(lambda x: jnp.broadcast_to(x, (count, *x.shape)), network)


def _unpacking(function: Callable[..., Any]) -> Callable[[Any], Any]:
    return lambda arguments: function(*arguments)


def _any_slot(key: PRNGKeyArray, problem: Problem) -> tuple[Count, PRNGKeyArray]:
    slot_key, key = jax.random.split(key)
    return jax.random.randint(slot_key, (), 0, problem.rules.n_routes), key


def _nudge(problem: Problem, key: PRNGKeyArray, routes: Routes) -> Routes:
    slot, key = _any_slot(key, problem)
    return routes.at[slot].set(move_an_end(key, problem, routes[slot]))


def _unless_unsound(problem: Problem, routes: Routes, score: Score) -> Score:
    """A user's mutator may make what no score is defined for. Such a child never wins."""
    slots, stops = jnp.arange(routes.shape[1]), problem.city.is_stop.sum()
    in_use = slots < lengths(routes)[:, None]
    packed = jnp.where(in_use, (routes >= 0) & (routes < stops), routes == -1)
    sound = packed.all() & ~repeats(routes, wide=problem.wide).any()
    sound &= jnp.isfinite(leg_times(problem.city, routes)).all()
    return optax.tree.where(sound, score, score.replace(cost=jnp.inf, violation=jnp.inf))


class Evolution(struct.PyTreeNode):
    policy: AnyPolicy | None = None
    start: Routes | None = None
    population: int = struct.field(pytree_node=False, default=10)
    """The paper's B."""
    mutations: int = struct.field(pytree_node=False, default=10)
    """For each network in each iteration: the paper's N_m."""
    spread: Spread = struct.field(pytree_node=False, default=lax.map)
    mutator: Mutator | None = struct.field(pytree_node=False, default=None)
    """In place of the first mutator: `(key, problem, routes, slot) -> route`."""

    @property
    def members(self) -> int:
        return self.population

    @property
    def small_steps(self) -> bool:
        return isinstance(self.policy, TunedPolicy)

    def init(self, key: PRNGKeyArray, problem: Problem) -> EvolutionState:
        routes = greedy_start(problem) if self.start is None else self.start
        chex.assert_shape(routes, (problem.rules.n_routes, problem.rules.width))
        first = Solution(routes, problem.score(routes))
        population = _copies(first, self.population)
        demand = path_demand(problem) if self.policy is None else None
        return EvolutionState(key, population, first, first, jnp.int32(0), demand)

    def step(self, state: EvolutionState, problem: Problem) -> EvolutionState:
        """One iteration: a mutation stage, then a selection stage."""
        key, half_key, mutation_key, selection_key = jax.random.split(state.key, 4)
        shape = self.population, self.mutations
        in_first_half = jnp.broadcast_to(jnp.arange(shape[0])[:, None] < shape[0] // 2, shape)
        replaces = jax.random.permutation(half_key, in_first_half, independent=True)
        drawn = jax.random.split(mutation_key, shape), replaces
        mutate = self._mutate_together if problem.wide else self._mutate_apart
        population, bests = mutate(state, problem, *drawn)
        if isinstance(self.policy, TunedPolicy):
            state = state.replace(key=key, best=best_of(bests))
            return self._select_or_shake(state, problem, population, selection_key)
        best, violation = best_of(bests), population.score.violation.min()
        nearer = best.score.feasible | (violation < state.population.score.violation.min())
        population = pick(population, select(selection_key, population.score.cost))
        stalled = jnp.where(nearer, 0, state.stalled + 1)
        state = state.replace(key=key, population=population, best=best, stalled=stalled)
        return restart_if_stuck(state, PATIENCE * problem.rules.n_routes)

    def _select_or_shake(
        self, state: EvolutionState, problem: Problem, mutated: Solution, key: PRNGKeyArray
    ) -> EvolutionState:
        """The tuned policy soon finds every gain that one route offers, and then needs a jolt."""
        (selection_key, shake_key), routes = jax.random.split(key), problem.rules.n_routes
        best, before = better(best_of(mutated), state.best), state.population.score.cost.min()
        gained = mutated.score.cost.min() < before * (1 - LEAST_GAIN / routes**2)
        stalled = jnp.where(gained, 0, state.stalled + 1)
        settled = stalled * (self.population // 2) * self.mutations >= REBUILDS * routes

        def shaken() -> Solution:
            routes = shake(shake_key, problem, best.routes)
            return _copies(Solution(routes, problem.score(routes)), self.population)

        selected = pick(mutated, select(selection_key, mutated.score.cost))
        kept = lax.cond(settled, shaken, lambda: selected)
        return state.replace(population=kept, best=best, stalled=jnp.where(settled, 0, stalled))

    def _mutate_apart(
        self, state: EvolutionState, problem: Problem, keys: PRNGKeyArray, replaces: Halves
    ) -> tuple[Solution, Solution]:
        """Networks do not meet between selections, so each takes all its mutations in one go."""

        def run(lane: tuple[Solution, PRNGKeyArray, Bool[Array, " mutations"]]) -> Any:
            anew = self._replacer(state, problem, lane[0].routes, lane[1][0])

            def mutate(carry: tuple[Solution, Solution], drawn: Any) -> tuple[Any, None]:
                (key, replace), routes = drawn, carry[0].routes
                routes = lax.cond(replace, anew, partial(_nudge, problem), key, routes)
                return self._judge(problem, *carry, routes), None

            return lax.scan(mutate, (lane[0], state.best), lane[1:])[0]

        return self.spread(run, (state.population, keys, replaces))

    def _mutate_together(
        self, state: EvolutionState, problem: Problem, keys: PRNGKeyArray, replaces: Halves
    ) -> tuple[Solution, Solution]:
        """The same for `vmap`, under which a branch would run for every network."""

        def mutate(carry: tuple[Solution, Solution], drawn: Any) -> tuple[Any, None]:
            (keys, replace), routes = drawn, carry[0].routes
            first, second = jnp.split(jnp.argsort(~replace), [self.population // 2])
            anew = self._replacer(state, problem)
            for half, change in ((first, anew), (second, partial(_nudge, problem))):
                changed = self.spread(_unpacking(change), (keys[half], routes[half]))
                routes = routes.at[half].set(changed)
            return self.spread(_unpacking(partial(self._judge, problem)), (*carry, routes)), None

        begun = state.population, _copies(state.best, self.population)
        return lax.scan(mutate, begun, (keys.swapaxes(0, 1), replaces.T))[0]

    def _replacer(
        self,
        state: EvolutionState,
        problem: Problem,
        routes: Routes | None = None,
        key: PRNGKeyArray | None = None,
    ) -> Callable[[PRNGKeyArray, Routes], Routes]:
        """The first mutator. It may read the `routes` that the iteration begins with."""
        policy, large = self.policy, len(problem.city.is_stop) > ONE_READING_ABOVE
        if isinstance(policy, Policy) and large and routes is not None and key is not None:
            slot = _any_slot(jax.random.fold_in(key, 2), problem)[0]
            context = read_network(policy, problem, routes.at[slot].set(-1))
            starts = start_logits(policy, problem, context)
            return lambda key, routes: routes.at[slot].set(
                sample_route(policy, key, problem, context, starts)[0]
            )

        def replace(key: PRNGKeyArray, routes: Routes) -> Routes:
            slot, key = _any_slot(key, problem)
            if self.mutator is not None:
                route = jnp.asarray(self.mutator(key, problem, routes, slot))
                if route.shape != routes.shape[1:]:
                    raise InputError(
                        f"a mutator gives one padded route, of shape "
                        f"{routes.shape[1:]}, not {route.shape}"
                    )
            elif policy is not None:
                route = new_route(policy, key, problem, routes, slot)
            else:
                assert state.path_demand is not None
                route = replace_by_path(key, problem, routes[slot], state.path_demand)
            return routes.at[slot].set(route)

        return replace

    def _judge(
        self, problem: Problem, parent: Solution, best: Solution, routes: Routes
    ) -> tuple[Solution, Solution]:
        score = problem.score(routes)
        if self.mutator is not None:
            score = _unless_unsound(problem, routes, score)
        # Ties open up new gains for the tuned policy.
        wins = jnp.less_equal if isinstance(self.policy, TunedPolicy) else jnp.less
        child = Solution(routes, score)
        survivor = optax.tree.where(wins(score.cost, parent.score.cost), child, parent)
        return survivor, better(best, child)


def prepare(
    problem: Problem,
    devices: Hardware,
    limits: Limits,
    start: Routes | None,
    policy: AnyPolicy | None,
) -> tuple[Evolution, Limits]:
    return Evolution(policy, start, spread=devices), limits.or_else(iterations=ITERATIONS)
