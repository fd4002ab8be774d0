"""Uses each name, keyword and flag that commit 35c5b82 added, and passes on it. Never change it."""

import contextlib
import inspect
import io
import json
import re
from dataclasses import asdict
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np

import ndp_jax
from ndp_jax import Evaluation, Front, Metrics, Result, pure
from ndp_jax.cli import main

READ = "demand sheet demand_column rows time_unit"
JOURNEYS = f"layover headways max_walk wait_weight walk_weight {READ}"
SERVICE = "capacity period min_headway max_headway"
KEYWORDS = {
    "solve": f"fleet population {JOURNEYS}",
    "sweep": f"fleets population {JOURNEYS}",
    "evaluate": f"fleet {SERVICE} {JOURNEYS}",
    "train": "recipe",
}
FLAGS = KEYWORDS | {
    "import-gtfs": """osm zones population jobs zone_id zones_crs zones_layer hours max_walk sheet
        demand_column rows""",
    "export": "language",
    "check": "accelerator seconds",
}
PAPER = ["cost", "mean_trip_time", "route_time", "d0", "d1", "d2", "dun"]
JOURNEY = """mean_journey_time mean_walk_time mean_wait_time mean_ride_time mean_transfers
    cautious_journey_time buses unserved fullest_bus"""


def printed(*arguments):
    with contextlib.redirect_stdout(text := io.StringIO()), contextlib.suppress(SystemExit):
        assert main([str(word) for word in arguments]) == 0
    return text.getvalue()


for name, keywords in (KEYWORDS | {"load_city": READ}).items():
    assert set(keywords.split()) <= set(inspect.signature(getattr(ndp_jax, name)).parameters), name
for command, flags in FLAGS.items():
    shown = set(re.findall(r"--([a-z-]+)", printed(command, "--help")))
    assert set(flags.replace("_", "-").split()) <= shown, command

folder = Path(__file__).parent / "town"
town, rules = ndp_jax.load_city(folder), {"routes": 4, "min_stops": 2, "max_stops": 5}
assert len(town.walks.minutes) == 1 and [line.name for line in town.rail] == ["R", "R"]

today = ndp_jax.evaluate(town, folder / "today.csv")
assert isinstance(today, Evaluation) and isinstance(today.metrics, Metrics)
assert list(asdict(today.metrics)) == [*PAPER, *JOURNEY.split()] and today.metrics.cost is None
assert today.service.routes[0].name == "1" and today.rules["fleet"] is None
scored = json.loads(printed("evaluate", folder, folder / "today.csv", "--json"))
assert scored["metrics"] == today.to_dict()["metrics"] and scored["metrics"]["dun"] is None
assert "service" not in ndp_jax.evaluate(town, folder / "routes.txt").to_dict()

asked = {"method": "ea", "iterations": 7, **rules}
plan = ndp_jax.solve(town, fleet=5, start=folder / "today.csv", **asked)
assert isinstance(plan, Evaluation) and isinstance(plan.metrics, Metrics) and plan.feasible
assert plan.metrics.buses == plan.service.fleet == sum(r.buses for r in plan.service.routes)
assert plan.rules["fleet"] == 5 and plan.settings["iterations"] == 7 and plan.metrics.cost > 0
assert plan.start_metrics == today.metrics and plan.comparison.name == "today"
assert plan.comparison.after.journey_time < plan.comparison.before.journey_time
assert set(plan.journeys) == {"before", "after"} and plan.geometry.rail and plan.map.ids
plan.save("plan")
assert Result.load("plan") == plan and plan.plot().axes
printed("export", "plan", "--format", "gtfs", "--out", "feed.zip", "--language", "fr")

front = ndp_jax.sweep(folder, fleets=[3, 5], out="front", **asked)
assert Front.load("front") == front and [run.rules["fleet"] for run in front.runs] == [3, 5]
assert all(isinstance(run, Evaluation) and run.seed == 0 and run.service for run in front.runs)
assert front.points[0].comparison.name == "today" and "buses" in front.answer
assert front.plans == front.points and front.plans[0].figures.buses <= 5
assert set(front.reference) == {"mean_journey_time", "buses"}

city, key = pure.generate_city(14, seed=1), jax.random.PRNGKey(0)
for_cost = pure.make_problem(city, rounded=True, wide=True, **rules | {"max_stops": 7})
for_fleet = pure.make_problem(town, fleet=5, layover=0, **rules)
for problem in (for_cost, for_fleet.replace(fleet=jnp.int32(6))):
    for search in (
        pure.Anneal(chains=2),
        pure.Evolution(pure.load_policy("tuned"), population=4),
        pure.Evolution(mutator=lambda key, problem, routes, slot: routes[slot]),
    ):
        assert jax.eval_shape(search.init, key, problem).best.score.cost.shape == ()
    assert problem.streets.paths.ndim == 3

routes = pure.stop_numbers(town, plan.routes, for_fleet)
assert pure.stop_ids(town, routes, for_fleet) == plan.routes
frequencies = 1 / jnp.array([route.headway for route in plan.service.routes])
journey = jax.jit(jax.value_and_grad(pure.journey_time, argnums=2))
minutes, slopes = journey(for_fleet, routes, frequencies)
assert np.isclose(minutes, plan.metrics.mean_journey_time) and (slopes < 0).all()

problems = pure.generate_problems(2, seed=0, stops=10, routes=3, min_stops=2, max_stops=6)
env = pure.Environment(jax.tree.map(lambda x: x[0], problems))
state, timestep = jax.jit(env.reset)(key)
assert timestep.first() and timestep.observation.action_mask.shape == (env.num_actions,)
assert not jax.jit(env.step)(state, timestep.observation.action_mask.argmax())[1].last()
