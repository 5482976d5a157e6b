"""Moving a tree into a folder that others share: all of it or nothing, and without replacing anything.

A directory that is not there yet moves in one rename. Since no move replaces anything, to undo one is to remove what
it brought.
"""

import errno
import os
import shutil
from collections.abc import Container
from contextlib import suppress

from ..._errors import OperationError, os_errors, quote
from ..._support.disk import look
from ..._support.output import temporary_name
from ..._tree.staging import remove_tree

Move = tuple[str, str]
#: Where each move went, and the identity of what it moved. A row is written before its move, so none is missed.
Journal = list[tuple[str, os.stat_result]]


def move_in(tree: str, folder: str, *, last: str, dispensable: Container[str]) -> None:
    """Move what `tree` holds into `folder`. The `dispensable` files give way to whatever is there.

    `last` moves last. With that the `.dist-info`, not even a kill leaves a package that looks whole and is not.
    """
    journal: Journal = []

    def plan(move: Move) -> list[Move]:
        """The moves are made from the end of this list."""
        return sorted(_plan(move, dispensable), key=lambda move: not _holds(move[0], last))

    moves = plan((tree, folder))
    try:
        while moves:
            source, destination = moves.pop()
            with os_errors(destination):
                try:
                    _move(source, destination, journal)
                except OSError:
                    if not os.path.lexists(destination):
                        raise
                    moves += plan((source, destination))  # Another install has got there since we looked.
    except BaseException:
        for destination, identity in reversed(journal):
            with suppress(OSError):
                if os.path.samestat(os.lstat(destination), identity):
                    _remove(destination)
        raise


def _plan(top: Move, dispensable: Container[str]) -> list[Move]:
    """The fewest moves that do it. Raises if something is in the way."""
    moves, pending = [], [top]
    for source, destination in pending:
        if not os.path.lexists(destination):
            moves.append((source, destination))
        elif os.path.isdir(source) and os.path.isdir(destination) and not _is_dist_info(source):
            pending += _moves_within(source, destination)
        elif source not in dispensable and not _same_bytes(source, destination):
            hint = "uninstall the package that it belongs to, or use another environment"
            raise OperationError("file-conflict", f"{quote(destination)} is already there, and differs", hint=hint)
    return moves


def _holds(folder: str, path: str) -> bool:
    return (path + os.sep).startswith(folder + os.sep)


def _is_dist_info(path: str) -> bool:
    """Such a folder is never shared: a file added to one would speak for another package."""
    return path.lower().endswith(".dist-info")


def _same_bytes(one: str, other: str) -> bool:
    if not (os.path.isfile(one) and os.path.isfile(other)):
        return False
    with open(one, "rb") as first, open(other, "rb") as second:
        while (piece := first.read(1 << 18)) == second.read(1 << 18):
            if not piece:
                return True
    return False


def _move(source: str, destination: str, journal: Journal) -> None:
    journal.append((destination, os.lstat(source)))
    if os.path.isfile(source) and not os.path.islink(source):
        with suppress(OSError):  # Not every file system has hard links.
            os.link(source, destination)  # Unlike a rename, this never replaces a file.
            return
    if look(destination, follow=False):
        raise FileExistsError
    try:
        os.rename(source, destination)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        _move_by_copy(source, destination, journal)


def _move_by_copy(source: str, destination: str, journal: Journal) -> None:
    """For a part of the environment that is on another file system."""
    aside = os.path.join(os.path.dirname(destination), temporary_name())
    try:
        _copy_tree(source, aside)
        _move(aside, destination, journal)
    finally:
        with suppress(OSError):
            _remove(aside)


def _copy_tree(top: str, copy: str) -> None:
    """Unlike `shutil.copytree`, this copes with any depth. Times are kept, since bytecode records them."""
    pending = [(top, copy)]
    while pending:
        source, destination = pending.pop()
        if _is_folder(source):
            os.mkdir(destination)
            pending += _moves_within(source, destination)
        else:
            shutil.copy2(source, destination, follow_symlinks=False)


def _moves_within(source: str, destination: str) -> list[Move]:
    return [(os.path.join(source, name), os.path.join(destination, name)) for name in sorted(os.listdir(source))]


def _is_folder(path: str) -> bool:
    return os.path.isdir(path) and not os.path.islink(path)


def _remove(path: str) -> None:
    if _is_folder(path):
        remove_tree(path)
    else:
        os.unlink(path)
