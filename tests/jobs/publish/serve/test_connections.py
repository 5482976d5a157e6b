"""No client, and no disk that hangs, can hold more of the server than its share."""

import gc
import os
import signal
import socket
import sys
import threading
import tracemalloc
from contextlib import ExitStack, suppress

import pytest

from tests.jobs.publish.serve.servers import add_converted, as_command, eventually
from tests.samples import noise, save
from wheel2._jobs.publish.serve import replies, server

LARGE = noise(1 << 20) * 32


def connect(client, text=""):
    connection = socket.create_connection(("127.0.0.1", client.port), timeout=60)
    connection.sendall(text.encode())
    return connection


def request(path, more=""):
    return f"GET {path} HTTP/1.1\r\nHost: localhost\r\n{more}\r\n"


def until_closed(connection):
    received = bytearray()
    with connection, suppress(ConnectionError):
        while piece := connection.recv(1 << 20):
            received += piece
    return bytes(received)


@pytest.fixture
def closed(monkeypatch):
    """The large files that have been sent, or given up."""
    bodies, close = [], replies.FileBody.close
    monkeypatch.setattr(replies.FileBody, "close", lambda body: bodies.append(body.size) or close(body))
    return bodies


@pytest.mark.parametrize("said", ["", "GET /file HT", request("/file") + "GET /fi"])
def test_a_connection_without_a_whole_request_is_closed(site, serve, monkeypatch, said):
    monkeypatch.setattr(server, "_TO_ASK", 0.5)
    save(site / "file", b"content")
    assert until_closed(connect(serve(), said)).count(b"content-length") == said.count("Host")


def test_a_long_reply_is_not_idle(site, serve, watched, impatient, monkeypatch):
    monkeypatch.setattr(server, "_TO_ASK", 0.3)
    wheel = add_converted(site, size=100_000)
    watched.hold("demo", after=1)
    client = serve()
    with client.open(wheel.url) as response:
        assert until_closed(connect(client)) == b""
        watched.released.set()
        assert response.read() == wheel.zip


def test_a_client_that_reads_nothing_is_dropped(site, serve, closed, monkeypatch):
    monkeypatch.setattr(server, "_TO_READ", 0.05)
    save(site / "large", LARGE)
    connection = connect(serve(), request("/large"))
    eventually(lambda: closed)
    assert len(until_closed(connection)) < len(LARGE)


@pytest.mark.parametrize(("size", "status"), [(60_000, b"200"), (66_000, b"400")])
def test_headers_are_bounded_for_each_request(site, serve, size, status):
    save(site / "file", b"")
    with connect(serve()) as connection:
        for size_now, expected in ((60_000, b"200"), (size, status)):
            connection.sendall(request("/file", f"Cookie: {'a' * size_now}\r\n").encode())
            assert connection.recv(4096).split()[1] == expected


def test_the_refusal_of_a_later_request_does_not_land_in_a_file(site, serve):
    save(site / "large", LARGE)
    connection = connect(serve(), request("/large"))
    start = connection.recv(4096)
    connection.sendall(b"\0 nonsense\r\n\r\n")
    assert LARGE.startswith((start + until_closed(connection)).partition(b"\r\n\r\n")[2])


def test_a_condition_on_two_lines_is_one_list(site, serve):
    save(site / "file", b"")
    client = serve()
    lines = f'If-None-Match: "other"\r\nIf-None-Match: {client.get("/file").headers["etag"]}\r\n'
    with connect(client, request("/file", lines)) as connection:
        assert connection.recv(4096).split()[1] == b"304"


def test_hang_ups_leave_no_pieces_for_the_collector_of_cycles(site, serve, closed):
    save(site / "large", LARGE)
    client = serve()
    with ExitStack() as stack:
        gc.disable()
        stack.callback(gc.enable)
        tracemalloc.start()
        stack.callback(tracemalloc.stop)
        for _ in range(30):
            with client.open("/large") as response:
                response.read(100_000)
        eventually(lambda: len(closed) == 30)
        assert tracemalloc.get_traced_memory()[0] < 10 * 2**20


def test_requests_for_a_disk_that_hangs_hold_up_no_others(site, serve, monkeypatch):
    far, near, client = add_converted(site / "faraway", "far"), add_converted(site), serve()
    client.get(f"/faraway{far.url}")
    hanging, is_back, stat = [], threading.Event(), os.stat

    def hang(path, *others, **named):
        if far.name in str(path):
            hanging.append(path)
            is_back.wait()
        return stat(path, *others, **named)

    monkeypatch.setattr(os, "stat", hang)
    with ExitStack() as stack:
        stack.callback(is_back.set)
        for _ in range(40):
            stack.enter_context(connect(client, request(f"/faraway{far.url}")))
        eventually(lambda: len(hanging) >= 40)
        assert client.get(near.url).body == near.zip


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can lower the limits of another process")
def test_running_out_of_descriptors_is_one_line(site, cache):
    import resource

    save(site / "file", b"content")
    with as_command(site, cache) as client:
        client.get("/file")
        resource.prlimit(client.process.pid, resource.RLIMIT_NOFILE, (32, 32))
        with ExitStack() as stack:
            for _ in range(40):
                stack.enter_context(connect(client))
            assert "new connections have to wait" in client.process.stderr.readline()
        eventually(lambda: client.get("/file").body == b"content")
        client.process.send_signal(signal.SIGTERM)
        rest = client.process.stderr.read()
        assert "Traceback" not in rest and "have to wait" not in rest
