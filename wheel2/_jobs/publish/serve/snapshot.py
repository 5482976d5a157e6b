"""This keeps the catalog of a large mirror in the cache, so that a restart can answer before it has listed it."""

import json
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import NamedTuple

from ...._support.spool import Spool
from .cache import Cache

# Each line of the file holds this many folders. One JSON text for all would double the server's memory.
_FOLDERS_PER_LINE = 1000


class Seen(NamedTuple):
    """What one folder held. A converted wheel goes by the name of its zip."""

    #: Its inode and times. Empty if the folder must be listed again, whatever those say.
    stamp: tuple[int, ...] = ()
    folders: tuple[str, ...] = ()
    files: tuple[str, ...] = ()


def save(cache: Cache, root: str, folders: Mapping[str, Seen]) -> None:
    remaining = iter(folders.items())
    with Spool() as spool:
        while some := dict(islice(remaining, _FOLDERS_PER_LINE)):
            spool.append(json.dumps(some).encode() + b"\n")
        cache.store(_key(root), spool.span(0, spool.size))


def load(cache: Cache, root: str) -> Iterator[tuple[str, Seen]]:
    """Yields nothing if nothing was saved. Raises `ValueError` if what was saved is damaged."""
    entry = cache.open(_key(root))
    if entry is None:
        return
    with entry:
        rest = b""
        for piece in entry.pieces():
            *lines, rest = (rest + piece).split(b"\n")
            for line in lines:
                for folder, (stamp, folders, files) in json.loads(line).items():
                    yield folder, Seen(tuple(stamp), tuple(folders), tuple(files))
    if rest:
        raise ValueError("the last line was cut short")


def _key(root: str) -> str:
    return f"catalog 1 of {root}"
