import pytest

from tests.editor.serving import served


@pytest.fixture(scope="session")
def running(demo, tmp_path_factory):
    with served(demo / "town", path := tmp_path_factory.mktemp("editor") / "work.toml") as address:
        yield address, path


@pytest.fixture
def editor(running):
    """With no changes yet."""
    running[1].unlink(missing_ok=True)
    return running
