"""Uses every name, keyword and flag of commit 1256260, on which it passes too. Never change it."""

import contextlib
import inspect
import io
import json
import re
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np

import ndp_jax
from ndp_jax import City, Evaluation, Front, InputError, Metrics, Result, pure
from ndp_jax.cli import main

SEARCH = """method routes min_stops max_stops max_route_time transfer_penalty seed time_limit
    iterations start keep numbered_from policy capacity period min_headway max_headway accelerator
    out resume overwrite"""
SCORE = "alpha routes min_stops max_stops max_route_time transfer_penalty keep numbered_from"
TRAIN = "out seed cities epochs batch_size accelerator resume overwrite"
READ = "decimal encoding no_link one_way"
KEYWORDS = {
    "solve": f"city alpha progress {SEARCH}",
    "sweep": f"city alphas seeds independent progress {SEARCH}",
    "evaluate": f"city network {SCORE}",
    "train": f"{TRAIN} progress",
    "load_city": f"city {READ}",
}
FLAGS = {
    "solve": f"alpha {SEARCH} {READ}",
    "sweep": f"alphas seeds independent {SEARCH} {READ}",
    "evaluate": f"json {SCORE} {READ}",
    "train": TRAIN,
    "import-gtfs": "out demand date route_types merge_radius decimal encoding overwrite",
    "export": "out format overwrite agency agency_url timezone start_date end_date start_time",
}


def printed(*arguments):
    with contextlib.redirect_stdout(text := io.StringIO()), contextlib.suppress(SystemExit):
        assert main([str(word) for word in arguments]) == 0
    return text.getvalue()


for name, keywords in KEYWORDS.items():
    parameters = inspect.signature(getattr(ndp_jax, name)).parameters
    assert set(keywords.split()) <= set(parameters), name
    assert next(iter(parameters)) == keywords.split()[0], name
for command, flags in FLAGS.items():
    shown = set(re.findall(r"--([a-z-]+)", printed(command, "--help")))
    assert set(flags.replace("_", "-").split()) <= shown, command

ring = np.full((6, 6), np.inf)
for a, b in (*((i, (i + 1) % 6) for i in range(6)), (0, 2), (3, 5)):
    ring[a, b] = ring[b, a] = 3 + (a + b) % 4
city = City("ring", tuple("ABCDEF"), ring, 1 - np.eye(6), np.ones(6, bool))
rules = {"routes": 3, "min_stops": 2, "max_stops": 4}

result = ndp_jax.solve(city, method="ea", alpha=1, iterations=9, capacity=40, period=2, **rules)
assert isinstance(result, Evaluation) and isinstance(result.metrics, Metrics) and result.feasible
assert result.service.settings == {"capacity": 40, "period": 2, "min_headway": 2, "max_headway": 60}
result.save("plan")
assert Result.load("plan") == result and result.plot().axes
assert ndp_jax.evaluate(city, network="plan/routes.txt", alpha=1, **rules).metrics == result.metrics
assert Metrics(1, 2, 3, 4, 5, 6, 7).dun == 7

front = ndp_jax.sweep(city, method="ea", alphas=[0, 0.5, 1], iterations=9, out="front", **rules)
assert Front.load("front") == front and front.runs[-1].routes == result.routes
assert front.hypervolume > 0 and front.points and front.plot().axes

imported = Path(__file__).parent / "imported"
scored = json.loads(printed("evaluate", imported, imported / "routes.txt", "--json", "--alpha", 1))
assert scored["metrics"]["route_time"] == 15
assert ndp_jax.load_city(imported, decimal="point").rules["routes"] == 2
with contextlib.suppress(InputError):
    ndp_jax.solve("nowhere")
    raise AssertionError

problem = pure.make_problem(city, alpha=0.5, rounded=True, transfer_penalty=5, **rules)
problem, key = problem.replace(alpha=jnp.float32(1)), jax.random.PRNGKey(0)
for search in (pure.Anneal(chains=2), pure.Evolution(), pure.Evolution(pure.load_policy())):
    state = jax.eval_shape(search.init, key, problem)
    assert state.best.routes.shape == (3, 4) and state.best.score.cost.shape == ()
    assert hasattr(state, "progress") == isinstance(search, pure.Anneal)
routes = jnp.array([[0, 1, 2, -1], [2, 3, -1, -1], [3, 4, 5, -1]])
exact = ndp_jax.evaluate(city, pure.stop_ids(city, routes), alpha=1).metrics
assert np.isclose(jax.jit(pure.score)(problem, routes).cost, exact.cost)
