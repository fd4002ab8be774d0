"""Reading and checking all that `solve` and `sweep` are given, before JAX is loaded."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ndp_jax.city.city import MOST_STOPS_BY_PAIRS, City
from ndp_jax.city.network.coverage import check_fleet
from ndp_jax.city.network.impossible import check_possible, check_routes, free_part
from ndp_jax.city.network.network import Network, RouteList
from ndp_jax.city.network.rules import Rules, settle_fleet_rules, settle_rules
from ndp_jax.city.network.seeding import buses_needed, seed_routes, sound_pieces
from ndp_jax.city.network.violations import split_kept
from ndp_jax.city.pieces import largest_piece, without_impossible_trips
from ndp_jax.city.walks import settle_walks
from ndp_jax.commands.options.search import SearchOptions, SweepOptions
from ndp_jax.errors import InputError
from ndp_jax.formats.cities import find_city
from ndp_jax.formats.outputs import Output, files_given
from ndp_jax.formats.policies import is_tuned, read_by_seed
from ndp_jax.formats.routes import kept_routes, one_network
from ndp_jax.formats.timetables import has_timetable, read_timetable
from ndp_jax.route_design import METHODS, Method
from ndp_jax.runtime.limits import Limits
from ndp_jax.timetable.timetable import Timetable


@dataclass(frozen=True)
class Task:
    """A search's input, read and checked."""

    options: SearchOptions
    city: City
    rules: Rules
    limits: Limits
    start: RouteList
    """What the search starts from, without the kept lines. Empty if there is none."""
    before: Network
    """What the result is compared with: the start as it was given."""
    policies: Sequence[dict[str, np.ndarray]]
    """The weights of none, of one for all the seeds, or of one for each."""
    output: Output
    timetabled: tuple[City, Timetable] | None = None
    """To score a plan on the clock too: the city with all its trips, and its timetable."""
    all_trips: np.ndarray | None = None
    """The demand with the trips that no plan can serve. Figures are over these."""

    @property
    def method(self) -> Method:
        return METHODS[self.options.method]

    @property
    def weights(self) -> dict[str, np.ndarray] | None:
        """Of the first policy. The others are of its kind."""
        return self.policies[0] if self.policies else None

    @property
    def has_papers_policy(self) -> bool:
        return bool(self.weights) and not is_tuned(self.weights)

    @property
    def needs_path_table(self) -> bool:
        return self.method.path_table or self.has_papers_policy


def _for_cost(
    city: City, options: SearchOptions, start: Network, kept: RouteList
) -> tuple[City, Rules, RouteList]:
    if start.lines:
        raise InputError(f"{options.start} is a start for --fleet. Without it, use routes.txt.")
    rules = settle_rules(city, options, start.routes, kept, tell=True)
    check_possible(city, rules)
    return city, rules, start.routes and free_part(city, rules, start.routes)


def _for_fleet(
    city: City, options: SearchOptions, start: Network, kept: RouteList, fleet: int
) -> tuple[City, Rules, RouteList]:
    fleet_rules = replace(settle_fleet_rules(city, options), fleet=fleet)
    city = without_impossible_trips(replace(city, walks=settle_walks(city, options.max_walk)))
    check_routes(city, "--start", [] if start.lines else start.routes)
    rules = settle_rules(city, options, start.routes, kept, fleet_rules, tell=True)
    check_fleet(city, rules, fleet, "--fleets" if isinstance(options, SweepOptions) else "--fleet")
    routes: RouteList = [start.routes[i] for i in split_kept(rules, start.routes)[0]]
    sound = all(list(sound_pieces(city, route, rules.max_stops)) == [route] for route in routes)
    usable = sound and not start.lines and len(routes) + len(kept) <= rules.routes
    if not usable or buses_needed(city, rules, routes) > fleet:
        often = [1 / line.headway for line in start.lines] or [1.0] * len(start.routes)
        routes = seed_routes(city, rules, start.routes, often)
    return city, rules, routes


def read_task(options: SearchOptions, files: Sequence[str]) -> Task:
    """The time limit begins here. `files` are those that the run will write."""
    iterations, seconds = options.iterations, options.time_limit
    limits = Limits(iterations and int(iterations), seconds and float(seconds))
    city, fleet = find_city(options.city, options), min(options.chosen_fleets, default=None)
    city = city if fleet else largest_piece(city)
    sampling = fleet and not METHODS[options.method].path_table and not options.policy
    if len(city.ids) > MOST_STOPS_BY_PAIRS and not sampling:
        raise InputError(
            f"{city.name} has {len(city.ids)} stops. Above {MOST_STOPS_BY_PAIRS}, plan for a "
            "--fleet, with the default method and no --policy."
        )
    before = one_network(city, options.start, "--start", options)
    kept = kept_routes(city, options.keep, options)
    asked, timetabled, all_trips = (city, options, before, kept), None, city.demand
    if fleet and has_timetable(city) and not isinstance(options, SweepOptions):
        timetabled = city, read_timetable(city)
    city, rules, start = _for_fleet(*asked, fleet) if fleet else _for_cost(*asked)
    today = city.folder and city.folder / "today.csv"
    marks_today = fleet and isinstance(options, SweepOptions) and not before.routes
    if marks_today and today and today.exists():
        before = one_network(city, today, "today.csv", options)
    needs_policy = options.policy or METHODS[options.method].policy == "needed"
    found = read_by_seed(options.policy, options.chosen_seeds) if needs_policy else []
    if len(found) > 1 and METHODS[options.method].policy != "needed":
        raise InputError(
            f"--method {options.method} starts all seeds from one policy. Name one of the folders "
            f"in {options.policy}, or use --method nea."
        )
    inputs = files_given(options.start, options.keep, options.demand)
    output = Output(Path(options.out or "."), "result", options.overwrite, inputs)
    if options.out is not None:
        output.check_early(files)
    return Task(options, city, rules, limits, start, before, found, output, timetabled, all_trips)
