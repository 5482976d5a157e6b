"""Real servers on loopback, in this process or as the command, and a client that sends a path just as it is spelt."""

import json
import re
import subprocess
import threading
import time
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from typing import NamedTuple

import uvicorn

import wheel2
from tests.jobs.publish.wheels import add
from tests.samples import COMMAND, ENVIRONMENT, noise
from wheel2._jobs.publish.serve.server import Connection, listen

JSON = "application/vnd.pypi.simple.v1+json"


class Reply(NamedTuple):
    status: int
    headers: object
    body: bytes


class Client:
    def __init__(self, port):
        self.port = port
        self.url = f"http://127.0.0.1:{port}"

    @contextmanager
    def open(self, path, method="GET", **headers):
        """The response, with its body still unread."""
        with closing(HTTPConnection("127.0.0.1", self.port, timeout=60)) as connection:
            connection.request(method, path, headers={key.replace("_", "-"): value for key, value in headers.items()})
            with connection.getresponse() as response:
                yield response

    def get(self, path, method="GET", **headers):
        with self.open(path, method, **headers) as response:
            return Reply(response.status, response.headers, response.read())

    def files(self, project="demo"):
        """What the project's page lists, by name."""
        reply = self.get(f"/simple/{project}/", accept=JSON)
        assert reply.status in (200, 404)
        return {file["filename"]: file for file in json.loads(reply.body)["files"]} if reply.status == 200 else {}


@contextmanager
def in_thread(app, **options):
    config = uvicorn.Config(app, http=Connection, log_config=None, ws="none", timeout_graceful_shutdown=5, **options)
    server = uvicorn.Server(config)
    with listen("127.0.0.1", 0) as listener:
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            eventually(lambda: server.started)
            yield Client(listener.getsockname()[1])
        finally:
            server.should_exit = True
            thread.join()


@contextmanager
def as_command(folder, cache, *options, port=0):
    """The client has the `process`."""
    command = [*COMMAND, "serve", folder, "--port", str(port), "--cache", cache, *options]
    with subprocess.Popen(command, env=ENVIRONMENT, stderr=subprocess.PIPE, text=True) as process:
        try:
            line = process.stderr.readline()
            address = re.search(r"serving at http://127\.0\.0\.1:(\d+)/simple/$", line)
            assert address, line + process.stderr.read()
            client = Client(int(address[1]))
            client.process = process
            yield client
        finally:
            process.kill()


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


class Converted(NamedTuple):
    name: str
    zip: bytes
    #: The `.whl2`.
    file: object

    @property
    def url(self):
        return f"/{self.name}"


def convert(wheel, **options):
    data = wheel.read_bytes()
    wheel2.from_zip(wheel, directory=wheel.parent, force=True, **options)
    wheel.unlink()
    return Converted(wheel.name, data, wheel.with_suffix(".whl2"))


def add_converted(folder, name="demo", size=0, **options):
    return convert(add(folder, name, more={f"{name}.bin": noise(size)}), **options)
