"""This tells the files that a system or a tool has left in a folder from those that belong to the wheel."""

from collections.abc import Sequence

from .._findings import Report
from .._model import old_record
from .._model.gather import LooseFile
from ..codec import Limits
from ..codec._limits import enforce
from ..codec._paths import RECORD

_LITTER = frozenset([".DS_Store", "__MACOSX", "__pycache__"])
# macOS keeps the attributes of NAME in a file `._NAME` that starts like this, on a disk that cannot hold them.
_APPLE_DOUBLE = b"\0\5\x16\7"


def without_litter(files: Sequence[LooseFile], limits: Limits, report: Report) -> list[LooseFile]:
    """Leave out what macOS and Python make unasked. A file that `RECORD` lists came with the wheel, and stays."""
    litter = {file.name for file in files if _is_litter(file)}
    if litter:
        litter -= _recorded(files, limits)
    for name in sorted(litter):
        report.warn("stray-omitted", "this was made by macOS or by Python, and is left out", name)
    kept = [file for file in files if file.name not in litter]
    for name in sorted(file.name for file in kept if _is_suspect(file.name)):
        report.warn("stray-file", "this looks like no part of the wheel, and is packed all the same", name)
    return kept


def _is_litter(file: LooseFile) -> bool:
    segments = file.name.split("/")
    if segments[-1].startswith("._") and bytes(next(iter(file.content.pieces()), b"")[:4]) == _APPLE_DOUBLE:
        return True
    return not _LITTER.isdisjoint(segments)


def _is_suspect(name: str) -> bool:
    return name.startswith((".git/", ".hg/", ".svn/")) or (name.endswith(".whl2") and name.count("/") < 2)


def _recorded(files: Sequence[LooseFile], limits: Limits) -> set[str]:
    for file in files:
        top, _, rest = file.name.partition("/")
        if top.endswith(".dist-info") and rest == RECORD:
            enforce(limits, "listing_size", file.content.size, "its size", file.name)
            return old_record.listed_paths(file.content.read(), limits)
    return set()
