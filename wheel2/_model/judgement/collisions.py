"""Files of different roots that meet once they are installed (MEAN-11 and MEAN-16)."""

import re
from bisect import bisect_left
from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import NamedTuple

from ..._errors import quote
from ...codec._paths import PLATLIB, PURELIB, SCHEMES, SCRIPTS, SITE
from ...codec._table import DIRECTORY, Table
from .entry_points import Script
from .verdict import Verdict

HEADERS, DATA = SCHEMES["headers"], SCHEMES["data"]

#: Stands for the index of a launcher, which is no entry.
LAUNCHER = -1

# What setuptools used to add to an entry point's name for the launchers that it put into wheels.
_OLD_LAUNCHERS = ("", ".exe", "-script.py", ".pya")

# The data root is the whole environment. These are the folders of the other roots in a usual virtual environment.
_HOMES = (
    (SCRIPTS, re.compile(r"(bin|Scripts)/")),
    (SITE, re.compile(r"(Lib|lib(64)?/(python|pypy)[\d.]+t?)/site-packages/")),
    (HEADERS, re.compile(r"include/site/python[\d.]+/[^/]+/")),
)


class Place(NamedTuple):
    """Where something is installed. Of two for one place, the one that sorts later wins."""

    #: The root whose folder it goes to. That is the site root for purelib and platlib too.
    home: int
    #: The path in that folder. An empty directory's ends with `/`.
    path: str
    entry: int


def find_superseded(table: Table, scripts: Sequence[Script], verdict: Verdict) -> frozenset[int]:
    """The entries of the scripts root that a launcher wins over."""
    if SCRIPTS not in table.columns.roots:
        return frozenset()
    found = (table.find(SCRIPTS, script.name + suffix) for script in scripts for suffix in _OLD_LAUNCHERS)
    superseded = frozenset(index for index in found if index is not None)
    for index in sorted(superseded):
        verdict.find("install-collision", "an entry point has the same name, and wins", table.name(index))
    return superseded


def find_places(
    table: Table, scripts: Sequence[Script], superseded: Collection[int], *, in_a_usual_venv: bool
) -> list[Place]:
    """The places, sorted. Without `in_a_usual_venv`, only those that are the same in every environment."""
    places = [Place(SCRIPTS, script.name, LAUNCHER) for script in scripts]
    roots, kinds, _, paths, _ = table.columns
    for index, (root, kind, path) in enumerate(zip(roots, kinds, paths, strict=True)):
        if index in superseded or (kind == DIRECTORY and not in_a_usual_venv):  # Only uv makes empty directories.
            continue
        if root in (PURELIB, PLATLIB):
            root = SITE
        elif root == DATA and in_a_usual_venv:
            root, path = _below_a_home(path)
        places.append(Place(root, path + "/" if kind == DIRECTORY else path, index))
    return sorted(places)


def _below_a_home(path: str) -> tuple[int, str]:
    for root, home in _HOMES:
        if match := home.match(path):
            return root, path[match.end() :]
    return DATA, path


def check_places(table: Table, places: list[Place], verdict: Verdict) -> frozenset[int]:
    """Returns the entries that take the place of another."""
    overriding = set()
    for place, following in pairwise(places):
        # All that starts with a path sorts right after it, so only one that starts its successor can meet another.
        if place.home != following.home or not following.path.startswith(place.path) or place.path.endswith("/"):
            continue
        if place.path == following.path:
            overriding.add(following.entry)
            message = f"it installs to the same place as {quote(name_of(table, place))}"
            certain = table.columns.roots[following.entry] != DATA
            verdict.find("install-collision", message + (", and wins" if certain else ""), name_of(table, following))
            continue
        folder = place.path + "/"
        at = bisect_left(places, (place.home, folder))
        if at < len(places) and places[at].home == place.home and places[at].path.startswith(folder):
            message = f"once installed, it would be both a file and the folder of {quote(name_of(table, places[at]))}"
            verdict.find("path-collision", message, name_of(table, place))
    return frozenset(overriding)


def name_of(table: Table, place: Place) -> str:
    return place.path if place.entry == LAUNCHER else table.name(place.entry)
