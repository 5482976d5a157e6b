"""This answers for `/simple/` and `/simple/PROJECT/`, with the folder's own pages or with pages made on the spot."""

import asyncio
import weakref
from collections.abc import AsyncIterator
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from http import HTTPStatus

from starlette.requests import Request
from starlette.responses import Response

from ...._errors import OperationError, os_errors
from .. import pages
from ..listing import Listing
from .catalog import Catalog
from .headers import acceptable
from .listings import Listings
from .own_pages import MEDIA_TYPES, V1_JSON, OwnPages
from .replies import PATIENCE, MemoryBody, Stream, refusal, reply

_HEADERS = {"vary": "Accept", "cache-control": "no-cache"}

# A page may have gigabytes to hash the first time, and that must not keep other pages waiting.
_THREADS = 32


class SimpleIndex:
    """The project "" stands for the list of projects."""

    def __init__(self, catalog: Catalog, own_pages: OwnPages, listings: Listings) -> None:
        self._own_pages = own_pages
        self._listings = listings
        self._catalog = catalog
        self._threads = ThreadPoolExecutor(_THREADS, "wheel2-page")
        self._in_the_making: dict[tuple[str, tuple[str, ...]], asyncio.Future[MemoryBody | HTTPStatus]] = {}
        self._is_closed = False
        weakref.finalize(self, self._catalog.close)  # A mounted application is never told that it has ended.

    def start(self) -> None:
        if not self._own_pages.are_complete():
            self._catalog.start()

    def close(self) -> None:
        self._is_closed = True
        self._catalog.close()
        self._threads.shutdown(wait=False, cancel_futures=True)

    async def answer(self, request: Request, project: str) -> Response:
        wanted = tuple(acceptable(request.headers.get("accept", ""), MEDIA_TYPES))
        if not wanted:
            return refusal(HTTPStatus.NOT_ACCEPTABLE, f"This page comes as {', '.join(MEDIA_TYPES)}.")
        making = self._share(project, wanted)
        await asyncio.wait([making], timeout=PATIENCE)
        if making.done():
            page = making.result()
            return refusal(page) if isinstance(page, HTTPStatus) else await reply(request, page, _HEADERS)
        if not (self._catalog.ready.is_set() and self._catalog.paths_of(project)):
            return refusal(HTTPStatus.SERVICE_UNAVAILABLE, "The folder is still being read.")
        return Stream(_padded(making, wanted[0]), headers=_HEADERS, media_type=wanted[0])

    def _share(self, project: str, wanted: tuple[str, ...]) -> asyncio.Future[MemoryBody | HTTPStatus]:
        key = project, wanted
        if key not in self._in_the_making:
            making = asyncio.get_running_loop().run_in_executor(self._threads, self._make, project, wanted)
            making.add_done_callback(lambda _: self._in_the_making.pop(key))
            self._in_the_making[key] = making
        return self._in_the_making[key]

    @os_errors()
    def _make(self, project: str, wanted: tuple[str, ...]) -> MemoryBody | HTTPStatus:
        if own := self._own_pages.of(project):
            media_type = next((media_type for media_type in wanted if media_type in own), None)
            if media_type is None:
                return HTTPStatus.NOT_ACCEPTABLE
            return MemoryBody(self._own_pages.read(own[media_type]), media_type)
        if self._own_pages.are_complete():
            return HTTPStatus.NOT_FOUND

        self._catalog.start()
        if not self._catalog.ready.wait(PATIENCE):
            return HTTPStatus.SERVICE_UNAVAILABLE
        if not project:
            return _root_page(self._catalog.projects(), wanted[0])
        paths = self._catalog.paths_of(project)
        return _project_page(project, self._list(paths), wanted[0]) if paths else HTTPStatus.NOT_FOUND

    def _list(self, paths: list[str]) -> tuple[Listing, ...]:
        """Of several files with one name, the first that can be listed."""
        by_name: dict[str, Listing] = {}
        for path in paths:
            if self._is_closed:
                raise OperationError("busy", "the server is stopping")
            filename = path.rpartition("/")[2]
            if filename not in by_name and (listing := self._listings.find(path)):
                by_name[filename] = listing
        return tuple(by_name.values())


@lru_cache(maxsize=len(MEDIA_TYPES))
def _root_page(projects: tuple[str, ...], media_type: str) -> MemoryBody:
    return MemoryBody(pages.root_page(projects, as_json=media_type == V1_JSON), media_type)


@lru_cache(maxsize=256)
def _project_page(project: str, listings: tuple[Listing, ...], media_type: str) -> MemoryBody:
    return MemoryBody(pages.project_page(project, listings, as_json=media_type == V1_JSON), media_type)


async def _padded(making: asyncio.Future[MemoryBody | HTTPStatus], media_type: str) -> AsyncIterator[bytes]:
    """Blank lines, which both HTML and JSON allow in front, keep a client waiting for a page that takes long."""
    while not making.done():
        yield b"\n"
        await asyncio.wait([making], timeout=PATIENCE)
    page = making.result()
    if isinstance(page, HTTPStatus) or page.media_type != media_type:
        raise OperationError("input-changed", "the page is no longer what was announced")
    yield page.data
