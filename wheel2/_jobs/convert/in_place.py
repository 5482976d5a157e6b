"""This replaces a wheel by its other form, which may then be somebody's only copy.

The steps come in an order that is safe to break off anywhere, and that a later run can take up:

1. The new file is written aside, synced, read back and checked. Only then does it get its name.
2. It gets the other names of the family, and their folders are synced.
3. The old names are deleted, links first, if neither file has changed in the meantime.

So at every moment each name of the wheel is there, whole, in at least one form. A run locks the old file for all of
this, and the new one for the last two steps, so that two runs in opposite directions cannot each delete one.
"""

import os
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from ..._chunks.header import split_filename
from ..._errors import OperationError, os_errors, quote
from ..._support import disk
from ..._support.input import changed, stamp
from ..._support.output import already_exists
from ..results import Conversion, Kept
from . import other_form
from .families import Family
from .tasks import Form

# The longest file name that the usual file systems allow, in bytes.
_LONGEST_NAME = 255


@os_errors()
def replace_wheel(
    source: str, family: Family, to: Form, *, dry_run: bool, force: bool, options: dict[str, Any]
) -> Conversion:
    """`options` go to `from_zip` or `to_zip`. The result's `kept` says why the old form is still there, if it is."""
    if not family.files:
        return _untouched(source, 0, family.obstacle)
    old = family.files[0]
    try:
        with ExitStack() as stack:
            if not dry_run and sys.platform != "win32":  # Windows could not delete a file that we hold open.
                stack.enter_context(disk.locked(old, wait=True))
            result = _replace(family, to, dry_run, force, options)
    except other_form.Stays as stays:
        return _untouched(source, family.size, stays.reason)
    except FileNotFoundError:
        if os.path.lexists(old) or not os.path.isfile(new := _renamed(old, to)):
            raise
        # Another run has done it since the folder was walked.
        return Conversion(_renamed(source, to), family.size, os.path.getsize(new), "", skipped=True)
    return replace(result, output=_renamed(source, to), kept=family.obstacle)


def _untouched(source: str, size: int, reason: Kept | None) -> Conversion:
    return Conversion(source, size, size, "", kept=reason)


def _renamed(path: str, to: Form) -> str:
    return path + "2" if to == "whl2" else path[:-1]


def _replace(family: Family, to: Form, dry_run: bool, force: bool, options: dict[str, Any]) -> Conversion:
    old = family.files[0]
    before = os.lstat(old)
    if reason := _reason_to_stay(family, to, before):
        raise other_form.Stays(reason)
    _check_unchanged(family, before)

    found = _found_in_place(family, to, force)
    new = found or _renamed(old, to)
    if found:
        checked = os.lstat(found)
        result = other_form.check_existing(old, found, to, options)
    elif dry_run:
        return other_form.measure(old, to, options)
    else:
        result, checked = other_form.write(old, new, to, force, options)
    if not dry_run:
        _hand_over(family, new, to, before, checked, is_fresh=not found)
    return result


def _hand_over(
    family: Family, new: str, to: Form, before: os.stat_result, checked: os.stat_result, *, is_fresh: bool
) -> None:
    """Steps 2 and 3. `before` and `checked` are what the old file and the new one were like when they were compared."""
    old = family.files[0]
    with ExitStack() as stack:
        try:
            stack.enter_context(disk.locked(new, wait=False))
        except BlockingIOError:
            raise OperationError("busy", f"another run is at work on {quote(new)}", hint="try again later") from None
        if stamp(os.lstat(new)) != stamp(checked):
            raise changed(new)
        if is_fresh or to == "whl2":  # A zip that was there all along has the times that count.
            disk.copy_times(before, new)
            disk.copy_access(old, new)
        _give_new_names(family, new, to)

        # If the wheel has been written to, what we made of it would be in the next run's way. It can go only while
        # we hold it, and Windows does not allow that.
        if is_fresh and stamp(os.lstat(old)) != stamp(before) and sys.platform != "win32":
            _remove_all([_renamed(name, to) for name in family.names])
        _check_unchanged(family, before)
        if not family.obstacle:  # On the way back, a link that needs the `.whl2` does not hold up the zip.
            _remove_all(family.names)


def _reason_to_stay(family: Family, to: Form, status: os.stat_result) -> Kept | None:
    names = [os.path.basename(path) for path in family.files]
    if to == "zip":
        return None if all(name.lower().endswith(".whl2") for name in names) else "name"
    header = split_filename(names[0])
    if header is None or set(names) != {header.zip_filename} or len(header.filename) > _LONGEST_NAME:
        return "name"
    if status.st_nlink > len(names):  # The other name would keep the zip on the disk, beside the new file.
        return "hard-link"
    return family.obstacle


def _found_in_place(family: Family, to: Form, force: bool) -> str | None:
    """The file that has a new name already, unless it is to be replaced. Raises if a name is not to be had."""
    taken = [path for file in family.files if os.path.lexists(path := _renamed(file, to))]
    for path in taken:
        if os.path.islink(path) or not os.path.isfile(path):
            raise _in_the_way(path)
        if not (force or os.path.samefile(path, taken[0])):
            raise already_exists(path)
    for link in family.links:
        path = _renamed(link, to)
        if os.path.lexists(path) and not (os.path.islink(path) and os.readlink(path) == _link_text(link, to)):
            raise _in_the_way(path)
    return taken[0] if taken and not force else None


def _in_the_way(path: str) -> OperationError:
    return OperationError("exists", f"{quote(path)} is in the way", hint="move it away")


def _link_text(link: str, to: Form) -> str:
    return _renamed(os.readlink(link), to)


def _give_new_names(family: Family, new: str, to: Form) -> None:
    for file in family.files:
        path = _renamed(file, to)
        if os.path.lexists(path) and not os.path.samefile(path, new):
            disk.remove_file(path)  # Only `force` gets this far with such a file.
        if not os.path.lexists(path):
            os.link(new, path)
    for link in family.links:
        disk.copy_link(link, _renamed(link, to), _link_text(link, to))
    with open(new, "rb") as written:
        disk.sync_file(written)
    for folder in {os.path.dirname(name) for name in family.names}:
        disk.sync_folder(folder)


def _remove_all(names: Sequence[str]) -> None:
    """The last goes first, because a link stands after what it leads to."""
    for name in reversed(names):
        disk.remove_file(name)


def _check_unchanged(family: Family, before: os.stat_result) -> None:
    """A writer can put the time of modification back, but not the time of change."""
    for file in family.files:
        now = os.lstat(file)
        if (*stamp(now), now.st_ctime_ns) != (*stamp(before), before.st_ctime_ns) or os.path.islink(file):
            raise changed(file)
