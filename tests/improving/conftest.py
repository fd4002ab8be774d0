import pytest

from experiments import town as generated
from ndp_jax.cli import main


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The town of `make demo`, without its counts: feed.zip, and the city in `town`."""
    generated.main(folder := tmp_path_factory.mktemp("demo"))
    flags = ["--zones", str(folder / "zones.csv"), "--out", str(folder / "town")]
    assert main(["import-gtfs", str(folder / "feed.zip"), *flags]) == 0
    return folder
