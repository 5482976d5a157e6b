import threading
import time
from contextlib import ExitStack, closing

import pytest

pytest.importorskip("starlette")
pytest.importorskip("uvicorn")

from tests.jobs.publish.serve.servers import in_thread
from wheel2._jobs.publish.serve import catalog, downloads, make_app, rebuilds, simple


@pytest.fixture
def site(tmp_path):
    (tmp_path / "site").mkdir()
    return tmp_path / "site"


@pytest.fixture
def cache(tmp_path):
    return tmp_path / "cache"


@pytest.fixture
def serve(site, cache, monkeypatch):
    """Starts a server for `site`, and returns its client."""
    monkeypatch.setattr(catalog, "_SHORTEST_PAUSE", 0.02)
    with ExitStack() as servers:
        yield lambda **options: servers.enter_context(in_thread(make_app(site, cache=cache, **options)))


@pytest.fixture
def impatient(monkeypatch):
    """Shortens the silence after which the server says something."""
    for module in (downloads, simple):
        monkeypatch.setattr(module, "PATIENCE", 0.05)


@pytest.fixture
def patient(monkeypatch):
    """Keeps a slow machine from changing a reply."""
    for module in (downloads, simple):
        monkeypatch.setattr(module, "PATIENCE", 60)


class Watched:
    """Counts the real rebuilds, and can hold those of one project up, as a large member would."""

    def __init__(self, stream_zip):
        self._stream_zip = stream_zip
        self.started, self.ended = [], []
        self._held, self._after = None, 0
        self.released = threading.Event()

    def hold(self, project, *, after):
        """Let no piece pass once `after` bytes have."""
        self._held, self._after = project, after

    def __call__(self, file, *others):
        project, count = file.name.partition("-")[0], 0
        self.started.append(project)
        try:
            with closing(self._stream_zip(file, *others)) as pieces:
                for piece in pieces:
                    yield piece
                    count += len(piece)
                    while project == self._held and count >= self._after and not self.released.is_set():
                        time.sleep(0.005)
                        yield b""
        finally:
            self.ended.append(project)


@pytest.fixture
def watched(monkeypatch):
    watched = Watched(rebuilds.stream_zip)
    monkeypatch.setattr(rebuilds, "stream_zip", watched)
    return watched


@pytest.fixture
def log(caplog):
    """Returns the lines that the server has logged."""
    return lambda: [record.getMessage() for record in caplog.records if record.name == "wheel2.serve"]
