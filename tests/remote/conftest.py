import pytest

from tests.remote.server import Server, isolate, running
from tests.remote.wheels import large_wheel
from tests.samples import NAME


@pytest.fixture(autouse=True)
def waits(monkeypatch, tmp_path):
    """The waits between retries, which are noted and not waited."""
    isolate(monkeypatch, tmp_path)
    noted = []
    monkeypatch.setattr("wheel2._remote.download.sleep", noted.append)
    return noted


@pytest.fixture
def server():
    with running(Server()) as server:
        yield server


@pytest.fixture
def other():
    """A second origin."""
    with running(Server()) as server:
        yield server


@pytest.fixture
def url(server):
    return server.add(NAME, large_wheel())
