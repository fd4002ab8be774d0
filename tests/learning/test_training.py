from functools import partial

import chex
import jax
import numpy as np
import pytest
from jax.flatten_util import ravel_pytree
from scipy.sparse.csgraph import connected_components
from scipy.spatial import distance_matrix

import ndp_jax
from ndp_jax.pure import load_policy
from ndp_jax.route_design.policy import cities
from ndp_jax.route_design.policy.episodes import augment
from ndp_jax.route_design.policy.recipe import RECIPES, Recipe, TunedRecipe
from ndp_jax.route_design.policy.tuned import untrained_tuned_policy
from ndp_jax.runtime.checkpoints import Checkpoints


def test_the_default_recipe_is_the_papers():
    recipe = Recipe()
    assert (recipe.training_cities, recipe.validation_cities) == (29492, 3276)
    assert (recipe.steps_per_epoch, recipe.steps) == (460, 2300)


def test_synthetic_cities_are_connected_symmetric_and_driven_at_15_m_per_s():
    made = cities.synthetic_cities(0, 60, 20)
    for positions, times, demand in zip(made.positions, made.link_times, made.demand, strict=True):
        linked = np.isfinite(times)
        assert connected_components(linked)[0] == 1
        assert (times == times.T).all() and (demand == demand.T).all()
        assert positions.min() >= 0 and positions.max() <= 30_000
        metres = distance_matrix(positions, positions)[linked]
        np.testing.assert_allclose(times[linked] * 60 * 15, metres, atol=0.05)
        assert not demand.trace()
        assert demand[demand > 0].min() >= 60 and demand.max() <= 800


@pytest.mark.parametrize(("process", "links"), [(cities.four_grid, 31), (cities.eight_grid, 55)])
def test_grids_lose_three_tenths_of_their_links(process, links):
    rng = np.random.default_rng(0)
    kept = np.mean([process(rng, 20)[1].sum() / 2 for _ in range(300)])
    assert kept == pytest.approx(0.7 * links, rel=0.03)


def test_voronoi_and_nearest_neighbour_streets(monkeypatch):
    rng = np.random.default_rng(0)
    positions, linked = cities.voronoi(rng, 20)
    assert len(positions) == 20 and linked.sum(1).max() == 3
    monkeypatch.setattr(cities, "DELETION", 0)
    positions, linked = cities.nearest_four(rng, 20)
    nearest = distance_matrix(positions, positions).argsort(1)[:, 1:5]
    assert np.take_along_axis(linked, nearest, 1).all()


def test_augmentation_scales_distances_with_times():
    city = jax.tree.map(lambda x: x[0], cities.synthetic_cities(0, 1, 20))
    linked, keys = np.isfinite(city.link_times), jax.random.split(jax.random.PRNGKey(0), 300)
    made = jax.device_get(jax.vmap(augment, (0, None))(keys, city))
    sizes = made.link_times[:, linked][:, 0] / city.link_times[linked][0]
    busyness = made.demand.sum((1, 2)) / city.demand.sum()
    assert (sizes.min(), sizes.max()) == pytest.approx((0.4, 1.6), abs=0.03)
    assert (busyness.min(), busyness.max()) == pytest.approx((0.8, 1.2), abs=0.01)
    metres = distance_matrix(made.positions[0], made.positions[0])[linked]
    np.testing.assert_allclose(metres, made.link_times[0][linked] * 900, atol=0.1)


def die_in_training(out, **recipe):
    save = Checkpoints.save

    def save_then_die(self, step, *rest):
        save(self, step, *rest)
        if step > 3:
            raise MemoryError

    with pytest.MonkeyPatch.context() as patch, pytest.raises(MemoryError):
        patch.setattr("ndp_jax.runtime.driver.CHECKPOINT_SECONDS", 0)
        patch.setattr("ndp_jax.runtime.driver.CHUNK_SECONDS", 0)
        patch.setattr(Checkpoints, "save", save_then_die)
        ndp_jax.train(out, **recipe)


@pytest.mark.search
def test_training_learns_and_resumes_after_a_kill_to_the_same_weights(tmp_path):
    recipe = {"cities": 80, "epochs": 3, "batch_size": 8}
    whole = ndp_jax.train(tmp_path / "whole", **recipe)
    curve = np.genfromtxt(whole / "curve.csv", delimiter=",", names=True)
    assert len(curve) == 27
    assert np.isfinite(curve["validation_cost"]).sum() == 3
    assert curve["cost"][-9:].mean() < curve["cost"][:9].mean()
    assert (whole / "curve.png").read_bytes().startswith(b"\x89PNG")

    die_in_training(killed := tmp_path / "killed", **recipe)
    assert not (killed / "policy.npz").exists()
    ndp_jax.train(killed, resume=True, **recipe)
    chex.assert_trees_all_equal(load_policy(killed), load_policy(whole))
    assert (killed / "curve.csv").read_text() == (whole / "curve.csv").read_text()


@pytest.fixture
def small_recipe(monkeypatch):
    small = partial(TunedRecipe, stops=16, least_stops=12, routes=4, max_stops=8, turns=2)
    monkeypatch.setitem(RECIPES, "tuned", small)


@pytest.mark.search
def test_the_tuned_recipe_resumes_to_the_same_weights(tmp_path, small_recipe):
    recipe = {"recipe": "tuned", "cities": 10, "epochs": 2, "batch_size": 2}
    whole = load_policy(ndp_jax.train(tmp_path / "whole", **recipe))
    die_in_training(tmp_path / "killed", **recipe)
    resumed = load_policy(ndp_jax.train(tmp_path / "killed", resume=True, **recipe))
    chex.assert_trees_all_equal(resumed, whole)
    chex.assert_trees_all_equal_shapes(whole, load_policy("tuned"))
    chex.assert_tree_all_finite(whole)
    first = untrained_tuned_policy(jax.random.split(jax.random.PRNGKey(0))[1])
    moved = jax.tree.map(lambda a, b: np.abs(a - b).max(), whole, first).params
    assert all(0 < max(jax.tree.leaves(part)) < 0.2 for part in moved.values())


@pytest.mark.search
def test_each_of_many_seeds_learns_what_it_would_alone(tmp_path, monkeypatch, small_recipe):
    recipe = {"recipe": "tuned", "cities": 10, "epochs": 2, "batch_size": 2}
    alone = ndp_jax.train(tmp_path / "alone", seed=4, **recipe)
    monkeypatch.setenv("NDP_WIDE", "1")
    many = ndp_jax.train(tmp_path / "many", seed=3, seeds=2, **recipe)
    assert sorted(x.name for x in many.iterdir() if x.is_dir()) == ["seed3", "seed4"]
    curves = [
        np.genfromtxt(folder / "curve.csv", delimiter=",", skip_header=1)
        for folder in (alone, many / "seed4", many / "seed3")
    ]
    np.testing.assert_allclose(curves[1], curves[0], rtol=1e-3)
    assert not np.allclose(curves[2], curves[0], rtol=1e-3, equal_nan=True)
    # Adam makes whole steps of the rounding in a weight without a gradient, so a few differ.
    lane, single = (ravel_pytree(load_policy(x).params)[0] for x in (many / "seed4", alone))
    assert np.isclose(lane, single, atol=1e-4).mean() > 0.95
