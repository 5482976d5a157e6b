"""The answers for `/`, `/simple/` and `/simple/PROJECT/`: the folder's own pages, or pages made on the spot."""

import asyncio
import threading
import weakref
from collections.abc import AsyncIterator, Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import lru_cache
from http import HTTPStatus
from typing import TypeVar, cast

from starlette.requests import Request
from starlette.responses import RedirectResponse, Response

from ...._errors import OperationError, Wheel2Error, os_errors
from .. import ledger, pages
from ..listing import Listing
from . import log
from .catalog import Catalog
from .folder import Folder
from .listings import Listings
from .replies import PATIENCE, MemoryBody, Stream, acceptable, refusal, reply

HTML, V1_HTML, V1_JSON = "text/html", "application/vnd.pypi.simple.v1+html", "application/vnd.pypi.simple.v1+json"
#: The first is for a client with no preference.
MEDIA_TYPES = HTML, V1_HTML, V1_JSON

# The names with `v1` are bandersnatch's.
_NAMES = {
    HTML: (pages.HTML, "index.v1_html"),
    V1_HTML: ("index.v1_html", pages.HTML),
    V1_JSON: ("index.v1_json", pages.JSON),
}

_HEADERS = {"vary": "Accept", "cache-control": "no-cache"}

# A page may have gigabytes to hash the first time, and that must not keep other pages waiting.
_THREADS = 32

#: In place of a project, this stands for the page at `/`, which links to every file.
FIND_LINKS = "/"
# That page has to read every file, so a folder with more than this is sent on to `simple/`.
_MOST_LINKS = 10_000

_Page = MemoryBody | HTTPStatus
_Fact = TypeVar("_Fact")


class OwnPages:
    """The pages that a folder has brought along, which know things that its files do not, such as yanks.

    The project "" stands for the list of projects. The methods block.
    """

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        #: By a page's path and a question about it, the page's stamp and the answer.
        self._facts: dict[tuple[str, object], tuple[str | None, object]] = {}
        #: The pages that are being sent, by path, stamp and media type, so that their clients share one copy.
        self._bodies = weakref.WeakValueDictionary[tuple[str, str | None, str], MemoryBody]()

    def are_complete(self) -> bool:
        """A folder with its own list of projects is a whole index, and is never searched for wheels."""
        return bool(self.of(""))

    def of(self, project: str) -> dict[str, str]:
        """The paths of the project's pages, by media type.

        Those of `wheel2 index` are passed over, because they do not list a converted zip. Only their `yanks` count.
        """
        found: dict[str, str] = {}
        for media_type, path in self._find("", project):
            if media_type not in found and not (self._folder.has(ledger.PATH) and self._ask(pages.is_ours, path)):
                found[media_type] = path
        return found

    def yanks(self, project: str, listings: Iterable[Listing]) -> pages.Yanks:
        """What the project's pages mark as yanked, be they at the top or in a mirror that lies further down.

        A mirror has its pages in `simple/`, beside the `packages/` that holds its files.
        """
        mirrors = (listing.path.rpartition("/packages/")[0] for listing in listings)
        tops = sorted({"", *(f"{mirror}/" for mirror in mirrors if mirror)})
        paths = dict.fromkeys(path for top in tops for _, path in self._find(top, project))
        return tuple(yank for path in paths for yank in self._ask(pages.yanks_on, path))

    def body(self, path: str, media_type: str) -> MemoryBody:
        key = path, self._folder.stamp_of_either(path), media_type
        return self._bodies.get(key) or self._bodies.setdefault(key, MemoryBody(self._read(path), media_type))

    def _find(self, top: str, project: str) -> list[tuple[str, str]]:
        """The media type and the path of each page, the best first."""
        if not self._folder.has(top + pages.FOLDER):
            return []
        # With `hash-index`, bandersnatch groups the projects by their first letter.
        for place in (f"{project}/", f"{project[0]}/{project}/") if project else ("",):
            folder = f"{top}{pages.FOLDER}/{place}"
            possible = ((media_type, folder + name) for media_type, names in _NAMES.items() for name in names)
            if found := [(media_type, path) for media_type, path in possible if self._folder.locate(path)]:
                return found
        return []

    def _read(self, path: str) -> bytes:
        file = self._folder.open(path)
        if file is None:
            raise OperationError("not-found", "the page has just been removed")
        try:
            return file.read(0, file.size)
        except Wheel2Error as error:
            log.warn("serve", path, error)
            raise
        finally:
            file.release()

    def _ask(self, question: Callable[[bytes], _Fact], path: str) -> _Fact:
        """The answer is remembered until the page changes."""
        key, stamp = (path, question), self._folder.stamp_of_either(path)
        if key not in self._facts or self._facts[key][0] != stamp:
            page = self._read(path)
            try:
                self._facts[key] = stamp, question(page)
            except Wheel2Error as error:
                log.warn("serve", path, error)
                raise
        return cast(_Fact, self._facts[key][1])


class _Run:
    """What lasts from a start of the server to its stop."""

    def __init__(self) -> None:
        self.threads = ThreadPoolExecutor(_THREADS, "wheel2-page")
        self.in_the_making: dict[tuple[str, tuple[str, ...]], asyncio.Future[_Page]] = {}
        self.stop = threading.Event()


class SimpleIndex:
    """The project "" stands for the list of projects. The disk is touched only on threads."""

    def __init__(self, catalog: Catalog, own_pages: OwnPages, listings: Listings) -> None:
        self._own_pages = own_pages
        self._listings = listings
        self._catalog = catalog
        self._run = _Run()
        weakref.finalize(self, self._catalog.close)  # A mounted application is never told that it has ended.

    def start(self) -> None:
        """Begin to search the folder before the first page is asked for."""
        self._run.threads.submit(self._look_ahead, self._run.stop)

    def close(self) -> None:
        """Give up the pages that are being made. The index can be started again."""
        run, self._run = self._run, _Run()
        run.stop.set()
        run.threads.shutdown(wait=False, cancel_futures=True)
        self._catalog.close()

    async def answer(self, request: Request, project: str) -> Response:
        wanted = tuple(acceptable(",".join(request.headers.getlist("accept")), MEDIA_TYPES))
        if not wanted and project == FIND_LINKS:
            return _to_the_index()
        if not wanted:
            return refusal(HTTPStatus.NOT_ACCEPTABLE, f"This page comes as {', '.join(MEDIA_TYPES)}.")
        making = self._share(project, wanted)
        await asyncio.wait([making], timeout=PATIENCE)
        if making.done():
            page = making.result()
            if page is HTTPStatus.FOUND:
                return _to_the_index()
            return refusal(page) if isinstance(page, HTTPStatus) else await reply(request, page, _HEADERS)
        # A reply of unknown length goes out in chunks, which HTTP/1.0 does not have.
        can_pad = request.scope.get("http_version") != "1.0"
        if not (
            can_pad and self._catalog.ready.is_set() and (project == FIND_LINKS or self._catalog.paths_of(project))
        ):
            return refusal(HTTPStatus.SERVICE_UNAVAILABLE, "The folder is still being read.")
        return Stream(_padded(making, wanted[0]), headers=_HEADERS, media_type=wanted[0])

    def _look_ahead(self, stop: threading.Event) -> None:
        with suppress(Wheel2Error):  # It is in the log, and each request for a page tries again.
            if not (self._own_pages.are_complete() or stop.is_set()):
                self._catalog.start()

    def _share(self, project: str, wanted: tuple[str, ...]) -> asyncio.Future[_Page]:
        run, key = self._run, (project, wanted)

        def forget(making: asyncio.Future[_Page]) -> None:
            del run.in_the_making[key]
            if not making.cancelled():
                making.exception()  # Or asyncio would log it with a traceback, if every client has left.

        if key not in run.in_the_making:
            making = asyncio.get_running_loop().run_in_executor(run.threads, self._make, project, wanted, run.stop)
            making.add_done_callback(forget)
            run.in_the_making[key] = making
        return run.in_the_making[key]

    @os_errors()
    def _make(self, project: str, wanted: tuple[str, ...], stop: threading.Event) -> _Page:
        if project != FIND_LINKS and (own := self._own_pages.of(project)):
            media_type = next((media_type for media_type in wanted if media_type in own), None)
            if media_type is None:
                return HTTPStatus.NOT_ACCEPTABLE
            return self._own_pages.body(own[media_type], media_type)
        if self._own_pages.are_complete():
            return HTTPStatus.FOUND if project == FIND_LINKS else HTTPStatus.NOT_FOUND

        if not stop.is_set():
            self._catalog.start()
        if not self._catalog.ready.wait(PATIENCE):
            return HTTPStatus.SERVICE_UNAVAILABLE
        if project == FIND_LINKS:
            return self._find_links(wanted[0], stop)
        if not project:
            confirmed = [name for name in self._catalog.doubtful_projects() if self._list(name, stop)]
            return _root_page((*self._catalog.projects(), *confirmed), wanted[0])
        listings = self._list(project, stop)
        # A project whose wheels are all bad is still ours, and a 404 would send an installer to another index.
        if listings or any(path.endswith(".whl") for path in self._catalog.paths_of(project)):
            return _project_page(project, listings, self._own_pages.yanks(project, listings), wanted[0])
        return HTTPStatus.SERVICE_UNAVAILABLE if self._catalog.has_gaps() else HTTPStatus.NOT_FOUND

    def _find_links(self, media_type: str, stop: threading.Event) -> _Page:
        if self._catalog.count() > _MOST_LINKS:
            return HTTPStatus.FOUND
        projects = sorted([*self._catalog.projects(), *self._catalog.doubtful_projects()])
        listed = {project: self._list(project, stop) for project in projects}
        yanks = tuple(yank for project in projects for yank in self._own_pages.yanks(project, listed[project]))
        listings = [listing for project in projects for listing in listed[project]]
        return MemoryBody(pages.find_links_page(listings, yanks, as_json=media_type == V1_JSON), media_type)

    def _list(self, project: str, stop: threading.Event) -> tuple[Listing, ...]:
        """Of several files with one name, the first that can be listed."""
        by_name: dict[str, Listing] = {}
        for path in self._catalog.paths_of(project):
            filename = path.rpartition("/")[2]
            listing = None if filename in by_name else self._listings.find(path, stop)
            if listing and listing.project == project:
                by_name[filename] = listing
        return tuple(by_name.values())


def _to_the_index() -> Response:
    return RedirectResponse(f"{pages.FOLDER}/", HTTPStatus.FOUND)


@lru_cache(maxsize=len(MEDIA_TYPES))
def _root_page(projects: tuple[str, ...], media_type: str) -> MemoryBody:
    return MemoryBody(pages.root_page(projects, as_json=media_type == V1_JSON), media_type)


@lru_cache(maxsize=256)
def _project_page(project: str, listings: tuple[Listing, ...], yanks: pages.Yanks, media_type: str) -> MemoryBody:
    return MemoryBody(pages.project_page(project, listings, yanks, as_json=media_type == V1_JSON), media_type)


async def _padded(making: asyncio.Future[_Page], media_type: str) -> AsyncIterator[bytes]:
    """Blank lines, which both HTML and JSON allow in front, keep a client waiting for a page that takes long."""
    while not making.done():
        yield b"\n"
        await asyncio.wait([making], timeout=PATIENCE)
    page = making.result()
    if isinstance(page, HTTPStatus) or page.media_type != media_type:
        raise OperationError("input-changed", "the page is no longer what was announced")
    yield page.data
