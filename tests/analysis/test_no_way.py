"""Cutting a line must not look like a gain."""

import re
from functools import partial

import jax
import jax.numpy as jnp
import pytest

import ndp_jax
from ndp_jax import pure
from ndp_jax.formats.routes import format_routes
from tests.tiny import RULES, tiny

NEAR, FAR = [["1", "2", "3"]], [["3", "4", "5", "6"]]


def first_mean(evaluation):
    return float(re.search(r"(\d+\.\d{4}) min", str(evaluation))[1])


@pytest.mark.parametrize("objective", ["cost", "fleet", "today", "frequencies"])
def test_the_summary_leads_with_a_mean_that_counts_a_trip_without_a_way(objective, tmp_path):
    def evaluate(routes):
        file = tmp_path / "network.txt"
        if objective == "today":
            rows = (f"10,{' > '.join(route[::way])}" for route in routes for way in (1, -1))
            file.write_text("\n".join(["headway,stops", *rows]))
        else:
            file.write_text(format_routes("", routes, [10] * len(routes) * (objective != "cost")))
        return ndp_jax.evaluate(tiny(), file, fleet=4 if objective == "fleet" else None)

    whole, cut = evaluate(NEAR + FAR), evaluate(NEAR)
    key = "mean_trip_time" if objective == "cost" else "mean_journey_time"
    means = [getattr(one.metrics, key) for one in (whole, cut)]
    assert means[1] < means[0], "the released key is over the trips that have a way"
    served = tiny().demand[:3, :3].sum() / tiny().demand.sum()
    assert first_mean(cut) == pytest.approx(served * means[1] + (1 - served) * 180, abs=1e-4)
    assert "180 min" not in str(whole) and "no_way" not in whole.to_dict()


def test_journey_time_can_count_them_too():
    problem = pure.make_problem(tiny(), fleet=9, **RULES)
    routes = pure.stop_numbers(tiny(), NEAR + FAR, problem)
    plain, counting = (
        jax.jit(jax.value_and_grad(partial(pure.journey_time, problem, routes, no_way_minutes=x)))
        for x in (None, 180)
    )
    none, one, both = jnp.array([[0, 0], [0.1, 0], [0.1, 0.1]])
    assert (plain(none)[0], counting(none)[0]) == pytest.approx((0, 180))
    assert counting(both)[0] == pytest.approx(plain(both)[0])
    served = tiny().demand[:3, :3].sum() / tiny().demand.sum()
    assert counting(one)[0] == pytest.approx(served * plain(one)[0] + (1 - served) * 180)
    assert counting(one)[1] == pytest.approx(served * plain(one)[1])
