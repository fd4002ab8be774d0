"""The annealer along the paper's trade-off between trip time and route time.

First each alpha anneals, and borrows its neighbours' networks where they suit it better. Then
all chains polish the archive: each takes a network from it, and anneals that briefly at the
alpha which the front's slope has there.
"""

import jax
import jax.numpy as jnp
import optax
from flax import struct
from jaxtyping import Array, Float, PRNGKeyArray

from ndp_jax.route_design.anneal.annealer import Anneal
from ndp_jax.route_design.anneal.chain import Chain
from ndp_jax.route_design.anneal.energies import energy_of
from ndp_jax.route_design.anneal.population import champion, exchange, exchange_due
from ndp_jax.route_design.archive import FINDS, Bands, Entries, ceiling, merge, note, undominated
from ndp_jax.route_design.objectives.cost import minute_weights, over_budget
from ndp_jax.route_design.objectives.problem import Problem, Terms
from ndp_jax.route_design.solutions import Solution
from ndp_jax.routing.arrays import Count, Routes, Scalar
from ndp_jax.runtime.searches import pick


class FrontState(struct.PyTreeNode):
    key: PRNGKeyArray
    steps: Count
    progress: Scalar
    last_progress: Scalar
    polished: Count
    """Steps of polishing so far."""
    chains: Chain
    """Stacked by seed, then by alpha, then by chain, along one leading axis."""
    alphas: Float[Array, " chains"]
    """What each chain works for now."""
    archive: Entries
    best: Solution
    """Each lane's, until the polishing began."""

    def archived(self) -> list[Routes]:
        """The networks that no other in the archive beats. This runs on the host."""
        archive = jax.device_get(self.archive)
        return list(archive.routes[jax.device_get(undominated(archive))])


class AnnealFront(struct.PyTreeNode):
    anneal: Anneal
    """Its `chains` are those of one lane, and its `spread` maps over those of all lanes."""
    alphas: Float[Array, "seeds alphas"]
    """Rising along each row."""
    bands: Bands
    polish_from: Scalar | float = 0.5
    """The progress at which polishing begins."""
    polish_steps: Count | int = 8
    """Spent on each network that is taken from the archive."""
    reheat: Scalar | float = 0.5
    """The progress of the schedule at which they begin."""

    small_steps = True

    def init(self, keys: PRNGKeyArray, problem: Problem) -> FrontState:
        """`keys` has one for each lane."""
        alphas = jnp.repeat(self.alphas.ravel(), self.anneal.chains)
        key, start_key = jax.random.split(keys[0])
        chains = self.anneal.spread(
            lambda lane: self.anneal.begin_chain(lane[0], problem.replace(alpha=lane[1])),
            (jax.random.split(start_key, len(alphas)), alphas),
        )
        archive, best = Entries.empty(problem, self.bands.count), self._best(problem, chains)
        none, begun = jnp.int32(0), jnp.float32(0)
        return FrontState(key, none, begun, begun, none, chains, alphas, archive, best)

    def step(self, state: FrontState, problem: Problem) -> FrontState:
        key, pick_key = jax.random.split(jax.random.fold_in(state.key, state.steps))
        keys = jax.random.split(key, len(state.alphas))
        known = ceiling(state.archive)
        annealed = jnp.stack([state.last_progress, state.progress]) / self.polish_from
        annealed = jnp.minimum(annealed, 1)
        polishing = (state.last_progress >= self.polish_from) & jnp.isfinite(known[-1])
        turn = state.polished % self.polish_steps
        fresh = self._revisit(pick_key, state, problem)
        polish = optax.tree.where(turn == 0, fresh, (state.chains, state.alphas))
        cooling = self.reheat + (1 - self.reheat) * (turn + 0.5) / self.polish_steps
        anneal = (self._share(problem, state.chains, annealed), state.alphas), annealed[1]
        (chains, alphas), progress = optax.tree.where(polishing, (polish, cooling), anneal)

        def watch(finds: Entries, new: Terms) -> Entries:
            feasible = (new.faults == 0) & (over_budget(problem, new.route_time) == 0)
            trip_time = jnp.where(feasible, new.trip_time, jnp.inf)
            return note(finds, self.bands, known, new.routes, trip_time, new.route_time)

        def run(lane: tuple[PRNGKeyArray, Chain, Scalar]) -> tuple[Chain, Entries]:
            key, chain, alpha = lane
            own, finds = problem.replace(alpha=alpha), Entries.empty(problem, FINDS)
            return self.anneal.run_chain(key, chain, own, state.steps, progress, finds, watch)

        chains, finds = self.anneal.spread(run, (keys, chains, alphas))
        finds = jax.tree.map(lambda x: x.reshape(-1, *x.shape[2:]), finds)
        return state.replace(
            steps=state.steps + 1,
            last_progress=state.progress,
            polished=state.polished + polishing,
            chains=chains,
            alphas=alphas,
            archive=merge(state.archive, self.bands, finds),
            best=optax.tree.where(polishing, state.best, self._best(problem, chains)),
        )

    def _by_lane(self, chains: Chain) -> Chain:
        return jax.tree.map(lambda x: x.reshape(self.alphas.size, -1, *x.shape[1:]), chains)

    def _best(self, problem: Problem, chains: Chain) -> Solution:
        return jax.vmap(lambda alpha, bests: champion(problem.replace(alpha=alpha), bests))(
            self.alphas.ravel(), self._by_lane(chains).best
        )

    def _share(self, problem: Problem, chains: Chain, progress: Float[Array, " 2"]) -> Chain:
        """Exchange within each lane, then borrow from the lanes on either side."""
        tuning, count = self.anneal.tuning, self.anneal.chains
        lanes = jax.vmap(
            lambda alpha, own: exchange(problem.replace(alpha=alpha), tuning, own, progress)
        )(self.alphas.ravel(), self._by_lane(chains))
        chains = jax.tree.map(lambda x, like: x.reshape(like.shape), lanes, chains)

        def borrow(alpha: Scalar, own: Terms, other: Terms) -> Terms:
            suits = energy_of(problem.replace(alpha=alpha)).rise(own, other) < 0
            return optax.tree.where(suits & exchange_due(tuning, progress), other, own)

        now, alphas = chains.now, jnp.repeat(self.alphas.ravel(), count)
        slots = jnp.arange(len(alphas)).reshape(*self.alphas.shape, count)
        for side in (-1, 1):
            beside = jnp.clip(jnp.arange(slots.shape[1]) + side, 0, slots.shape[1] - 1)
            now = jax.vmap(borrow)(alphas, now, pick(chains.now, slots[:, beside].ravel()))
        return chains.replace(now=now)

    def _revisit(
        self, key: PRNGKeyArray, state: FrontState, problem: Problem
    ) -> tuple[Chain, Float[Array, " chains"]]:
        """Give each chain a network of the front, and an alpha near that of the slope there."""
        which, reach, tilt = jax.random.uniform(key, (3, len(state.alphas)))
        known, on_front = ceiling(state.archive), undominated(state.archive)
        ranks = jnp.cumsum(on_front)
        band = (ranks <= jnp.floor(which * ranks[-1])[:, None]).sum(1)
        span = 1 + (self.bands.count * (0.01 + 0.04 * reach)).astype(jnp.int32)
        low = jnp.maximum(band - span, jnp.argmax(on_front))
        high = jnp.minimum(band + span, self.bands.count - 1)
        passenger, operator = minute_weights(problem)
        saved = passenger * (known[low] - known[high]) * 4 ** (tilt - 0.5)
        spent = operator * (self.bands.start(high + 1) - self.bands.start(low))
        taken = pick(state.archive, band)
        routes = taken.routes.astype(jnp.int32)
        now = Terms(routes, taken.trip_time, taken.route_time, jnp.zeros_like(band))
        return state.chains.replace(now=now, best=now), spent / (spent + saved)
