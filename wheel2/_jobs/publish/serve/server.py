"""This runs the application under uvicorn, until a signal says to stop."""

import asyncio
import logging
import socket
from contextlib import suppress

import uvicorn
from starlette.applications import Starlette

from ...._errors import os_errors

# How many seconds the replies that are under way get to finish. Docker waits for ten before it kills.
_GRACE = 5
_BACKLOG = 2048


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
    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=log_requests,
        server_header=False,
        ws="none",
        backlog=_BACKLOG,
        timeout_graceful_shutdown=_GRACE,
    )
    # Once it has stopped, uvicorn raises the signal again. For a server, that is the normal way to end.
    with suppress(KeyboardInterrupt, SystemExit):
        uvicorn.Server(config).run([listener])


def _is_news(record: logging.LogRecord) -> bool:
    """uvicorn calls it an error when a reply is broken off. We do that on purpose, and say why ourselves."""
    is_cancelled = record.exc_info and isinstance(record.exc_info[1], asyncio.CancelledError)
    return not (is_cancelled or "without completing response" in str(record.msg))
