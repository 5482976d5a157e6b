"""The application under uvicorn, with bounds on what one connection can hold, until a signal says to stop."""

import asyncio
import logging
import socket
import time
from contextlib import suppress
from urllib.parse import quote

import uvicorn
from starlette.applications import Starlette
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from ...._errors import OperationError, os_errors
from ....codec._limits import KIB
from . import log

# How many seconds the replies that are under way get to finish. Docker waits for ten before it kills.
_GRACE = 5
_BACKLOG = 2048

# The seconds within which a client must send a whole request, and must take some of a reply that waits for it.
_TO_ASK, _TO_READ = 5.0, 60.0
_LONGEST_HEAD = 64 * KIB


class Connection(HttpToolsProtocol):
    """By itself, uvicorn takes headers of any size, and waits for ever for a client that neither asks nor reads."""

    _head_size = 0
    _idle: asyncio.TimerHandle | None = None
    _stalled: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        transport.set_write_buffer_limits(0)  # So that `pause_writing` is called for the last bytes of a reply too.
        self._expect_request()

    def connection_lost(self, exc: Exception | None) -> None:
        _cancel(self._idle)
        _cancel(self._stalled)
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        while data and not self.transport.is_closing():
            room = _LONGEST_HEAD - self._head_size
            if not room:
                self.send_400_response("The request's headers are too long.")
                return
            part, data = data[:room], data[room:]
            self._head_size += len(part)
            super().data_received(part)

    def on_headers_complete(self) -> None:
        self._head_size = 0
        super().on_headers_complete()

    def on_response_complete(self) -> None:
        super().on_response_complete()
        self._expect_request()

    def send_400_response(self, msg: str) -> None:
        if self._is_replying:  # The refusal of a later request must not land in the middle of a file.
            self.transport.abort()
        else:
            super().send_400_response(msg)

    def pause_writing(self) -> None:
        super().pause_writing()
        self._expect_reading()

    def resume_writing(self) -> None:
        _cancel(self._stalled)
        super().resume_writing()

    @property
    def _is_replying(self) -> bool:
        return self.cycle is not None and not self.cycle.response_complete

    def _expect_request(self) -> None:
        _cancel(self._idle)
        self._idle = self.loop.call_later(_TO_ASK, self._close_if_idle)

    def _close_if_idle(self) -> None:
        if not self._is_replying:
            self.transport.close()

    def _expect_reading(self, unsent_before: int | None = None) -> None:
        unsent = self.transport.get_write_buffer_size()
        if unsent == unsent_before:
            self.transport.abort()
        else:
            self._stalled = self.loop.call_later(_TO_READ, self._expect_reading, unsent)


def _cancel(timer: asyncio.TimerHandle | None) -> None:
    if timer:
        timer.cancel()


def listen(host: str, port: int) -> socket.socket:
    with os_errors(f"{host}:{port}"):
        try:
            family, _, _, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        except UnicodeError:
            raise OSError("this is not a host's name") from None
        listener = socket.create_server(address, family=family, backlog=_BACKLOG)
    # Connections inherit this. Without it, a body can wait 40 ms for its headers to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
    return listener


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if listener.family == socket.AF_INET6 else f"http://{host}:{port}"


def run(app: Starlette, listener: socket.socket, *, log_requests: bool) -> None:
    logging.getLogger("uvicorn.error").addFilter(_is_news)
    logging.getLogger("asyncio").addFilter(_OutOfDescriptors())
    config = uvicorn.Config(
        _logging_requests(app) if log_requests else app,
        http=Connection,
        log_config=None,
        access_log=False,
        server_header=False,
        ws="none",
        backlog=_BACKLOG,
        timeout_graceful_shutdown=_GRACE,
    )
    server = uvicorn.Server(config)
    # Once it has stopped, uvicorn raises the signal again. For a server, that is the normal way to end.
    with os_errors(), suppress(KeyboardInterrupt, SystemExit):
        server.run([listener])
    if hasattr(server, "lifespan") and server.lifespan.startup_failed:
        raise OperationError("io", "the server could not start")


def _logging_requests(app: ASGIApp) -> ASGIApp:
    """uvicorn's own line is written when a reply begins, so it cannot tell how much was sent or how long that took."""

    async def logged(scope: Scope, receive: Receive, send: Send) -> None:
        started, status, sent, is_finished = time.monotonic(), 500, 0, False

        async def counting(message: Message) -> None:
            nonlocal status, sent, is_finished
            await send(message)
            if message["type"] == "http.response.start":
                status = message["status"]
            elif message["type"] == "http.response.body":
                sent += 0 if scope["method"] == "HEAD" else len(message.get("body", b""))
                is_finished = not message.get("more_body")

        try:
            await app(scope, receive, counting)
        finally:
            if scope["type"] == "http":
                facts = f"bytes={sent} seconds={time.monotonic() - started:.3f} cache={scope.get(log.CACHE_KEY) or '-'}"
                log.logger.info("%s %d %s%s", _request_line(scope), status, facts, "" if is_finished else " unfinished")

    return logged


def _request_line(scope: Scope) -> str:
    """Who asked for what. The address is quoted, so that a client cannot forge a field."""
    client = ":".join(map(str, scope["client"] or "-"))
    target = scope["raw_path"] + (b"?" + scope["query_string"] if scope["query_string"] else b"")
    request = f"{scope['method']} {quote(target, safe='/%?&=+')} HTTP/{scope['http_version']}"
    return f'{quote(client, safe=":")} - "{request}"'


def _is_news(record: logging.LogRecord) -> bool:
    """uvicorn calls it an error when a reply is broken off. We do that on purpose, and say why ourselves."""
    if str(record.msg).startswith("Traceback"):  # This is how it tells of a failed start. The last line has the cause.
        record.msg = record.msg.strip().rpartition("\n")[2]
    is_cancelled = record.exc_info and isinstance(record.exc_info[1], asyncio.CancelledError)
    return not (is_cancelled or "without completing response" in str(record.msg))


class _OutOfDescriptors(logging.Filter):
    """While no connection can be accepted, asyncio logs thousands of tracebacks a second. A line a minute will do."""

    _quiet_until = 0.0

    def filter(self, record: logging.LogRecord) -> bool:
        if "_start_serving" in str(record.msg):  # Its next try has come after the server stopped.
            return False
        if not (record.exc_info and "out of system resource" in str(record.msg)):
            return True
        if time.monotonic() < self._quiet_until:
            return False
        self._quiet_until = time.monotonic() + 60
        record.msg, record.args = "new connections have to wait: %s", (record.exc_info[1],)
        record.exc_info = None
        return True
