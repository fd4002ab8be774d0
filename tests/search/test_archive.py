import jax
import jax.numpy as jnp
import numpy as np

from ndp_jax.route_design.archive import Bands, Entries, merge, undominated


def test_the_archive_keeps_the_quickest_network_of_each_band():
    rng, bands = np.random.default_rng(0), Bands(10.0, 100.0, 16)
    route_time = rng.integers(5, 120, 200).astype(np.float32)
    trip_time = np.round(300 / route_time + rng.uniform(0, 9, 200)).astype(np.float32)
    finds = Entries(jnp.arange(200, dtype=jnp.int16)[:, None, None], trip_time, route_time)
    archive = Entries(jnp.zeros((16, 1, 1), jnp.int16), jnp.full(16, jnp.inf), jnp.ones(16))
    for half in (slice(100), slice(100, None)):
        archive = jax.jit(merge)(archive, bands, jax.tree.map(lambda x, h=half: x[h], finds))
    band = np.clip(np.floor(16 * np.log10(route_time / 10.0)), 0, 15)
    least = np.array([trip_time[band == k].min(initial=np.inf) for k in range(16)])
    np.testing.assert_array_equal(archive.trip_time, least)
    filled, held = np.isfinite(least), np.asarray(archive.routes).ravel()
    np.testing.assert_array_equal(route_time[held][filled], archive.route_time[filled])
    assert undominated(archive).tolist() == [
        t < least[:k].min(initial=np.inf) for k, t in enumerate(least)
    ]
