"""The cost of a network: equation 6 of the paper."""

from types import ModuleType

import jax.numpy as jnp
from jaxtyping import Array, Float, Num

from ndp_jax.city.network.rules import BUDGET_SLACK
from ndp_jax.route_design.objectives.problem import Problem, Score
from ndp_jax.routing.arrays import Routes, Scalar
from ndp_jax.routing.routes import ends, leg_times, lengths
from ndp_jax.routing.shortest.trips import connected, quickest_trips, to_minutes

BETA = 5.0
VIOLATION_FLOOR = 0.1
"""Added to the constraint term as soon as any rule is broken."""


def total(matrix: Float[Array, "n n"]) -> Scalar:
    """Sum by columns first, which vectorises and keeps float32 rounding small."""
    return matrix.sum(0).sum()


def route_time(problem: Problem, routes: Routes) -> Scalar:
    """Minutes to drive every route one way, kept lines included (half the paper's C_o)."""
    return leg_times(problem.city, routes).sum() + leg_times(problem.city, problem.rules.kept).sum()


def passenger_terms(problem: Problem, trips: Num[Array, "n n"]) -> tuple[Scalar, Scalar]:
    """Mean trip time over the connected demand (C_p), and the share of pairs unconnected."""
    city, reached = problem.city, connected(problem, trips)
    served = total(jnp.where(reached, city.demand, 0))
    minutes = total(city.demand * to_minutes(problem, trips))
    apart = total((city.pairs & ~reached).astype(city.demand.dtype))
    stops = city.is_stop.sum()
    return minutes / jnp.where(served > 0, served, 1), apart / (stops * (stops - 1))


def broken_limits(problem: Problem, routes: Routes) -> Scalar:
    """Stops over or under the limits, and ends that are no terminals, per S x MAX."""
    rules, stops = problem.rules, lengths(routes)
    off = jnp.maximum(rules.min_stops - stops, 0) + jnp.maximum(stops - rules.max_stops, 0)
    bad_ends = ~problem.city.is_terminal[ends(routes)] & (stops > 0)[:, None]
    return (off.sum() + bad_ends.sum()) / (rules.all_routes * rules.max_stops)


def over_budget(
    problem: Problem, operator_time: Float[Array, "*shape"], xp: ModuleType = jnp
) -> Float[Array, "*shape"]:
    return xp.maximum(operator_time / problem.rules.max_route_time - (1 + BUDGET_SLACK), 0)


def minute_weights(problem: Problem) -> tuple[Scalar, Scalar]:
    """The cost of a minute of mean trip time (w_p) and of one-way route time (2 w_o)."""
    diameter = problem.streets.diameter
    return 1 / diameter, 2 / (3 * problem.rules.all_routes * diameter)


def weigh(
    problem: Problem, trip_time: Scalar, operator_time: Scalar, broken: Scalar, xp: ModuleType = jnp
) -> Score:
    """Combine the terms. `broken` measures the broken rules other than the budget.

    With NumPy as `xp` it runs on the host.
    """
    broken = broken + over_budget(problem, operator_time, xp)
    violation = xp.where(broken > 0, broken + VIOLATION_FLOOR, 0)
    passenger, operator = minute_weights(problem)
    cost = problem.alpha * passenger * trip_time + (1 - problem.alpha) * operator * operator_time
    cost += problem.beta * violation
    return Score(cost, trip_time, operator_time, violation)


def pair_shares(demand: Float[Array, "n n"]) -> Float[Array, "n n"]:
    """Each pair's share of the demand, in either direction."""
    return (demand + demand.T) / demand.sum()


class CostProblem(Problem, kw_only=True):
    """The paper's objective: mean trip time against route time."""

    both_ways: Float[Array, "n n"] | None = None
    """The demand's `pair_shares`, in a city so large that they are best worked out once."""

    def score(self, routes: Routes) -> Score:
        trip_time, apart = passenger_terms(self, quickest_trips(self, routes))
        broken = apart + broken_limits(self, routes)
        return weigh(self, trip_time, route_time(self, routes), broken)
