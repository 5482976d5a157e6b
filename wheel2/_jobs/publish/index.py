"""Writing a static simple index for a folder of wheels and sdists.

A file is on disk before anything links to it, and is removed only after the links to it: metadata files come first,
then the pages of the projects, then the list of projects.
"""

from __future__ import annotations

import errno
import os
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial

from ..._errors import OperationError, Wheel2Error, os_errors, quote
from ..._findings import Finding, finding_of
from ..._support.content import Progress
from ..._support.disk import look
from ..._support.input import StrPath, changed, file_sha256
from ..._support.output import new_file
from ..._support.pool import job_count, ordered_map
from ..._support.search import find_wheels
from ...codec import Limits
from ...codec._limits import DEFAULT_LIMITS
from ..sources import read_metadata
from . import pages
from .ledger import Ledger, is_link, is_page, is_regular, require_plain_folder
from .listing import SUFFIXES, Listing, examine, is_candidate, is_searched, sha256_of

_MEND = "run `wheel2 index` without --check"
_MEND_BY_FORCE = "run `wheel2 index --force`"

# Windows has no error number for a name that is longer.
_LONGEST_NAME = 255


@dataclass(frozen=True)
class IndexReport:
    """Paths are relative to the folder, with `/` between their parts."""

    #: How many projects and wheels the index lists.
    projects: int
    wheels: int
    written: tuple[str, ...]
    removed: tuple[str, ...]
    #: Each has as its `path` the file that it is about.
    problems: tuple[Finding, ...]
    #: How many sdists it lists.
    sdists: int = 0


@os_errors()
def write_index(
    directory: StrPath,
    *,
    check: bool = False,
    force: bool = False,
    jobs: int | None = None,
    limits: Limits = DEFAULT_LIMITS,
    progress: Progress | None = None,
) -> IndexReport:
    """Index the wheels and sdists below `directory`: pages in `simple/`, and a `.metadata` file beside each wheel.

    New and changed wheels are validated, and only what is missing or out of date is written. A bad file is left out
    and becomes one of the `problems`. So does a file in the way that no earlier run wrote, unless `force` is set.
    With `check`, every wheel is read again, nothing is written, and each file that would be is a problem.
    `progress` counts files. Raises only if the folder as a whole cannot be indexed.
    """
    root, jobs = os.fspath(directory), job_count(jobs)
    os.scandir(root).close()  # To fail in the system's words if it is not a folder that can be read.
    ledger = Ledger(root, force=force)
    site = Site(root, ledger, check=check, force=force)
    # Those that were there before go first, so that a newcomer cannot take over a published file name.
    ranks = {path: rank for rank, path in enumerate(ledger.wheels)}
    paths = sorted(dict.fromkeys(_find(site)), key=lambda path: ranks.get(path, len(ranks)))
    if not (paths or site.problems or ledger.exists):
        raise OperationError("not-found", f"{quote(root)}: the folder holds no .whl or .whl2 files, and no sdists")
    try:
        listings = _list_files(site, paths, {} if check else {**ledger.wheels}, jobs, limits, progress)
        projects = defaultdict(list)
        for listing in listings:
            projects[listing.project].append(listing)
        for path, page in pages.render(projects):
            with site.attempt(path):
                site.put(path, sha256_of(page), partial(bytes, page))
        site.remove_the_rest()
    finally:  # After an interruption too, or the next run would take what was written for somebody else's.
        if not check:
            ledger.save()
    sdist_count = sum(listing.is_sdist for listing in listings)
    outcome = tuple(site.written), tuple(site.removed), tuple(site.problems)
    return IndexReport(len(projects), len(listings) - sdist_count, *outcome, sdists=sdist_count)


def _find(site: Site) -> Iterator[str]:
    for found in find_wheels([os.path.abspath(site.root)], SUFFIXES):
        path = os.path.relpath(found.path, site.root).replace(os.sep, "/")
        if path != "." and not all(map(is_searched, path.split("/"))):
            continue
        if not found.error or path in site.ledger.wheels:  # If the error lasts, reading the file meets it again.
            if is_candidate(os.path.basename(path)):
                yield path
        elif found.error.code != "not-found":  # The last wheel may have been removed, and the index must say so.
            site.problem(path, found.error)
            # That a folder cannot be listed does not mean that its wheels are gone.
            yield from (known for known in site.ledger.wheels if path == "." or known.startswith(f"{path}/"))


def _list_files(
    site: Site, paths: list[str], known: dict[str, Listing], jobs: int, limits: Limits, progress: Progress | None
) -> list[Listing]:
    def look_at(path: str) -> Listing | Finding | None:
        try:
            return examine(site.locate(path), path, known.get(path), limits)
        except Wheel2Error as error:
            return finding_of(error)

    by_name: dict[str, Listing] = {}
    sound = []
    with closing(ordered_map(look_at, paths, jobs)) as results:
        for done, (path, result) in enumerate(zip(paths, results, strict=True), 1):
            if isinstance(result, Finding):
                site.problem(path, result)
                # If the disk is at fault and not the file, what the last run said of it stands.
                is_unread = result.category == OperationError.category and result.code != "not-found"
                listing = site.ledger.wheels.get(path) if is_unread else None
            else:
                listing = result
            if listing and (first := by_name.get(listing.filename, listing)).sha256 != listing.sha256:
                message = f"{quote(first.path)} has the same name and other bytes"
                site.problem(
                    path, OperationError("index-duplicate", message, hint="remove one, or give it a build tag")
                )
            elif listing:
                sound.append(path)
                site.ledger.wheels[path] = listing
                by_name.setdefault(listing.filename, _with_metadata_file(site, listing, limits))
            if progress:
                progress(done, len(paths))
    site.ledger.wheels = {path: site.ledger.wheels[path] for path in sound}
    return list(by_name.values())


def _with_metadata_file(site: Site, listing: Listing, limits: Limits) -> Listing:
    """The listing as it may be announced: without its metadata if that file cannot be had as it should be."""
    path = f"{listing.path}.metadata"
    if listing.metadata_sha256 and site.has_room_for(path):
        with site.attempt(path):
            site.put(path, listing.metadata_sha256, partial(read_metadata, site.locate(listing.path), limits=limits))
            return listing
    return listing._replace(metadata_sha256="")


class Site:
    """The files of an index, to be brought up to date or only checked. Paths are relative to `root`, with `/`.

    A file is ours if it still has the bytes that the ledger says we gave it. No other is replaced or removed unforced.
    """

    def __init__(self, root: str, ledger: Ledger, *, check: bool, force: bool) -> None:
        self.root = root
        self.ledger = ledger
        self._check = check
        self._force = force
        self._wanted: set[str] = set()
        self.written: list[str] = []
        self.removed: list[str] = []
        self.problems: list[Finding] = []

    def locate(self, path: str) -> str:
        return os.path.join(self.root, *path.split("/"))

    def problem(self, path: str, cause: Wheel2Error | Finding) -> None:
        finding = finding_of(cause) if isinstance(cause, Wheel2Error) else cause
        message = str(finding).removeprefix(f"{quote(self.locate(path))}: ")
        self.problems.append(replace(finding, message=message, offset=None, chunk=None, path=path, occurrences=1))

    def has_room_for(self, path: str) -> bool:
        """False if no run could ever write this file: its name is too long, or it would lie behind a link."""
        try:
            look(self.locate(path), follow=False)
            return len(os.path.basename(path)) <= _LONGEST_NAME and not any(map(is_link, self._folders_above(path)))
        except OSError as error:  # Any other error is for `put` to report.
            return error.errno != errno.ENAMETOOLONG and len(os.path.basename(path)) <= _LONGEST_NAME

    @contextmanager
    def attempt(self, path: str) -> Iterator[None]:
        """An error in the `with` block becomes a problem with `path`, and the run goes on."""
        try:
            with os_errors():
                yield
        except Wheel2Error as error:
            self.problem(path, error)

    def put(self, path: str, digest: str, make: Callable[[], bytes]) -> None:
        """See that the file has this SHA-256. `make` is called only if it must be written."""
        self._wanted.add(path)
        file, found = self.locate(path), self._digest(path)
        if found == digest:
            # Nobody else writes just these pages, whereas a mirror may well have brought its own metadata files.
            if is_page(path):
                self.ledger.written[path] = digest
            return
        if self._check:
            code, message = (
                ("index-wrong", "it does not match the wheels") if found else ("index-missing", "no such file")
            )
            self.problem(path, OperationError(code, message, hint=self._remedy(path, found)))
            return
        self._require_ours(path, found)
        data = make()
        if sha256_of(data) != digest:
            raise changed(path.removesuffix(".metadata"))
        if is_link(file):  # It may lead to a folder or a device, and `new_file` would go by that.
            os.unlink(file)
        elif found and not is_regular(file):
            raise OperationError("exists", "it is not a regular file", hint="move it away")
        with new_file(file, force=found is not None) as output:
            output.write(data)
        self.ledger.written[path] = digest
        self.written.append(path)

    def remove_the_rest(self) -> None:
        """Remove what earlier runs wrote and this one has not put, pages first."""
        for path in sorted(self.ledger.written.keys() - self._wanted, key=lambda path: (not is_page(path), path)):
            with self.attempt(path):
                self._remove(path)

    def _remove(self, path: str) -> None:
        found = self._digest(path)
        if found and self._check:
            raise OperationError("index-stale", "it belongs to no listed wheel", hint=self._remedy(path, found))
        if found:
            self._require_ours(path, found)
            os.unlink(self.locate(path))
            self.removed.append(path)
            if is_page(path):
                with suppress(OSError):  # It stays while anything else is in it.
                    os.rmdir(os.path.dirname(self.locate(path)))
        del self.ledger.written[path]

    def _digest(self, path: str) -> str | None:
        """The file's SHA-256, None if nothing is there, and something else for what is not a file."""
        for folder in self._folders_above(path):
            require_plain_folder(folder)
        file = self.locate(path)
        if is_regular(file):
            return file_sha256(file).hex()
        return "not a file" if look(file, follow=False) else None

    def _folders_above(self, path: str) -> list[str]:
        parts = path.split("/")
        return [os.path.join(self.root, *parts[:depth]) for depth in range(1, len(parts))]

    def _is_foreign(self, path: str, found: str | None) -> bool:
        return found not in (None, self.ledger.written.get(path)) or is_link(self.locate(path))

    def _remedy(self, path: str, found: str | None) -> str:
        return _MEND_BY_FORCE if self._is_foreign(path, found) else _MEND

    def _require_ours(self, path: str, found: str | None) -> None:
        if self._is_foreign(path, found) and not self._force:
            origin = (
                "it has been changed since wheel2 wrote it"
                if path in self.ledger.written
                else "wheel2 did not write it"
            )
            raise OperationError("exists", f"it does not match the wheels, and {origin}")
