"""Building a folder aside, so that it appears whole or not at all."""

import hashlib
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from .._errors import OperationError, os_errors, quote
from .._support.disk import remove_file
from .._support.output import make_folders, temporary_name

# While this is in a folder, another run is moving its files in.
_CLAIM = ".wheel2-claim.part"


@contextmanager
def scratch_folder(parent: str) -> Iterator[str]:
    """A new folder in `parent` that only this user can enter. It is removed afterwards, with whatever it holds."""
    scratch = os.path.join(parent, temporary_name())
    with os_errors(parent):
        os.mkdir(scratch, 0o700)
    try:
        yield scratch
    finally:
        remove_tree(scratch)


def remove_tree(top: str) -> None:
    """As much as can be removed. Unlike `shutil.rmtree` before Python 3.12, it copes with any depth."""
    # Depth first, so that only the folders along one branch are remembered. A folder comes up again once it is empty.
    pending = [(top, False)]
    while pending:
        folder, is_emptied = pending.pop()
        if is_emptied:
            with suppress(OSError):
                os.rmdir(folder)
            continue
        pending.append((folder, True))
        with suppress(OSError), os.scandir(folder) as listing:
            for entry in list(listing):
                if entry.is_dir(follow_symlinks=False):
                    pending.append((entry.path, False))
                else:
                    with suppress(OSError):
                        remove_file(entry.path)


@contextmanager
def new_folder(path: str, *, force: bool = False, input: str | None = None) -> Iterator[str]:
    """Yield a folder to fill, whose contents appear at `path` if the `with` block ends well.

    `path` must be new or empty. With `force` it may also be an unpacked wheel, which is replaced.
    """
    with os_errors(path):
        real = os.path.realpath(path)
        parent = os.path.dirname(real)
        if _is_our_folder(_swap_folder(real)):  # A killed run left it.
            _end_swap(real)
        exists = os.path.lexists(real)
        replace = exists and _check_occupied(path, force, input)
        make_folders(parent)
        beside = not exists or replace or (os.access(parent, os.W_OK) and not os.path.ismount(real))
        with scratch_folder(parent if beside else real) as scratch:
            tree = os.path.join(scratch, "new")
            os.mkdir(tree)
            yield tree
            if replace:
                _swap(scratch, real)
            elif exists:
                _fill(tree, path, os.path.basename(scratch))
            else:
                _move_unless_taken(tree, real, path)


def _check_occupied(path: str, force: bool, input: str | None) -> bool:
    """Whether there is something at `path` that is to be replaced. Raises if it must stay."""
    if not os.path.isdir(path):
        raise OperationError("exists", f"{quote(path)} exists and is not a folder", hint="choose another folder")
    names = os.listdir(path)
    if not names:
        return False
    # A slip such as `-d . --force` must not cost someone their home, a project or an environment.
    inside = os.path.join(os.path.realpath(path), "")
    in_use = any(os.path.join(os.path.realpath(kept), "").startswith(inside) for kept in (".", input or "."))
    replaceable = not in_use and _is_unpacked_wheel(path, names)
    if replaceable and force:
        return True
    raise _not_empty(path, replaceable)


def _is_unpacked_wheel(path: str, names: list[str]) -> bool:
    """It has one `.dist-info`, which no installer wrote, and nothing at its top that `RECORD` does not know."""
    dist_infos = [os.path.join(path, name) for name in names if name.endswith(".dist-info")]
    if len(dist_infos) != 1 or os.path.lexists(os.path.join(dist_infos[0], "INSTALLER")):
        return False
    try:
        with open(os.path.join(dist_infos[0], "RECORD"), "rb") as record:
            listed = {os.fsdecode(row.rsplit(b",", 2)[0].strip(b'"').partition(b"/")[0]) for row in record}
        return not any(os.listdir(os.path.join(path, name)) for name in set(names) - listed)
    except OSError:
        return False


def _not_empty(path: str, replaceable: bool = False) -> OperationError:
    hint = None if replaceable else "choose a new or empty folder; --force replaces only an unpacked wheel"
    return OperationError("exists", f"{quote(path)} is not empty", hint=hint)


def _move_unless_taken(tree: str, target: str, path: str) -> None:
    try:
        os.rename(tree, target)
    except OSError:
        if os.path.lexists(target):  # Another run got there first.
            raise _not_empty(path) from None
        raise


def _swap(scratch: str, target: str) -> None:
    """Put the new tree in the place of `target`. That takes two renames, and a kill can come between them.

    So for that long the scratch folder, which holds both trees, has a name under which the next run finds it.
    """
    swap = _swap_folder(target)
    os.rename(scratch, swap)
    try:
        os.rename(target, os.path.join(swap, "old"))
        os.rename(os.path.join(swap, "new"), target)
    finally:
        _end_swap(target)


def _swap_folder(target: str) -> str:
    parent, name = os.path.split(target)
    return os.path.join(parent, f".wheel2-swap-{hashlib.sha256(os.fsencode(name)).hexdigest()[:12]}.part")


def _end_swap(target: str) -> None:
    """Move the old tree back if the new one never arrived, and remove the rest. A kill here is mended likewise."""
    swap = _swap_folder(target)
    old, new = os.path.join(swap, "old"), os.path.join(swap, "new")
    if os.path.isdir(old) and os.path.isdir(new) and not os.path.lexists(target):
        os.rename(old, target)
    # Under another name, so that a run which is still alive cannot move a half-removed tree into place.
    rest = os.path.join(os.path.dirname(target), temporary_name())
    with suppress(FileNotFoundError):
        os.rename(swap, rest)
    remove_tree(rest)


def _is_our_folder(path: str) -> bool:
    """In a shared place such as /tmp, somebody else could have put anything under a name that can be foreseen."""
    if os.path.islink(path) or not os.path.isdir(path):
        return False
    return sys.platform == "win32" or os.lstat(path).st_uid == os.geteuid()


def _fill(tree: str, path: str, scratch_name: str) -> None:
    """An existing folder stays the same folder: it may be a shell's current one, or have its own permissions."""
    claim = os.path.join(path, _CLAIM)
    _move_unless_taken(tree, claim, path)
    names: list[str] = []
    try:
        if set(os.listdir(path)) - {_CLAIM, scratch_name}:
            raise _not_empty(path)
        # With .dist-info last, a folder that a kill leaves half filled does not look like a wheel.
        names = sorted(os.listdir(claim), key=lambda name: name.endswith(".dist-info"))
        for name in names:
            os.rename(os.path.join(claim, name), os.path.join(path, name))
    except BaseException:
        for name in names:
            with suppress(OSError):
                os.rename(os.path.join(path, name), os.path.join(claim, name))
        raise
    finally:
        remove_tree(claim)
