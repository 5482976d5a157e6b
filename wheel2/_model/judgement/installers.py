"""What breaks no other rule, and yet makes pip, uv or `wheel2 install` refuse a wheel (MEAN-18).

No specification has these facts. They were found by trying pip 26.3 and uv 0.13.
"""

import re
from collections.abc import Iterator
from itertools import islice

from ..._errors import quote
from ...codec import Header
from ...codec._header import split_stem
from ...codec._paths import DIST_INFO, SCRIPTS, SITE
from ...codec._table import Table
from ..text import HeaderFields
from .collisions import DATA, Place, name_of
from .entry_points import SCRIPT_GROUPS, Line, file_name
from .verdict import Verdict

_CODE = "installer-refuses"

# uv holds each number of a version in 64 bits.
_HUGE_NUMBER = re.compile(r"(?<![A-Za-z\d])\d{20}")
# What both pip and uv take as the value of a script.
_SCRIPT_VALUE = re.compile(r"[\w.]+:[\w.]+( *\[ *[\w-]+(, *\w+){0,99} *\])?")
_ARCHIVE = r"\.(whl|zip|tar|tgz|tbz|tlz|txz|tar\.\w+)"
_ADDRESS = re.compile(rf"file:|/|\$|\w+\+\w+:|https?:.*{_ARCHIVE}([?#]|$)")
# What marks a project as installed, if it lies directly in site-packages.
_MARKERS = (".dist-info", ".egg-info", ".egg-link")
# A million bad lines say no more than a thousand.
_MOST_PROBLEMS = 1000

# What is in the way in each root's folder, because an installer or `venv` puts it there.
_TAKEN = {
    DIST_INFO: re.compile(r"(INSTALLER|REQUESTED|direct_url\.json|entry_points\.txt)/.*"),
    SCRIPTS: re.compile(r"((pythonw?|pypyw?|graalpy)([23](\.\d+t?)?)?(\.exe)?|(de)?activate(\.\w+)?)", re.IGNORECASE),
    DATA: re.compile(
        r"pyvenv\.cfg(/.*)?|bin|Scripts|[Ii]nclude|include/site(/python[\d.]+(/[^/]+)?)?"
        r"|(Lib|lib|lib64)(/(python|pypy)[\d.]+t?)?(/site-packages)?"
    ),
}


def check_file_name(header: Header, verdict: Verdict) -> None:
    if "__" in header.name or header.name.endswith(("_", ".")):
        verdict.find(_CODE, f"pip refuses {quote(header.name)} as the name in a file name")
    if not is_version(header.version):
        verdict.find(_CODE, f"pip and uv refuse {quote(header.version)}, which is no version by PEP 440")
    elif (in_stem := split_stem(header.stem, header.name)[1]) and not is_version(in_stem):
        verdict.find(_CODE, f"pip refuses {quote(in_stem)}, which is no version by PEP 440", header.dist_info)
    if "+" in header.build or _HUGE_NUMBER.match(header.build):
        verdict.find(_CODE, f"uv refuses the build tag {quote(header.build)}")
    tags = f"{header.python}-{header.abi}-{header.platform}"
    if tags != tags.lower():
        verdict.find(_CODE, f"uv does not recognise tags with capitals, as in {quote(tags)}")
    if header.variant:
        verdict.find(_CODE, f"pip refuses a file name with a variant label, such as {quote(header.variant)}")


def is_version(text: str) -> bool:
    from packaging.version import Version

    try:
        Version(text)
    except ValueError:
        return False
    return True


def check_wheel_file(header: Header, wheel: HeaderFields, verdict: Verdict) -> None:
    version = wheel.get("Wheel-Version")
    if not version.startswith(("0", "1")):  # That has a finding of its own.
        return
    if not re.fullmatch(r"1(\.[0-9]{1,9}){1,9}", version) or "Wheel-Version:" not in wheel.headers:
        message = "pip or uv refuses it unless its version is written like `Wheel-Version: 1.0`"
        verdict.find(_CODE, message, f"{header.dist_info}/WHEEL")


def check_requirement(field: str, value: str, path: str, verdict: Verdict) -> None:
    """For the fields of `METADATA` that hold versions."""
    versions = re.split("[@;+]", value)[0]
    if not versions.isascii():
        verdict.find(_CODE, f"uv refuses the characters outside ASCII in {quote(value)}", path)
    if _HUGE_NUMBER.search(versions):
        verdict.find(_CODE, f"uv cannot hold so large a number as in {quote(value)}", path)
    if not all(map(is_version, re.findall(r"===\s*([^\s,)]*)", versions))):
        verdict.find(_CODE, f"uv wants a version by PEP 440 after the `===` of {quote(value)}", path)
    if field == "requires-dist" and (problem := _dependency_problem(value)):
        verdict.find(_CODE, f"{problem} of {quote(value)}", path)


def _dependency_problem(value: str) -> str | None:
    from packaging.requirements import Requirement

    try:
        requirement = Requirement(value)
    except (ValueError, SyntaxError, RecursionError):  # That has a finding of its own.
        return None
    if requirement.url and not _ADDRESS.match(requirement.url):
        return "uv wants a folder, an archive or a repository as the address"
    if not requirement.url and re.search(rf"{_ARCHIVE}$", requirement.name):
        return "uv sees a file, and no project, in the name"
    try:
        if requirement.marker:  # The two fields of free text are fixed, so that every machine gives the same answer.
            requirement.marker.evaluate({"platform_release": "1", "platform_version": "1"})
    except (ValueError, LookupError, RecursionError):
        return "pip cannot evaluate the marker"
    return None


def check_entry_points(header: Header, lines: list[Line], verdict: Verdict) -> None:
    for line, problem in islice(_entry_point_problems(lines), _MOST_PROBLEMS):
        verdict.find(_CODE, f"line {line.number:,}, {quote(line.text)}: {problem}", file_name(header))


def _entry_point_problems(lines: list[Line]) -> Iterator[tuple[Line, str]]:
    """uv reads the file as an INI file, which is stricter than `importlib.metadata`."""
    groups, names = set(), set[str]()
    indent = None  # That of the entry point before, which a line that is indented further would continue.
    for line in lines:
        name, value = line.name_and_value
        if line.text.startswith(";"):
            if line.group in SCRIPT_GROUPS and "=" in line.text:
                yield line, "pip takes this for a script, and not for a comment"
            continue
        if indent is not None and line.indent > indent:
            yield line, "uv takes an indented line for a part of the one before"
        elif not line.group:
            yield line, "it stands in no [group], which uv refuses"
        elif line.opens_group:
            if line.group in groups:
                yield line, "uv refuses a group that is opened twice"
        elif not name or name in names:
            yield line, "uv refuses a name that is empty, or is repeated in its group"
        elif line.group in SCRIPT_GROUPS and ("[" in name or "]" in name):
            yield line, "pip refuses a bracket in a script's name"
        elif line.group in SCRIPT_GROUPS and ":" in value and not _SCRIPT_VALUE.fullmatch(value):
            yield line, "pip or uv refuses a script that is not written as MODULE:FUNCTION [EXTRA]"
        if line.opens_group:
            groups.add(line.group)
            names, indent = set(), None
        else:
            names.add(name)
            indent = line.indent


def check_places(table: Table, places: list[Place], verdict: Verdict) -> None:
    for place, problem in islice(_place_problems(table, places), _MOST_PROBLEMS):
        verdict.find(_CODE, problem, name_of(table, place))


def _place_problems(table: Table, places: list[Place]) -> Iterator[tuple[Place, str]]:
    dist_info = f"{table.stem}.dist-info"
    markers = set()
    for place in places:
        home, path, entry = place
        if home == SITE:
            top = path.partition("/")[0]
            if top == dist_info:
                yield place, "it would be installed into the wheel's own .dist-info"
            elif top.lower().endswith(_MARKERS) and top not in markers:
                markers.add(top)
                yield place, f"pip takes {quote(top)} for a second installed project, and may crash on what it holds"
            elif path.endswith(".data") and "/" not in path and table.columns.roots[entry] == SITE:
                yield place, "pip takes this file for a .data directory"
        elif home == SCRIPTS and "/" in path and table.columns.roots[entry] == SCRIPTS:
            yield place, "uv refuses a folder among the scripts"
        elif home in _TAKEN and _TAKEN[home].fullmatch(path.partition("/")[0] if home == SCRIPTS else path):
            yield place, "it takes the place of something that the environment or the installer needs"
