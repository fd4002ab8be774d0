import gc
import os
from functools import cache, partial
from pathlib import Path

import jax
import pytest
from hypothesis import settings

from ndp_jax.cli import OBJECTS_BETWEEN_COLLECTIONS, main
from ndp_jax.runtime import devices
from ndp_jax.runtime.devices import choose_devices
from ndp_jax.runtime.tuning import cpu_options
from tests.making import random_city, write_city

settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")

# Tests keep their own cache, unless told of one, and the same two devices on every machine.
os.environ.setdefault("NDP_CACHE_DIR", str(Path(__file__).parents[1] / ".pytest_cache" / "ndp"))
os.environ["JAX_NUM_CPU_DEVICES"] = "2"
jax.config.update("jax_num_cpu_devices", 2)
# Even the smallest programs are shared, between workers, their subprocesses and runs.
SHARED = {
    "jax_compilation_cache_dir": f"{os.environ['NDP_CACHE_DIR']}/tests",
    "jax_persistent_cache_min_compile_time_secs": 0,
}
for name, value in SHARED.items():
    os.environ[name.upper()] = str(value)
    jax.config.update(name, value)
gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
# Compiling takes most of the tests' time, and these take a third off it.
QUICK = "--xla_backend_optimization_level=1 --xla_llvm_disable_expensive_passes=true"
QUICK += " --xla_cpu_use_fusion_emitters=false" * (jax.__version_info__ < (0, 11))
os.environ["XLA_FLAGS"] = f"{os.environ.get('XLA_FLAGS', '')} {QUICK}".strip()
choose_devices("cpu")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Files with slow tests go first, so that the workers finish together."""
    for item in (item for item in items if "browser" in item.fixturenames):
        item.add_marker("thorough")
    slow = {item.path for item in items if any(map(item.get_closest_marker, ("search", "slow")))}
    items.sort(key=lambda item: item.path not in slow)


def needs(present, what):
    if not present:
        reason = f"needs {what}: see docs/development.md"
        pytest.fail(reason) if os.environ.get("NDP_REQUIRE_DATA") else pytest.skip(reason)


def _outside(path, what):
    needs(path and path.exists(), what)
    return path


@pytest.fixture(autouse=True)
def searching_only_if_marked(request, monkeypatch):
    """`make quick` leaves out the marked tests, and stays quick only if that is all of them."""
    if not request.node.get_closest_marker("search"):
        refuse = partial(pytest.fail, "a test that compiles a search needs @pytest.mark.search")
        monkeypatch.setattr("ndp_jax.runtime.driver._begin", lambda *_: refuse())


def _optimised(*arguments, **keywords):
    full = {"xla_backend_optimization_level": 3, "xla_llvm_disable_expensive_passes": False}
    return full | cpu_options(*arguments, **keywords)


OPTIMISED = cache(devices._compiled.__wrapped__)


@pytest.fixture(autouse=True)
def optimising_if_slow(request, monkeypatch):
    """On a real feed, running takes longer than compiling."""
    if request.node.get_closest_marker("slow"):
        monkeypatch.setattr(devices, "cpu_options", _optimised)
        monkeypatch.setattr(devices, "_compiled", OPTIMISED)


@pytest.fixture
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def data_dir():
    folder = os.environ.get("NDP_DATA_DIR")
    return _outside(Path(folder) if folder else None, "the benchmark cities in NDP_DATA_DIR")


@pytest.fixture
def published(data_dir):
    return _outside(data_dir.parent / "published", "the published route sets beside NDP_DATA_DIR")


@pytest.fixture
def samples(data_dir):
    return _outside(data_dir.parent / "samples", "the sample files beside NDP_DATA_DIR")


@pytest.fixture
def faults(data_dir):
    return _outside(data_dir.parent / "faults", "the invented cases beside NDP_DATA_DIR")


@pytest.fixture
def town(tmp_path):
    return write_city(tmp_path / "town", random_city(0))


@pytest.fixture
def no_compiling(monkeypatch):
    """Fail if anything is compiled, or fetched from the compilation cache."""

    def refuse(*_, **__):
        pytest.fail("something was compiled")

    monkeypatch.setattr("jax._src.compiler.compile_or_get_cached", refuse)
    monkeypatch.setattr("ndp_jax.route_design.objectives.cost_padding._find_streets", refuse)


@pytest.fixture(scope="session")
def chromium():
    from tests.browsing import start_chromium

    needs(driver := start_chromium(), "chromium and chromedriver")
    with driver:
        yield driver


@pytest.fixture
def browser(chromium):
    """Afterwards, checks that no script failed, and that nothing was asked of another site."""
    from tests.browsing import Browser

    (browser := Browser(chromium)).asked()
    yield browser
    assert [x for x in chromium.get_log("browser") if x["source"] != "network"] == []
    own = chromium.current_url.partition("#")[0]
    chromium.get("about:blank")
    assert all(url.startswith(own) or url.endswith("report.html") for url in browser.asked())


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The town of `make demo`, without its counts: feed.zip, and the city in `town`."""
    from experiments import town

    town.main(folder := tmp_path_factory.mktemp("demo"))
    flags = [
        "--zones",
        str(folder / "zones.csv"),
        "--groups",
        "no_car",
        "--out",
        str(folder / "town"),
    ]
    assert main(["import-gtfs", str(folder / "feed.zip"), *flags]) == 0
    return folder
