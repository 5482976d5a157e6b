"""Replies, which mind `HEAD`, conditions and ranges in the same way for every kind of body.

The request headers that choose a reply (ranges, conditions and `Accept`) are read as RFC 9110 says.
"""

import asyncio
import re
from collections.abc import AsyncIterator, Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from typing import Literal, TypeVar, TypeVarTuple
from wsgiref.handlers import format_date_time

from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response, StreamingResponse
from starlette.types import Receive, Scope, Send

from ...._errors import Wheel2Error
from ...._support.content import PIECE_SIZE, Bytes
from ...._support.input import Input, changed
from ..listing import sha256_of
from . import log

_Arguments = TypeVarTuple("_Arguments")
_Result = TypeVar("_Result")

#: The most seconds that a reply is kept silent. pip gives up after 15, and uv after 30.
PATIENCE = 3.0

BINARY = "application/octet-stream"
# A browser must not take text from a wheel for a page.
_ALWAYS = {"x-content-type-options": "nosniff"}
_NOT_TO_BE_KEPT = {**_ALWAYS, "cache-control": "no-store"}
# A file can be replaced or taken down, so a cache must ask again soon. The answer is mostly a 304, which costs little.
_FOR_A_MINUTE = "max-age=60, must-revalidate"

# Threads are only made when needed. There may be so many because each request for a disk that hangs keeps one.
_THREADS = ThreadPoolExecutor(256, "wheel2-disk")

# The bound keeps `int` from being handed thousands of digits.
_RANGE = re.compile(r"bytes=[ \t]*([0-9]{0,30})-([0-9]{0,30})", re.IGNORECASE)
_TAG = re.compile(r'(?:W/)?"[^"]*"')
_WEIGHT = re.compile(r";\s*q=([01](?:\.[0-9]*)?)", re.IGNORECASE)


def on_thread(function: Callable[[*_Arguments], _Result], *arguments: *_Arguments) -> asyncio.Future[_Result]:
    """Call what may block. Even closing a file may."""
    return asyncio.get_running_loop().run_in_executor(_THREADS, function, *arguments)


class Body:
    def __init__(self, size: int, tag: str, media_type: str) -> None:
        self.size = size
        self.tag = tag
        self.media_type = media_type
        #: When its file last changed, in seconds since 1970. None for a page that is made on the spot.
        self.modified: int | None = None
        #: For the zip of a `.whl2`, whether the cache had it.
        self.cache: Literal["hit", "miss"] | None = None

    async def start(self) -> None:
        """Get ready to send. This is not called for a reply without a body."""

    async def can_send(self, span: range) -> bool:
        """Whether this part can be sent without a long silence."""
        return True

    def pieces(self, span: range) -> AsyncIterator[Bytes]:
        """Raises a `Wheel2Error`, which it has logged, if it cannot get to the end. A piece may be empty."""
        raise NotImplementedError

    async def close(self) -> None:
        pass


class MemoryBody(Body):
    def __init__(self, data: bytes, media_type: str, tag: str | None = None) -> None:
        super().__init__(len(data), tag or sha256_of(media_type.encode() + data), media_type)
        self.data = data

    async def pieces(self, span: range) -> AsyncIterator[Bytes]:
        """The server copies what it is handed, so a large page would otherwise be held once for each slow client."""
        for position in span[::PIECE_SIZE]:
            yield self.data[position : min(position + PIECE_SIZE, span.stop)]


class FileBody(Body):
    def __init__(self, input: Input, path: str, tag: str, media_type: str, close: Callable[[], None]) -> None:
        super().__init__(input.size or 0, tag, media_type)
        self._input = input
        self._path = path
        self._close = close

    async def pieces(self, span: range) -> AsyncIterator[Bytes]:
        for position in span[::PIECE_SIZE]:
            yield await on_thread(self.read, position, min(PIECE_SIZE, span.stop - position))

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

    async def close(self) -> None:
        await on_thread(self._close)


class Stream(StreamingResponse):
    """A reply in pieces. If they fail, it is left unfinished, which makes the server close the connection.

    A hang-up is noticed between two pieces. Starlette would cancel the task instead, which leaves the last pieces in a
    cycle of references, and may leave a thread reading a file that is being closed.
    """

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        hang_up = asyncio.create_task(self.listen_for_disconnect(receive))
        try:
            with suppress(Wheel2Error, OSError):  # Some servers report a hang-up as an `OSError`.
                await send({"type": "http.response.start", "status": self.status_code, "headers": self.raw_headers})
                async for piece in self.body_iterator:
                    if hang_up.done():
                        return
                    await send({"type": "http.response.body", "body": piece, "more_body": True})
                await send({"type": "http.response.body"})
        finally:
            hang_up.cancel()


async def reply(request: Request, body: Body, more_headers: dict[str, str] | None = None) -> Response:
    asked, etag = _combined(request.headers.items()), f'"{body.tag}"'
    headers = {**_ALWAYS, "etag": etag, "accept-ranges": "bytes"}
    if body.modified is not None:
        headers["last-modified"] = format_date_time(body.modified)
        headers["cache-control"] = "no-cache" if body.media_type in ("text/html", "application/json") else _FOR_A_MINUTE
    headers |= more_headers or {}
    if early := unmet_condition(asked, etag, body.modified):
        is_error = early != HTTPStatus.NOT_MODIFIED
        return Response(status_code=early, headers=headers | _NOT_TO_BE_KEPT if is_error else headers)
    if request.method == "HEAD":
        return Response(headers={**headers, "content-length": str(body.size)}, media_type=body.media_type)

    span = requested_range(asked, etag, body.size)
    if span is not None and not span:
        headers["content-range"] = f"bytes */{body.size}"
        return Response(status_code=HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE, headers=headers | _NOT_TO_BE_KEPT)
    await body.start()
    if span and await body.can_send(span):
        status = HTTPStatus.PARTIAL_CONTENT
        headers["content-range"] = f"bytes {span.start}-{span.stop - 1}/{body.size}"
    else:
        status, span = HTTPStatus.OK, range(body.size)

    headers["content-length"] = str(len(span))
    if isinstance(body, MemoryBody) and len(span) <= PIECE_SIZE:
        return Response(body.data[span.start : span.stop], status, headers, body.media_type)
    return Stream(body.pieces(span), status, headers, body.media_type)


def refusal(status: HTTPStatus, reason: str = "") -> Response:
    headers = dict(_NOT_TO_BE_KEPT)
    if status == HTTPStatus.SERVICE_UNAVAILABLE:
        headers["retry-after"] = "5"
    return PlainTextResponse(f"{reason or status.phrase}\n", status, headers)


def _combined(lines: Iterable[tuple[str, str]]) -> dict[str, str]:
    """The headers by name. Several lines with one name mean the same as one line with commas."""
    headers: dict[str, str] = {}
    for name, value in lines:
        headers[name] = f"{headers[name]}, {value}" if name in headers else value
    return headers


def unmet_condition(headers: Mapping[str, str], etag: str, modified: int | None = None) -> HTTPStatus | None:
    """The status that ends a conditional request early, if there is one. A date counts only where no tag is given."""
    if "if-match" in headers:
        if headers["if-match"] != "*" and etag not in _TAG.findall(headers["if-match"]):
            return HTTPStatus.PRECONDITION_FAILED
    elif _is_later(modified, headers.get("if-unmodified-since")):
        return HTTPStatus.PRECONDITION_FAILED
    if "if-none-match" in headers:
        tags = [tag.removeprefix("W/") for tag in _TAG.findall(headers["if-none-match"])]
        if headers["if-none-match"] == "*" or etag in tags:
            return HTTPStatus.NOT_MODIFIED
    elif _is_later(modified, headers.get("if-modified-since")) is False:
        return HTTPStatus.NOT_MODIFIED
    return None


def _is_later(modified: int | None, date: str | None) -> bool | None:
    """None if either is missing, or if `date` is not one date."""
    if modified is None or date is None or date.count(",") > 1:
        return None
    try:
        moment = parsedate_to_datetime(date)
    except (ValueError, OverflowError):
        return None
    return modified > moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def requested_range(headers: Mapping[str, str], etag: str, size: int) -> range | None:
    """The bytes that are asked for, which are none if they lie past the end. None stands for the whole file.

    A server may ignore any `Range`. This one ignores a malformed one and a list of several, which no installer sends.
    A date in `If-Range` never matches, because a file can be replaced twice in one second.
    """
    match = _RANGE.fullmatch(headers.get("range", ""))
    if not match or not size or headers.get("if-range", etag) != etag:
        return None
    first, last = match.groups()
    if not first:
        return range(max(size - int(last), 0), size) if last else None
    if not last:
        return range(int(first), size)
    return range(int(first), min(int(last) + 1, size)) if int(first) <= int(last) else None


def acceptable(accept: str, offers: Sequence[str]) -> list[str]:
    """The media types of `offers` that the client takes, best first. One that it names beats one that a `*` covers."""
    weights = {}
    for item in (accept.strip() or "*/*").split(","):
        name = item.partition(";")[0].strip().lower().replace(".simple.latest+", ".simple.v1+")
        weight = _WEIGHT.search(item)
        weights[name] = float(weight[1]) if weight else 1.0

    def rank(offer: str) -> tuple[float, bool]:
        patterns = offer, offer.partition("/")[0] + "/*", "*/*"
        return next((weights[pattern] for pattern in patterns if pattern in weights), 0.0), offer in weights

    return sorted((offer for offer in offers if rank(offer)[0] > 0), key=rank, reverse=True)
