"""Writing a static simple index for a folder of wheels and sdists.

A file is on disk before anything links to it, and is removed only after the links to it: metadata files come first,
then the pages of the projects, then the list of projects.
"""

import os
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial

from ..._errors import OperationError, Wheel2Error, os_errors, quote
from ..._findings import Finding, finding_of
from ..._support.input import StrPath
from ..._support.pool import job_count, ordered_map
from ..._support.progress import Progress
from ..._support.search import find_wheels
from ...codec import Limits
from ...codec._limits import DEFAULT_LIMITS
from ..sources import read_metadata
from . import contents, pages
from .ledger import Ledger
from .listing import Listing, sha256_of
from .site import Site
from .wheels import examine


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
    for found in find_wheels([os.path.abspath(site.root)], contents.SUFFIXES):
        path = os.path.relpath(found.path, site.root).replace(os.sep, "/")
        if path != "." and not all(map(contents.is_searched, path.split("/"))):
            continue
        if not found.error or path in site.ledger.wheels:  # If the error lasts, reading the file meets it again.
            if contents.is_candidate(os.path.basename(path)):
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
