"""A loopback file server that logs what it is asked, and misbehaves on request."""

import os
import re
import threading
import zlib
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote, urlsplit

SETTINGS = re.compile(r".*_PROXY|PIP_.*|UV_.*|.*_CA_BUNDLE|SSL_CERT_.*|NETRC", re.IGNORECASE)


def isolate(monkeypatch, folder):
    """Take away the proxies, certificates and credentials of whoever runs the tests."""
    for name in [name for name in os.environ if SETTINGS.fullmatch(name)]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("NETRC", str(folder / "netrc"))
    monkeypatch.setenv("no_proxy", "*")  # Without any such variable, macOS and Windows go by the system's settings.


class Exchange(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def handle(self):
        with suppress(OSError):  # The client hangs up once it has what it needs.
            super().handle()

    def log_message(self, *_):
        pass

    def do_GET(self):
        self.server.log.append((self.command, self.path, self.headers))
        (self.server.script.pop(0) if self.server.script else self.server.usual)(self)

    do_HEAD = do_CONNECT = do_GET

    @property
    def file(self):
        return self.server.files.get(unquote(urlsplit(self.path).path)[1:])

    def answer(self, status, body=b"", headers=(), *, cut=None):
        """A header that is None is left out. With `cut`, only so many bytes of the body are sent."""
        headers = {"Content-Length": len(body), **dict(headers)}
        self.send_response(status)
        for name, value in headers.items():
            if value is not None:
                self.send_header(name, value)
        self.end_headers()
        self.close_connection = cut is not None or headers["Content-Length"] is None
        self.wfile.write(body[:cut])

    def serve(self, *, ranges=True, bounds=None, total=None, headers=(), cut=None, encode=bytes):
        """Answer as a good server does, but for the options."""
        if self.file is None:
            return self.answer(404, b"<html>no</html>")
        data = encode(self.file)
        usual = {"ETag": f'"{zlib.crc32(data)}"'}
        asked = re.fullmatch(r"bytes=(\d+)-(\d*)", self.headers.get("Range", ""))
        if not (ranges and asked) or self.headers.get("If-Range") not in (None, usual["ETag"]):
            return self.answer(200, data, {**usual, **dict(headers)}, cut=cut)
        start, end = int(asked[1]), int(asked[2]) + 1 if asked[2] else len(data)
        if start >= len(data):
            return self.answer(416)
        start, end = bounds(start, end) if bounds else (start, end)
        usual["Content-Range"] = f"bytes {start}-{min(end, len(data)) - 1}/{total or len(data)}"
        return self.answer(206, data[start:end], {**usual, **dict(headers)}, cut=cut)


def serving(**options):
    return lambda exchange: exchange.serve(**options)


def answering(status, body=b"", headers=()):
    return lambda exchange: exchange.answer(status, body, headers)


def hang_up(exchange):
    exchange.close_connection = True


def stall(exchange):
    exchange.rfile.read()  # Returns when the client gives up.
    hang_up(exchange)


class Server(ThreadingHTTPServer):
    """Answers with each function of `script` once, and from then on with `usual`."""

    def __init__(self, context=None):
        super().__init__(("127.0.0.1", 0), Exchange)
        if context:
            self.socket = context.wrap_socket(self.socket, server_side=True)
        self.url = f"{'https' if context else 'http'}://127.0.0.1:{self.server_port}"
        self.files, self.script, self.log = {}, [], []
        self.usual = serving()

    def add(self, name, data):
        self.files[name] = data
        return f"{self.url}/{name}"

    def sent(self, header):
        """That header of each request."""
        return [headers.get(header) for _, _, headers in self.log]

    @property
    def paths(self):
        return [path for _, path, _ in self.log]


@contextmanager
def running(server):
    thread = threading.Thread(target=server.serve_forever, args=(0.005,))
    thread.start()
    try:
        yield server
    finally:
        server.shutdown()
        thread.join()
        server.server_close()
