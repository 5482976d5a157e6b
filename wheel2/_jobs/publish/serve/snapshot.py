"""A large mirror's catalog, kept in the cache so that a restart can answer before it has listed the mirror."""

import json
from collections.abc import Mapping
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from ...._errors import Wheel2Error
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


def load(cache: Cache, root: str) -> dict[str, Seen]:
    """Empty unless all that was saved is sound. Without a snapshot, a restart is only slower."""
    folders: dict[str, Seen] = {}
    rest = b""
    with suppress(Wheel2Error, ValueError, TypeError, AttributeError):
        if entry := cache.open(_key(root)):
            with entry:
                for piece in entry.pieces():
                    *lines, rest = (rest + piece).split(b"\n")
                    for line in lines:
                        folders |= {folder: Seen(*map(tuple, seen)) for folder, seen in json.loads(line).items()}
        return {} if rest else folders
    return {}


def _key(root: str) -> str:
    return f"catalog 2 of {root}"
