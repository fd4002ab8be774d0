"""One chain: propose, score exactly, accept or reject."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import optax
from flax import struct
from jaxtyping import Array, Bool, PRNGKeyArray

from ndp_jax.route_design.anneal.energies.energy import Energy, Estimate
from ndp_jax.route_design.anneal.moves import any_move, before_redesign, draws_for
from ndp_jax.route_design.anneal.redesign import Redesign
from ndp_jax.route_design.objectives.problem import Plan, Terms
from ndp_jax.routing.arrays import Count, Route, Scalar
from ndp_jax.routing.rows import branch, split_loops

ONE_FUNCTION_UP_TO = 1e-3
"""Seconds of a redesign. A longer one hardly feels the calls between separate kernels."""


class Chain(struct.PyTreeNode):
    now: Terms
    best: Terms
    log_price: Scalar
    """The schedule's memory between steps: what it charges to hold the chain near a budget."""


class Turn(NamedTuple):
    """What one move does."""

    redesigning: Bool[Array, ""] | bool
    """If not, it changes several routes or their buses."""
    own: Count
    """The slot of the route to redesign."""
    rival: Count
    """The slot of a route to try in its place, among the first variants."""


class Proposal(NamedTuple):
    plan: Plan
    trips: Any
    foreseen: Scalar
    """The rise in energy that the estimate expects."""


@dataclass(frozen=True)
class Stage:
    """The moves of a chain at one temperature."""

    energy: Energy
    weights: Any
    temperature: Scalar
    rounds: Count | int
    variants: int

    def move(
        self, key: PRNGKeyArray, chain: Chain, trips: Any, turn: Turn
    ) -> tuple[Chain, Any, Terms]:
        """`trips` go with `chain.now`, before and after. Also gives the plan that was proposed."""
        (move_key, accept_key), problem = jax.random.split(key), self.energy.problem
        now, draws = chain.now, jax.random.uniform(move_key, draws_for(problem))
        as_it_is = Plan(now.routes, buses=now.buses)
        plan, own = before_redesign(draws[-1], as_it_is, turn.own)
        # Either kind needs the trips over a new plan. Sharing that leaves less to compile.
        base = branch(
            turn.redesigning,
            lambda: plan.replace(routes=plan.routes.at[own].set(-1)),
            lambda: any_move(draws, problem, as_it_is),
        )

        def attempt() -> tuple[Chain, Any, Terms]:
            over_base = self.energy.trips(base, trips, rough=turn.redesigning)

            def put_back() -> Proposal:
                estimate = self.energy.estimate(self.weights, now, trips, plan, over_base, own)
                whole, rise = self._redesign(move_key, estimate, plan, own, now.routes[turn.rival])
                return Proposal(whole, self.energy.add_route(over_base, whole, own, trips), rise)

            moved = Proposal(base, over_base, jnp.zeros(()))
            proposal = branch(turn.redesigning, put_back, lambda: moved)
            return self._judge(accept_key, chain, trips, proposal)

        differs = jax.tree.leaves(jax.tree.map(lambda a, b: (a != b).any(), base, as_it_is))
        worth_trying = problem.wide or turn.redesigning | jnp.stack(differs).any()
        return branch(worth_trying, attempt, lambda: (chain, trips, now))

    def _redesign(
        self, key: PRNGKeyArray, estimate: Estimate, plan: Plan, own: Count, rival: Route
    ) -> tuple[Plan, Scalar]:
        redesign = Redesign.of(self.energy.problem, estimate, plan.routes, own, self.variants)
        route, rise = redesign.anneal(key, self.temperature, self.rounds, rival)
        if not self.energy.problem.wide and self.energy.pace.seconds > ONE_FUNCTION_UP_TO:
            rise = split_loops(rise)
        return plan.replace(routes=plan.routes.at[own].set(route)), rise

    def _judge(
        self, key: PRNGKeyArray, chain: Chain, trips: Any, proposal: Proposal
    ) -> tuple[Chain, Any, Terms]:
        new = self.energy.terms(proposal.plan, proposal.trips)
        # A rise that the estimate foresaw has already passed a draw at this temperature.
        rise = self.energy.rise(chain.now, new, self.weights)
        surprise = rise - jnp.maximum(proposal.foreseen, 0)
        accepted = surprise < self.temperature * jax.random.exponential(key)
        now, trips = optax.tree.where(accepted, (new, proposal.trips), (chain.now, trips))
        best = optax.tree.where(self.energy.rise(chain.best, new) < 0, new, chain.best)
        return chain.replace(now=now, best=best), trips, new
