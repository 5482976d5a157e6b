"""Sorting a zip's members or a folder's files into the entries of a wheel (section 2 of `spec/zip.md`)."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .._errors import MalformedError, explained, quote
from .._findings import Report
from .._support.content import EMPTY, Content, same_bytes
from ..codec import Header, Limits
from ..codec._limits import enforce
from ..codec._paths import DIST_INFO, METADATA, RECORD, SITE, spelling_problem, zip_prefixes
from ..codec._table import DIRECTORY, SYMLINK
from .assembly import Assembly, NewEntry
from .identity import find_stem, identify
from .names import is_root, split_zip_path

_REQUIRED = {METADATA: "metadata-missing", "WHEEL": "wheel-missing"}
_NOT_ENTRIES = ((DIST_INFO, METADATA), (DIST_INFO, RECORD))


class LooseFile(NamedTuple):
    """A member of a zip, or something in a folder. A directory's name has no `/` at its end."""

    name: str
    kind: int
    content: Content = EMPTY
    target: str = ""


class LooseWheel:
    """The files of a zip or a folder, before they have roots and paths.

    It reads only `METADATA` at first, and `WHEEL` if there is no file name to go by.
    """

    def __init__(self, files: Sequence[LooseFile], filename: str | None, limits: Limits, report: Report) -> None:
        self._files = files
        self._limits = limits
        self._report = report
        stem = find_stem(file.name for file in files)
        self._dist_info = f"{stem}.dist-info/"
        self.metadata = self._read(METADATA) or b""
        self.header: Header = identify(filename, stem, self._read, report)

    def _read(self, path: str) -> bytes | None:
        """A file of `.dist-info`. Its copies are compared now, since the caller may ask for nothing else."""
        name = self._dist_info + path
        found = [file for file in self._files if file.name == name and file.kind != DIRECTORY]
        if not found or found[0].kind == SYMLINK:
            if found or path in _REQUIRED:
                problem = "it must be a file, and is a link" if found else "there is no such file"
                raise explained(MalformedError(_REQUIRED.get(path, "file-name-unknown"), problem, path=name))
            return None
        enforce(self._limits, "metadata_size", sum(file.content.size for file in found), "its size", name)
        data = found[0].content.read()
        if any(file.content.read() != data for file in found[1:]):
            raise _stored_differently(name)
        return data

    def assemble(self) -> Assembly:
        enforce(self._limits, "unpacked_size", sum(file.content.size for file in self._files), "the unpacked size")
        self._check_data_stems()
        items: dict[tuple[int, str], NewEntry] = {}
        for file in self._files:
            if file.kind != DIRECTORY:
                item = NewEntry(*self._place(file.name), file.kind, file.content, file.target)
                first = items.setdefault(item[:2], item)
                if first is not item:
                    self._repeated(file.name, first, item)
        entries = [item for place, item in items.items() if place not in _NOT_ENTRIES]
        entries += self._empty_directories(items)
        return Assembly(self.header, self.metadata, entries, self._limits, self._report)

    def _check_data_stems(self) -> None:
        """The name of a `.data` directory is no part of any entry's path, so the table would never see it."""
        tops = {top: file.name for file in self._files if (top := file.name.partition("/")[0]).endswith(".data")}
        for top, name in tops.items():
            if problem := spelling_problem(top):
                raise explained(MalformedError(problem[0], f"the path {problem[1]}", path=name))

    def _place(self, name: str) -> tuple[int, str]:
        root, path = split_zip_path(name, self.header.stem)
        if root > SITE and not name.startswith(f"{self.header.stem}.data/"):
            self._report.warn("data-stem", f"read as if it were in {quote(self.header.stem + '.data')}", name)
        return root, path

    def _repeated(self, name: str, first: NewEntry, second: NewEntry) -> None:
        with self._report.checking():
            if first.kind != second.kind or not same_bytes(first.content.pieces(), second.content.pieces()):
                raise _stored_differently(name)
            self._report.warn("zip-repeated", "it is stored twice", name)

    def _empty_directories(self, files: dict[tuple[int, str], NewEntry]) -> Iterator[NewEntry]:
        stem, prefixes = self.header.stem, zip_prefixes(self.header.stem)
        folders = Counter(file.name for file in self._files if file.kind == DIRECTORY)
        for folder in (folders - Counter(folders.keys())).elements():
            self._report.warn("zip-repeated", "it is stored twice", folder)
        places = {folder: split_zip_path(folder, stem) for folder in folders}
        # Both as written and as read: these differ under a `.data` directory of another stem.
        names = {file.name for file in self._files} | {prefixes[r] + path for r, path in [*files, *places.values()]}
        ordered = sorted(names)

        def holds_something(name: str) -> bool:
            index = bisect_left(ordered, name + "/")
            return index < len(ordered) and ordered[index].startswith(name + "/")

        # The table would not see these clashes, as what lies beneath is in another root or is no entry.
        top_data = ((root, path) for root, path in files if root == SITE and path.endswith(".data"))
        for root, path in sorted({*places.values(), *(p for p in top_data if holds_something(p[1]))} & files.keys()):
            name = prefixes[root] + path
            self._report.fault(MalformedError("path-beneath", "it is both a file and a directory", path=name))

        for root, path in {place for folder, place in places.items() if not holds_something(folder)} - files.keys():
            if not (root == SITE and is_root(path, stem)) and not holds_something(prefixes[root] + path):
                yield NewEntry(root, path, DIRECTORY)


def _stored_differently(name: str) -> MalformedError:
    return explained(MalformedError("zip-duplicate", "it is stored twice, with different bytes or modes", path=name))
