"""What a published folder holds, as far as names can tell. `index` and `serve` both go by these rules."""

import os
import re

from ...codec._header import normalize
from . import sdists

WHEEL_SUFFIXES = (".whl", ".whl2")
SUFFIXES = (*WHEEL_SUFFIXES, *sdists.SUFFIXES)

# Windows takes a backslash for a separator, and a colon for a drive or a stream.
_FORBIDDEN = frozenset("\0\\:" if os.name == "nt" else "\0")
# Python, the Finder and a disk's repair tool make these.
_CLUTTER = ("__pycache__", "__MACOSX", "lost+found")
# Only a first look, and a quick one. A name is checked in full when its file is read.
_WHEEL_NAME = re.compile(r"([A-Za-z0-9][\w.]*)(?:-[\w.+!]+){4,6}\.whl2?", re.ASCII)


def is_visible(name: str) -> bool:
    """Whether this may be a part of a published path. That rules out `.` and `..` too."""
    return name != "" and not name.startswith(".") and _FORBIDDEN.isdisjoint(name)


def is_searched(name: str) -> bool:
    """Whether a file or a folder of this name is looked at in the search for wheels and sdists."""
    return is_visible(name) and name not in _CLUTTER


def is_candidate(filename: str) -> bool:
    """Whether the file is meant as a wheel, however badly it is named, or may be an sdist."""
    return filename.lower().endswith(WHEEL_SUFFIXES) or sdists.split_name(filename) is not None


def projects_of(filename: str) -> list[str]:
    """The projects that the file may belong to. If there are several, only its contents can tell."""
    if wheel := _WHEEL_NAME.fullmatch(filename):
        return [normalize(wheel[1])]
    return [normalize(project) for project, _ in sdists.splits(filename)]
