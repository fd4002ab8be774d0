"""Reading and checking all that `solve` and `sweep` are given, before JAX is loaded."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ndp_jax.api.options import SearchOptions
from ndp_jax.errors import InputError
from ndp_jax.io.cities import find_city
from ndp_jax.io.files import refuse_taken
from ndp_jax.io.policies import is_tuned, read_weights
from ndp_jax.io.routes import RouteSet, one_set
from ndp_jax.model.city import MOST_STOPS_BY_PAIRS, City
from ndp_jax.model.coverage import check_fleet
from ndp_jax.model.impossible import check_possible, check_routes, check_streets, free_part
from ndp_jax.model.limits import Limits
from ndp_jax.model.options import JourneyOptions, RuleOptions, ServiceOptions
from ndp_jax.model.pieces import largest_piece, without_impossible_trips
from ndp_jax.model.rules import Lines, Rules, settle_operation, settle_rules
from ndp_jax.model.seeding import buses_needed, seed_routes, sound_pieces
from ndp_jax.model.violations import split_kept
from ndp_jax.model.walks import settle_walks
from ndp_jax.search import METHODS


@dataclass(frozen=True)
class Inputs:
    options: SearchOptions
    city: City
    rules: Rules
    limits: Limits
    start: Lines
    """What the search starts from, without the kept lines. Empty if there is none."""
    before: RouteSet
    """What the result is compared with: the start as it was given."""
    weights: dict[str, np.ndarray] | None
    """The policy's, if the run uses one."""

    @property
    def lean(self) -> bool:
        """Whether the search does without the table of all shortest paths."""
        return METHODS[self.options.method].lean and (not self.weights or is_tuned(self.weights))


def _for_cost(
    city: City, options: SearchOptions, start: RouteSet, kept: Lines
) -> tuple[City, Rules, Lines]:
    if start.lines:
        raise InputError(f"{options.start} is a start for --fleet. Without it, use routes.txt.")
    rules = settle_rules(city, options.chosen(RuleOptions), start.routes, kept, tell=True)
    check_possible(city, rules)
    return city, rules, start.routes and free_part(city, rules, start.routes)


def _for_fleet(
    city: City, options: SearchOptions, start: RouteSet, kept: Lines, fleet: int
) -> tuple[City, Rules, Lines]:
    asked = options.chosen(JourneyOptions) | options.chosen(ServiceOptions) | {"fleet": fleet}
    operation, city = (
        settle_operation(city, asked),
        replace(city, walks=settle_walks(city, options.max_walk)),
    )
    city = without_impossible_trips(city)
    check_routes(city, "--start", [] if start.lines else start.routes)
    rules = settle_rules(
        city, options.chosen(RuleOptions), start.routes, kept, operation, tell=True
    )
    check_fleet(city, rules, fleet, "--fleets" if hasattr(options, "fleets") else "--fleet")
    routes = [start.routes[i] for i in split_kept(rules, start.routes)[0]]
    sound = all(list(sound_pieces(city, route, rules.max_stops)) == [route] for route in routes)
    if (
        start.lines
        or not sound
        or len(routes) + len(kept) > rules.routes
        or buses_needed(city, rules, routes) > fleet
    ):
        often = [1 / line.headway for line in start.lines] or [1.0] * len(start.routes)
        routes = seed_routes(city, rules, start.routes, often)
    return city, rules, routes


def read_inputs(options: SearchOptions, files: Sequence[str], fleet: int | None) -> Inputs:
    """The time limit begins here. `files` are those that the run will write."""
    iterations, seconds = options.iterations, options.time_limit
    limits = Limits(iterations and int(iterations), seconds and float(seconds))
    city = find_city(options.city, options)
    city = city if fleet else largest_piece(city)
    lean = fleet and METHODS[options.method].lean and not options.policy
    if len(city.ids) > MOST_STOPS_BY_PAIRS and not lean:
        raise InputError(
            f"{city.name} has {len(city.ids)} stops. Above {MOST_STOPS_BY_PAIRS}, plan for a "
            "--fleet, with the default method and no --policy."
        )
    before = one_set(city, options.start, "--start", options)
    check_streets(city, "--keep", kept := one_set(city, options.keep, "--keep", options).routes)
    asked = city, options, before, kept
    city, rules, start = _for_fleet(*asked, fleet) if fleet else _for_cost(*asked)
    today = city.folder and city.folder / "today.csv"
    if fleet and hasattr(options, "fleets") and not before.routes and today and today.exists():
        before = one_set(city, today, "today.csv", options)
    needs_policy = options.policy or METHODS[options.method].policy == "needed"
    weights = read_weights(options.policy) if needs_policy else None
    # Of several hosts only the first writes, so they have to ask it.
    if options.out and not (options.overwrite or options.resume or os.getenv("NDP_COORDINATOR")):
        refuse_taken(Path(options.out), [] if Path(options.out, "checkpoint").exists() else files)
    return Inputs(options, city, rules, limits, start, before, weights)
