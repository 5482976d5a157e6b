"""Replacing a wheel by its other form, which may then be somebody's only copy.

The invariant: an old name is deleted only while it still leads to the file that was read, and while the file that was
read back is there, unchanged, under every new name. Both files are known by their descriptors, and never by a name.
`_Change._check` holds this at the moment of each deletion.

The steps come in an order that is safe to break off anywhere, and that a later run can take up:

1. The new file is written aside, synced, read back and checked. Only then does it get its name.
2. It gets the other names of the family, and their folders are synced.
3. The old names are deleted, links first.

A run locks both forms for all of this, the zip first. So two runs take turns, whichever way each of them goes.

A delta is whole only with the link to its base, so the invariant covers that link too. It is made last and deleted
first. A kill can therefore leave a delta without its base, but only beside its zip, and never a base without its
delta. A run locks the base, after both forms, while it changes any name of it.
"""

import os
import stat
from contextlib import AbstractContextManager, ExitStack, closing, nullcontext, suppress
from dataclasses import replace
from functools import partial

from ..._errors import LimitError, OperationError, Wheel2Error, os_errors, quote
from ..._support import disk
from ..._support.held import HeldFile, is_same, remove_checked, removing, require_same
from ..._support.input import BASE_SUFFIX, changed
from ..._support.output import already_exists, temporary_name
from ...codec._header import split_filename
from ..results import Conversion
from . import other_form
from .families import Family
from .tasks import Form, Offer, Options

# The longest file name that the usual file systems allow, in bytes.
_LONGEST_NAME = 255


@os_errors()
def replace_wheel(
    source: str, family: Family, to: Form, options: Options, offer: Offer | None, *, dry_run: bool
) -> Conversion:
    """The result's `kept` says why the old form is still there, if it is."""
    if not family.files:
        return Conversion(source, 0, 0, "", kept=family.obstacle)
    try:
        with ExitStack() as stack:
            result = _Change(family, to, stack, dry_run=dry_run).make(options, offer)
    except other_form.Stays as stays:
        return Conversion(source, family.size, family.size, "", kept=stays.reason)
    except FileNotFoundError:
        new = disk.look(_renamed(family.files[0], to))
        if new is None or disk.look(family.files[0], follow=False):
            raise
        # Another run has done it since the folder was walked.
        return Conversion(_renamed(source, to), family.size, new.st_size, "", skipped=True)
    return replace(result, output=_renamed(source, to), kept=family.obstacle)


def _renamed(path: str, to: Form) -> str:
    return path + "2" if to == "whl2" else path[:-1]


class _Change:
    """The change of one family. The files that it takes stay open, and locked, until `stack` ends."""

    def __init__(self, family: Family, to: Form, stack: ExitStack, *, dry_run: bool) -> None:
        self._family, self._to, self._stack, self._dry_run = family, to, stack, dry_run
        self._new_name = partial(_renamed, to=to)
        self._held: list[HeldFile] = []
        if to == "whl2":
            self._old = self._hold(family.files[0])
            self._check_names()
            self._in_the_way = self._hold_those_in_the_way()
        else:
            self._check_names()
            self._in_the_way = self._hold_those_in_the_way()
            self._old = self._hold(family.files[0])
        self._links = {link: os.lstat(link) for link in family.links}
        #: The new names that this run has made where there was nothing.
        self._made: dict[str, os.stat_result] = {}
        #: The base, if the `.whl2` is a delta, and the names that it has or is to have beside that.
        self._base: HeldFile | None = None
        whl2_names = map(self._new_name, family.files) if to == "whl2" else family.files
        self._base_names = [name + BASE_SUFFIX for name in whl2_names]

    def make(self, options: Options, offer: Offer | None) -> Conversion:
        old, found = self._old, list(self._in_the_way.values())
        for name in self._family.files:
            require_same(old.status, name, os.lstat(name))
        for link in self._family.links:
            self._check_link(link)

        is_kept = bool(found) and not options.force
        if is_kept and (other := next((file for file in found if file is not found[0]), None)):
            raise already_exists(other.path)
        whl2 = old if self._to == "zip" else found[0] if is_kept else None
        if whl2 and options.base is None and other_form.is_delta(whl2, options):
            self._base = self._hold_base_beside()
            options = replace(options, base=self._base.file if self._base else None)
            zipped = old if self._to == "whl2" else found[0] if is_kept else None
            if not self._base and zipped and (left := other_form.left_by_a_kill(whl2, zipped, options)):
                if self._to == "zip":
                    return self._finish(left, zipped)
                is_kept = False

        if is_kept:
            return self._finish(other_form.check_existing(old, found[0], self._to, options), found[0])
        if self._to == "whl2":
            other_form.refuse_another_deflater(old, options)
        if offer and (made := self._try_delta(offer, options)):
            return self._finish(*made)
        return self._finish(*self._write(options, old.status.st_size, offer and offer.stand_in))

    def _write(self, options: Options, room: int, stand_in: str | None = None) -> tuple[Conversion, HeldFile | None]:
        """Step 1. A `.whl2` must be smaller than `room`."""
        if self._dry_run:
            return other_form.measure(self._old, stand_in, self._to, options, room), None
        for file in self._in_the_way.values():
            file.allow_removal()
        path = self._new_name(self._old.path)
        result, new = other_form.write(self._old, path, self._to, options, room, force=path in self._in_the_way)
        self._stack.callback(new.close)
        if path not in self._in_the_way:
            self._made[path] = new.status
        return result, new

    def _finish(self, result: Conversion, new: HeldFile | None) -> Conversion:
        if new and not self._dry_run:
            self._hand_over(new)
        return result

    # The base of a delta

    def _try_delta(self, offer: Offer, options: Options) -> tuple[Conversion, HeldFile | None] | None:
        """None if the wheel is to stand alone: no base is fit, or the delta on the nearest one does not pay."""
        nearest = next(filter(self._is_fit_as_base, offer.bases), None)
        self._base = self._hold_as_base(nearest) if nearest else None
        if self._base:
            room = int(offer.share * min(self._old.status.st_size, self._base.status.st_size))
            try:
                return self._write(replace(options, base=self._base.file), room)
            except (other_form.Stays, LimitError):
                pass
            except Wheel2Error as error:
                if not error.code.startswith("base-"):  # That is for the scrub to report, as the base's own fault.
                    raise
        self._base = None
        return None

    def _is_fit_as_base(self, path: str) -> bool:
        """It must be open to the same people as the wheel, and the names for its links must be free."""
        status = disk.look(path, follow=False)
        if not status or any(os.path.samestat(status, file.status) for file in self._held):
            return False
        is_stand_in = not path.endswith(".whl2")
        if not is_stand_in and _access(status) != _access(self._old.status):
            return False
        if any(len(os.fsencode(os.path.basename(name))) > _LONGEST_NAME for name in self._base_names):
            return False
        orphans = filter(None, (disk.look(name, follow=False) for name in self._base_names))
        return all(is_same(status, orphan) for orphan in orphans)

    def _hold_as_base(self, path: str) -> HeldFile | None:
        """None if it takes no hard link. One is made at once, so its own name may go while the delta is being made."""
        try:
            base = self._hold(path)
            if not self._dry_run:
                link = os.path.join(os.path.dirname(self._old.path), temporary_name())
                os.link(path, link)
                self._stack.callback(disk.remove_file, link)
                self._stack.callback(base.allow_removal)
                require_same(base.status, path, os.lstat(link))
                base.path = link
                disk.sync_file(base.file)
        except (OSError, OperationError):
            return None
        return base

    def _hold_base_beside(self) -> HeldFile | None:
        """On the way back it is not locked until the end, so that the deltas on one base are rebuilt side by side."""
        for name in self._base_names:
            if (status := disk.look(name)) and stat.S_ISREG(status.st_mode):
                if self._to == "whl2":
                    return self._hold(name)
                return self._stack.enter_context(closing(HeldFile.take(name, lock=False)))
        return None

    def _link_base(self, base: HeldFile) -> None:
        for name in self._base_names:
            if not disk.look(name, follow=False):
                os.link(base.path, name)
                self._made[name] = base.status

    def _removing_base_of(self, name: str) -> AbstractContextManager[None]:
        """Only the very file that the zip was rebuilt from goes with the delta."""
        base, path = self._base, name + BASE_SUFFIX
        if self._to == "zip" and base and (status := disk.look(path, follow=False)) and is_same(base.status, status):
            if not any(os.path.samestat(status, file.status) for file in self._held):
                disk.lock(base.file, wait=True)
            base.allow_removal()
            return removing(path, partial(require_same, base.status, path))
        return nullcontext()

    # Taking the files

    def _hold(self, path: str) -> HeldFile:
        """A file is locked once, however many names it has."""
        status = os.stat(path)
        if known := next((file for file in self._held if os.path.samestat(file.status, status)), None):
            return known
        self._held.append(self._stack.enter_context(closing(HeldFile.take(path, lock=not self._dry_run))))
        return self._held[-1]

    def _hold_those_in_the_way(self) -> dict[str, HeldFile]:
        """The files that have the new names already. All runs lock them in one order."""
        taken = {
            path: now for path in map(self._new_name, self._family.files) if (now := disk.look(path, follow=False))
        }
        held = {}
        for path in sorted(taken, key=lambda path: taken[path].st_ino):
            if not stat.S_ISREG(taken[path].st_mode):
                raise _in_the_way(path)
            with suppress(FileNotFoundError):  # The run that we waited for has deleted it.
                held[path] = self._hold(path)
        return held

    def _check_names(self) -> None:
        names = [os.path.basename(path) for path in self._family.files]
        if self._to == "zip":
            if not all(name.lower().endswith(".whl2") for name in names):
                raise other_form.Stays("name")
            return
        header = split_filename(names[0])
        if header is None or set(names) != {header.zip_filename} or len(header.filename) > _LONGEST_NAME:
            raise other_form.Stays("name")
        if self._old.status.st_nlink > len(names):  # The other name would keep the zip on the disk.
            raise other_form.Stays("hard-link")
        if self._family.obstacle:
            raise other_form.Stays(self._family.obstacle)

    def _check_link(self, link: str) -> None:
        if not (stat.S_ISLNK(self._links[link].st_mode) and is_same(self._old.status, os.stat(link))):
            raise changed(link)
        path = self._new_name(link)
        found = disk.look(path, follow=False)
        if found and not (stat.S_ISLNK(found.st_mode) and os.readlink(path) == self._new_name(os.readlink(link))):
            raise _in_the_way(path)

    # Steps 2 and 3

    def _hand_over(self, new: HeldFile) -> None:
        if new in self._held:
            new.check_untouched()
            if self._to == "whl2":  # A zip that was there all along has the times that count.
                new.copy_attributes(self._old)
        try:
            self._give_new_names(new)
            self._old.check_untouched()
            new.check_untouched()
            if not self._family.obstacle:  # On the way back, a link that needs the `.whl2` does not hold up the zip.
                self._old.allow_removal()
                for name in reversed(self._family.names):  # A link stands after what it leads to.
                    with self._removing_base_of(name):
                        remove_checked(name, partial(self._check, new, name))
        except OperationError:
            self._take_back(new)
            raise

    def _give_new_names(self, new: HeldFile) -> None:
        require_same(new.status, new.path, os.lstat(new.path))
        for path in map(self._new_name, self._family.files):
            other = self._in_the_way.get(path)
            if path == new.path or other is new:
                continue
            if other:  # Only `force` gets this far with such a file.
                remove_checked(path, partial(require_same, other.status, path))
            os.link(new.path, path)
            if not other:
                self._made[path] = new.status
        if self._base and self._to == "whl2":
            self._link_base(self._base)
        for link, status in self._links.items():
            path = self._new_name(link)
            if disk.copy_link(status, path, self._new_name(os.readlink(link))):
                self._made[path] = os.lstat(path)
        new.note_new_names()
        disk.sync_file(new.file)
        for folder in {os.path.dirname(name) for name in self._family.names}:
            disk.sync_folder(folder)

    def _check(self, new: HeldFile, old_name: str, status: os.stat_result) -> None:
        """The invariant. `status` is that of what has the old name."""
        require_same(self._links.get(old_name, self._old.status), old_name, status)
        for name in self._family.names:
            path = self._new_name(name)
            require_same(new.status, path, os.stat(path) if name in self._links else os.lstat(path))
        if self._base and self._to == "whl2":
            for path in self._base_names:
                require_same(self._base.status, path, os.stat(path))

    def _take_back(self, new: HeldFile) -> None:
        """If another wheel has taken the old name, what this run made of the first would be in the next run's way.

        Where an old name has merely gone, the new one may be the only copy, and stays.
        """
        now = [disk.look(name, follow=False) for name in self._family.names]
        if all(now) and now[0] and not is_same(self._old.status, now[0]):
            new.allow_removal()
            for path, status in reversed(self._made.items()):
                with suppress(FileNotFoundError, OperationError):  # It is no longer what this run made.
                    remove_checked(path, partial(require_same, status, path))


def _access(status: os.stat_result) -> tuple[int, ...]:
    return status.st_dev, status.st_mode, status.st_uid, status.st_gid


def _in_the_way(path: str) -> OperationError:
    return OperationError("exists", f"{quote(path)} is in the way", hint="move it away")
