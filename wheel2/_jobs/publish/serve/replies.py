"""This turns a body into a reply, minding `HEAD`, conditions and ranges in the same way for every kind of body."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from http import HTTPStatus

from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response, StreamingResponse
from starlette.types import Send

from ...._errors import Wheel2Error
from ...._support.content import PIECE_SIZE, Bytes
from ...._support.input import Input, changed
from ..listing import sha256_of
from . import log
from .headers import requested_range, unmet_condition

#: The most seconds that a reply is kept silent. pip gives up after 15, and uv after 30.
PATIENCE = 3.0

BINARY = "application/octet-stream"
# A browser must not take text from a wheel for a page.
_ALWAYS = {"x-content-type-options": "nosniff"}


class Body:
    def __init__(self, size: int, tag: str, media_type: str) -> None:
        self.size = size
        self.tag = tag
        self.media_type = media_type

    async def start(self) -> None:
        """Get ready to send. This is not called for a reply without a body."""

    async def can_send(self, span: range) -> bool:
        """Whether this part can be sent without a long silence."""
        return True

    def pieces(self, span: range) -> AsyncIterator[Bytes]:
        """Raises a `Wheel2Error`, which it has logged, if it cannot get to the end."""
        raise NotImplementedError

    def close(self) -> None:
        pass


class MemoryBody(Body):
    def __init__(self, data: bytes, media_type: str, tag: str | None = None) -> None:
        super().__init__(len(data), tag or sha256_of(media_type.encode() + data), media_type)
        self.data = data


class FileBody(Body):
    def __init__(self, input: Input, path: str, tag: str, media_type: str, close: Callable[[], None]) -> None:
        super().__init__(input.size or 0, tag, media_type)
        self._input = input
        self._path = path
        self._close = close

    async def pieces(self, span: range) -> AsyncIterator[Bytes]:
        for position in span[::PIECE_SIZE]:
            yield await asyncio.to_thread(self.read, position, min(PIECE_SIZE, span.stop - position))

    def read(self, position: int, size: int) -> bytes:
        try:
            piece = self._input.read(position, size)
            self._input.check_unchanged()
            if len(piece) != size:
                raise changed(self._path)
        except Wheel2Error as error:
            log.warn("serve", self._path, error)
            raise
        return piece

    def close(self) -> None:
        self._close()


class Stream(StreamingResponse):
    """If the pieces fail, the reply is left unfinished, which makes the server close the connection."""

    async def stream_response(self, send: Send) -> None:
        with suppress(Wheel2Error):
            await super().stream_response(send)


async def reply(request: Request, body: Body, more_headers: dict[str, str] | None = None) -> Response:
    etag = f'"{body.tag}"'
    headers = {**_ALWAYS, "etag": etag, "accept-ranges": "bytes", **(more_headers or {})}
    if early := unmet_condition(request.headers, etag):
        return Response(status_code=early, headers=headers)
    if request.method == "HEAD":
        return Response(headers={**headers, "content-length": str(body.size)}, media_type=body.media_type)

    span = requested_range(request.headers, etag, body.size)
    if span is not None and not span:
        headers["content-range"] = f"bytes */{body.size}"
        return Response(status_code=HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE, headers=headers)
    await body.start()
    if span and await body.can_send(span):
        status = HTTPStatus.PARTIAL_CONTENT
        headers["content-range"] = f"bytes {span.start}-{span.stop - 1}/{body.size}"
    else:
        status, span = HTTPStatus.OK, range(body.size)

    headers["content-length"] = str(len(span))
    if isinstance(body, MemoryBody):
        return Response(body.data[span.start : span.stop], status, headers, body.media_type)
    return Stream(body.pieces(span), status, headers, body.media_type)


def refusal(status: HTTPStatus, reason: str = "") -> Response:
    headers = {**_ALWAYS, "cache-control": "no-store"}
    if status == HTTPStatus.SERVICE_UNAVAILABLE:
        headers["retry-after"] = "5"
    return PlainTextResponse(f"{reason or status.phrase}\n", status, headers)
