"""The web application, which routes each request to a page or a file. Redirects are relative to the request."""

import re
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from http import HTTPStatus
from urllib.parse import quote, unquote

from starlette.applications import Starlette
from starlette.convertors import PathConvertor, register_url_convertor
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.routing import Route
from starlette.types import Receive, Scope, Send

from ...._errors import Wheel2Error
from ...._zip import deflate
from ....codec import Limits
from ....codec._header import normalize
from .. import pages
from . import log
from .cache import Cache
from .catalog import Catalog
from .downloads import Downloads
from .folder import Folder
from .listings import Listings
from .rebuilds import Rebuilds
from .replies import Body, on_thread, refusal, reply
from .simple import FIND_LINKS, OwnPages, SimpleIndex

_PAGE = re.compile(rf"{pages.FOLDER}(?:/(?P<project>[A-Za-z0-9][A-Za-z0-9._-]*))?(?P<slash>/?)")

_STATUS_BY_CODE = {
    "not-original": HTTPStatus.NOT_FOUND,
    "not-found": HTTPStatus.NOT_FOUND,
    "permission": HTTPStatus.FORBIDDEN,
    "busy": HTTPStatus.SERVICE_UNAVAILABLE,
}


class _AnyPath(PathConvertor):
    """Starlette's own `path` ends at a line break, which the name of a folder may hold."""

    regex = "(?s:.*)"


def build(folder: Folder, cache: Cache, jobs: int, limits: Limits) -> Starlette:
    if deflate.classic().slow:
        log.logger.warning("%s [slow-deflate]", deflate.SLOW_NOTICE)
    mirror = Mirror(folder, cache, jobs, limits)
    register_url_convertor("wheel2_path", _AnyPath())
    return Starlette(routes=[Route("/{path:wheel2_path}", mirror, methods=["GET", "HEAD"])], lifespan=mirror.lifespan)


class Mirror:
    def __init__(self, folder: Folder, cache: Cache, jobs: int, limits: Limits) -> None:
        listings = Listings(folder, cache, limits)
        self._folder = folder
        self._own_pages = OwnPages(folder)
        self._index = SimpleIndex(Catalog(folder.root, cache), self._own_pages, listings)
        self._rebuilds = Rebuilds(listings, cache, jobs, limits)
        self._downloads = Downloads(folder, listings, cache, self._rebuilds, limits)

    @asynccontextmanager
    async def lifespan(self, _: Starlette) -> AsyncIterator[None]:
        """An application that is mounted in another is not told of its start. It then starts with its first page."""
        await on_thread(self._index.start)
        yield
        self._index.close()
        await self._rebuilds.close()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request, body = Request(scope), None
        try:
            try:
                answer = await self._answer(request)
                if isinstance(answer, Body):
                    body = answer
                    scope[log.CACHE_KEY] = body.cache
                    answer = await reply(request, body)
            except Wheel2Error as error:
                # Only the code is sent, because the message may name paths of this machine.
                status = _STATUS_BY_CODE.get(error.code, HTTPStatus.INTERNAL_SERVER_ERROR)
                answer = refusal(status, f"{status.phrase} [{error.code}]")
            await answer(scope, receive, send)
        finally:
            if body:
                await body.close()

    async def _answer(self, request: Request) -> Response | Body:
        path = _path_of(request)
        page = _PAGE.fullmatch(path)
        project = normalize(page["project"] or "") if page else ""
        if page and page["slash"]:
            if project != (page["project"] or ""):
                return _redirect(request, f"../{project}/")
            return await self._index.answer(request, project)
        if body := await on_thread(self._find, path):
            return body
        if page:
            return _redirect(request, f"{project or pages.FOLDER}/")
        if not path:
            return await self._index.answer(request, FIND_LINKS)
        if await on_thread(self._folder.locate, f"{path}/{pages.HTML}"):
            return _redirect(request, quote(path.rpartition("/")[2], errors="surrogateescape") + "/")
        return refusal(HTTPStatus.NOT_FOUND)

    def _find(self, path: str) -> Body | None:
        if not path or path.endswith("/"):
            return self._downloads.find(path + pages.HTML)
        if not path.endswith((".whl.metadata", ".whl2.metadata")):
            return self._downloads.find(path)
        # The reply must match the hash on the page. Our pages go by the wheel, beside which an old file may lie.
        if self._own_pages.are_complete():
            return self._downloads.find(path) or self._downloads.metadata(path)
        return self._downloads.metadata(path) or self._downloads.find(path)


def _path_of(request: Request) -> str:
    """The path below the application's prefix. The server has spoilt a name that is not UTF-8, so that is redone."""
    path: str = request.path_params["path"]
    raw_path = request.scope.get("raw_path")
    if "\N{REPLACEMENT CHARACTER}" not in path or not raw_path:
        return path
    parts = unquote(raw_path, errors="surrogateescape").split("/")
    return "/".join(parts[-1 - path.count("/") :])


def _redirect(request: Request, target: str) -> Response:
    query = request.scope["query_string"].decode("latin-1")
    return RedirectResponse(f"{target}?{query}" if query else target, HTTPStatus.MOVED_PERMANENTLY)
