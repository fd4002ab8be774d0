"""The annealer: several chains, on any number of devices."""

import chex
import jax
import jax.numpy as jnp
import optax
from flax import struct
from jax import lax
from jaxtyping import Array, Num, PRNGKeyArray

from ndp_jax.policy import mdp
from ndp_jax.policy.network import Policy
from ndp_jax.policy.rollout import plan_network, plan_route
from ndp_jax.problem.cost import weigh
from ndp_jax.problem.trips import quickest_trips
from ndp_jax.problem.types import Count, Problem, Routes, Scalar, Spread
from ndp_jax.search.anneal.chain import Chain, move
from ndp_jax.search.anneal.energy import Standing, assess, change, improves, plain_weights
from ndp_jax.search.anneal.schedule import Tuning, climate_at, quench_from, steer_price
from ndp_jax.search.types import Network, pick


class AnnealState(struct.PyTreeNode):
    key: PRNGKeyArray
    steps: Count
    progress: Scalar
    """From 0 to 1. The caller raises it before each step."""
    last_progress: Scalar
    chains: Chain
    """Stacked along a leading axis."""
    best: Network


def _random_paths(key: PRNGKeyArray, problem: Problem) -> Routes:
    legal = mdp.legal_starts(problem).ravel()
    ranks = jax.random.uniform(key, (problem.rules.n_routes,)) * legal.sum()
    actions = jnp.searchsorted(jnp.cumsum(legal), ranks.astype(int), side="right")
    return jax.vmap(mdp.start, (None, 0))(problem, actions)


def _champion(problem: Problem, standings: Standing) -> Standing:
    def keep(best: Standing, other: Standing) -> tuple[Standing, None]:
        return optax.tree.where(improves(problem, best, other), other, best), None

    return lax.scan(keep, pick(standings, 0), standings)[0]


def _as_network(problem: Problem, standing: Standing) -> Network:
    broken = standing.faults / (problem.rules.all_routes * problem.rules.max_stops)
    return Network(standing.routes, weigh(problem, standing.trip_time, standing.route_time, broken))


class Anneal(struct.PyTreeNode):
    """Needs a problem in int16, exact or rounded."""

    tuning: Tuning = Tuning()
    start: Routes | None = None
    start_policy: Policy | None = None
    """Builds each chain's first network. Without it they are random shortest paths."""
    variant_policy: Policy | None = None
    """Offers one route to each chain in each step."""
    chains: int = struct.field(pytree_node=False, default=2)
    redesigns: int = struct.field(pytree_node=False, default=16)
    """For each chain in each step."""
    variants: int = struct.field(pytree_node=False, default=32)
    """Estimated in each round of a redesign."""
    spread: Spread = struct.field(pytree_node=False, default=lax.map)

    @property
    def small_steps(self) -> bool:
        return self.variant_policy is None

    def init(self, key: PRNGKeyArray, problem: Problem) -> AnnealState:
        chex.assert_equal(problem.dtype, "int16")

        def begin(key: PRNGKeyArray) -> Chain:
            if self.start is not None:
                routes = self.start
            elif self.start_policy is not None:
                routes, _ = plan_network(self.start_policy, key, problem)
            else:
                routes = _random_paths(key, problem)
            chex.assert_shape(routes, (problem.rules.n_routes, problem.rules.width))
            first = assess(problem, routes, quickest_trips(problem, routes))
            return Chain(first, first, jnp.float32(-1))

        key, start_key = jax.random.split(key)
        chains = self.spread(begin, jax.random.split(start_key, self.chains))
        best = _as_network(problem, pick(chains.best, 0))
        return AnnealState(key, jnp.int32(0), jnp.float32(0), jnp.float32(0), chains, best)

    def step(self, state: AnnealState, problem: Problem) -> AnnealState:
        keys = jax.random.split(jax.random.fold_in(state.key, state.steps), self.chains)
        lanes = keys, self._exchange(state, problem)
        chains = self.spread(lambda lane: self._run(lane[0], lane[1], state, problem), lanes)
        return state.replace(
            steps=state.steps + 1,
            last_progress=state.progress,
            chains=chains,
            best=_as_network(problem, _champion(problem, chains.best)),
        )

    def _run(self, key: PRNGKeyArray, chain: Chain, state: AnnealState, problem: Problem) -> Chain:
        """Redesign the next few routes in turn, with some tail swaps after each."""
        n_routes, period = problem.rules.n_routes, self.tuning.swaps + 1
        first_slot = state.steps % n_routes * self.redesigns % n_routes
        chain = chain.replace(log_price=steer_price(problem, chain))
        climate = climate_at(state.progress, problem, self.tuning, chain)
        offer = chain.now.routes[first_slot]
        if self.variant_policy is not None:
            others = chain.now.routes.at[first_slot].set(-1)
            offer, _ = plan_route(self.variant_policy, key, problem, others)

        def one_move(turn: Count, carry: tuple[Chain, Num[Array, "n n"]]) -> tuple[Chain, Array]:
            own = jnp.where(turn % period == 0, (first_slot + turn // period) % n_routes, -1)
            first = jnp.where(turn == 0, offer, carry[0].now.routes[own])
            turn_key = jax.random.fold_in(key, turn)
            return move(turn_key, problem, climate, *carry, own, first, variants=self.variants)

        trips = quickest_trips(problem, chain.now.routes)
        return lax.fori_loop(0, self.redesigns * period, one_move, (chain, trips))[0]

    def _exchange(self, state: AnnealState, problem: Problem) -> Chain:
        """Now and then the worse chains take over the better ones' networks."""
        chains, weights = state.chains, plain_weights(problem)
        energy = jax.vmap(lambda now: change(problem, weights, pick(chains.now, 0), now))(
            chains.now
        )
        slots = jnp.arange(self.chains)
        ahead = (energy < energy[:, None]) | (
            (energy == energy[:, None]) & (slots < slots[:, None])
        )
        rank = ahead.sum(1)
        donor = jnp.argmax(rank == jnp.minimum(rank, self.chains - 1 - rank)[:, None], axis=1)
        before, after = jnp.floor(
            jnp.stack([state.last_progress, state.progress]) * self.tuning.exchanges
        )
        now = pick(chains.now, jnp.where(after > before, donor, slots))
        annealed = quench_from(problem)
        quench_begins = (state.last_progress < annealed) & (state.progress >= annealed)
        return chains.replace(now=optax.tree.where(quench_begins, chains.best, now))
