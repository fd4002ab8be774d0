"""The annealer's moves a second, and the share of its time in each phase.

A step compiles to one function that no profiler sees into. So each phase is compiled alone, in
the same way, and its time is multiplied by how often a step runs it.
"""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import tyro
from jax import lax

from benchmarks.runs import print_table
from benchmarks.timing import good_network, seconds
from ndp_jax import load_city
from ndp_jax.network.rules import Rules
from ndp_jax.padding.city import build_problem
from ndp_jax.routing.closure import close
from ndp_jax.search.anneal.energies.cost_estimate import Others, both_ways, minutes_saved
from ndp_jax.routing.shortest.trips import add_route, direct_rides
from ndp_jax.routing.arrays import Plan
from ndp_jax.runtime.devices import choose_devices
from ndp_jax.runtime.driver import advance
from ndp_jax.search.anneal.moves import draws_for, swap_tails
from ndp_jax.search.anneal.redesign import redesign
from ndp_jax.search.anneal.sizing import annealer
from ndp_jax.search.types import pick

CALLS = 200


def main(city: str = "mumford3") -> None:
    """Measure half-way through the schedule, at alpha 1."""
    devices, town = choose_devices(), load_city(city)
    problem = devices.put(build_problem(town, Rules(**town.rules), 1, precision="rounded"))
    search = annealer(problem, devices).replace(start=good_network(town))
    state = devices.jit(search.init)(jax.random.PRNGKey(0), problem)
    chunk = np.array([0, 20], np.int32), np.array([0, 0.5, 0], np.float32)
    step = seconds(devices.jit(advance, small_steps=True), search, state, problem, *chunk) / 20
    each = step * devices.count / (search.chains * search.redesigns)

    chain, tuning = pick(state.chains, 0), search.tuning
    weights, temperature, _ = problem.cool(jnp.array(0.5), chain.now, chain.log_price)
    rides = direct_rides(problem, chain.now.routes)
    keys = jax.random.split(jax.random.PRNGKey(1), CALLS)
    network = {"routes": chain.now.routes, "rides": rides, "trips": close(rides)}
    stacks = jax.tree.map(lambda x: jnp.stack([x] * CALLS), network) | {"key": keys}
    shared = {
        "problem": problem,
        "weights": weights.replace(passengers_matter=False),
        "now": chain.now,
    }
    shared["against"] = Others(both_ways(problem.city.demand), close(rides), close(rides))

    def timed(phase: Callable[[SimpleNamespace], Any]) -> float:
        def calls(shared: dict[str, Any], stacks: dict[str, Any]) -> Any:
            return lax.map(lambda own: phase(SimpleNamespace(**shared, **own)), stacks)

        return seconds(devices.jit(calls, small_steps=True), shared, stacks) / CALLS

    swap = jax.jit(
        lambda key: (
            swap_tails(
                jax.random.uniform(key, draws_for(problem)), problem, Plan(chain.now.routes)
            ).routes
        )
    )
    legal = np.mean([(swap(key) != chain.now.routes).any() for key in keys])
    scored, tried = 1 + tuning.swaps * legal, np.arange(search.variants) % problem.rules.n_routes

    def choose(x: SimpleNamespace) -> Any:
        estimate = x.problem.estimate(x.weights, x.now, x.trips, x.now, x.trips, 0)
        route = x.routes, jnp.int32(0), x.routes[0], tuning, search.variants
        return redesign(x.key, x.problem, estimate, temperature, *route)

    phases = {
        "making and choosing variants": timed(choose),
        "estimating them": tuning.rounds
        * timed(lambda x: minutes_saved(x.problem, x.against, x.routes[tried])),
        "finding tail swaps": tuning.swaps
        * timed(
            lambda x: swap_tails(
                jax.random.uniform(x.key, draws_for(problem)), x.problem, Plan(x.routes)
            )
        ),
        "direct rides": scored * timed(lambda x: direct_rides(x.problem, x.routes)),
        "all-pairs passes": scored * timed(lambda x: close(x.rides)),
        "adding the route back": timed(lambda x: add_route(x.problem, x.trips, x.routes[0])),
        "exact energy": scored * timed(lambda x: x.problem.assess(Plan(x.routes), x.trips)),
    }
    rate, total = search.chains * search.redesigns / step, sum(phases.values())
    variants, swaps = rate * tuning.rounds * search.variants, rate * (scored - 1)
    print(f"On {devices.count} devices, each second: {1 / step:.0f} iterations,")
    print(f"{rate:.0f} redesigns, {variants:.0f} variants and {swaps:.0f} tail swaps.")
    print(f"A redesign with its swaps: {each * 1e6:.0f} us; its phases: {total * 1e6:.0f} us.\n")
    print_table(["phase", "share"], ([name, f"{t / total:.0%}"] for name, t in phases.items()))


if __name__ == "__main__":
    tyro.cli(main)
