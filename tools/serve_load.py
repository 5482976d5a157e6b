"""Start the servers that `serve_benchmark.py` compares, and load them over loopback for a fixed time."""

import hashlib
import itertools
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from http.client import HTTPConnection, HTTPResponse
from pathlib import Path
from typing import Self

LOOPBACK = "127.0.0.1"
# What pip sends for a page.
ACCEPT = "application/vnd.pypi.simple.v1+json, application/vnd.pypi.simple.v1+html; q=0.1, text/html; q=0.01"


@dataclass(frozen=True)
class Server:
    """Its use of the machine is read from /proc, so the benchmark needs Linux."""

    pid: int
    port: int

    def cpu_seconds(self) -> float:
        fields = Path(f"/proc/{self.pid}/stat").read_text().rpartition(")")[2].split()
        user, system = fields[11:13]
        return (int(user) + int(system)) / 100

    def peak_bytes(self) -> int:
        return int(Path(f"/proc/{self.pid}/status").read_text().partition("VmHWM:")[2].split()[0]) * 1024


def wheel2_server(folder: Path, *options: str) -> AbstractContextManager[Server]:
    return _running([sys.executable, "-m", "wheel2", "serve", str(folder), "--quiet", *options])


def pypiserver(python: Path, folder: Path) -> AbstractContextManager[Server]:
    """It chooses waitress when that is installed. Without `--disable-fallback` it would send clients elsewhere."""
    options = ["--host", LOOPBACK, "--backend", "cached-dir", "--disable-fallback"]
    # waitress would log a warning for each request that has to wait, and be the slower for it.
    code = "import logging; logging.disable(); from pypiserver.__main__ import main; main()"
    return _running([str(python), "-c", code, "run", str(folder), *options])


@contextmanager
def _running(command: list[str]) -> Iterator[Server]:
    with socket.create_server((LOOPBACK, 0)) as probe:
        port = probe.getsockname()[1]
    with subprocess.Popen([*command, "--port", str(port)], stderr=subprocess.DEVNULL) as process:
        try:
            deadline = time.monotonic() + 60
            while not _is_listening(port):
                assert process.poll() is None and time.monotonic() < deadline, "the server did not start"
                time.sleep(0.01)
            yield Server(process.pid, port)
        finally:
            process.terminate()


def _is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0


@dataclass(frozen=True)
class Download:
    size: int
    sha256: str
    first_byte: float
    longest_silence: float
    seconds: float


class Client:
    """One connection, which is kept open as pip and uv keep theirs."""

    def __init__(self, port: int) -> None:
        self._connection = HTTPConnection(LOOPBACK, port, timeout=60)
        self._buffer = bytearray(1 << 20)

    def status(self, path: str) -> int:
        self._connection.close()  # The server may have closed it meanwhile.
        with self._get(path, check=False) as response:
            response.read()
            return response.status

    def text(self, path: str) -> str:
        return self._get(path).read().decode()

    def fetch(self, path: str) -> int:
        """Read a reply at the least cost, and return its size."""
        response, size = self._get(path), 0
        while count := response.readinto(self._buffer):
            size += count
        assert not response.length, "the reply was cut short"
        return size

    def watch(self, path: str) -> Download:
        moments, hasher, size = [time.monotonic()], hashlib.sha256(), 0
        with self._get(path) as response:
            while piece := response.read1(1 << 20):
                moments.append(time.monotonic())
                hasher.update(piece)
                size += len(piece)
        silence = max(later - earlier for earlier, later in itertools.pairwise(moments))
        return Download(size, hasher.hexdigest(), moments[1] - moments[0], silence, moments[-1] - moments[0])

    def _get(self, path: str, *, check: bool = True) -> HTTPResponse:
        self._connection.request("GET", path, headers={"Accept": ACCEPT})
        response = self._connection.getresponse()
        assert response.status == 200 or not check, f"{path}: {response.status}"
        return response

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._connection.close()


@dataclass(frozen=True)
class Load:
    #: Replies a second.
    rate: float
    megabytes_per_second: float
    #: How long each reply took.
    times: list[float]


def load(port: int, paths: list[str], clients: int, seconds: float) -> Load:
    """Each client goes round the paths from a start of its own, and asks for no more once the time is up."""
    started = time.monotonic()

    def run(number: int) -> list[tuple[int, float]]:
        replies = []
        with Client(port) as client:
            for path in itertools.islice(itertools.cycle(paths), number * len(paths) // clients, None):
                asked = time.monotonic()
                if asked > started + seconds:
                    break
                replies.append((client.fetch(path), time.monotonic() - asked))
        return replies

    with ThreadPoolExecutor(clients) as pool:
        sizes, times = zip(*itertools.chain(*pool.map(run, range(clients))), strict=True)
    elapsed = time.monotonic() - started
    return Load(len(sizes) / elapsed, sum(sizes) / 1e6 / elapsed, list(times))
