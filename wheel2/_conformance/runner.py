"""Find the cases of a role, run them against a program, and export them."""

import json
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import Any

from wheel2._conformance.protocol import Decoder, Expectation, Problem, Role, Trial
from wheel2._errors import OperationError, os_errors, quote
from wheel2._support.output import make_folders

# In a checkout, the vectors lie beside the spec. A built wheel has a copy of that folder inside this package.
_IN_CHECKOUT = Path(__file__).parents[2] / "spec" / "vectors"
_IN_WHEEL = Path(__file__).with_name("vectors")
VECTORS = _IN_WHEEL if _IN_WHEEL.is_dir() else _IN_CHECKOUT
_MANIFEST = "manifest.json"


@dataclass(frozen=True)
class Case:
    """A vector. `file` is relative to the manifest, and `rule` is None if the file is valid.

    A writer's or an editor's case has its `request` at hand, and `file` is where an export puts that.
    """

    name: str
    file: str
    about: str
    level: str
    rule: str | None
    expected: Expectation
    request: bytes | None = field(default=None, repr=False)

    def read(self) -> bytes:
        return self.request or (VECTORS / self.file).read_bytes()


def _case(item: dict[str, Any], large: bool) -> Case:
    codes = () if item["valid"] else (item["code"], *item.get("also", ()))
    # A case of the rebuild level has a description too, since it is up to the decoder whether to rebuild.
    expected = Expectation(item.get("expect"), codes, large)
    return Case(item["name"], item["file"], item["about"], item["level"], item.get("rule"), expected)


def _rebuilder_case(item: dict[str, Any], large: bool) -> Case:
    from wheel2._conformance import rebuilders

    case = _case(item, large)
    if item["valid"]:
        expected = rebuilders.expecting((VECTORS / item["zip"]).read_bytes() if "zip" in item else None)
    else:
        expected = rebuilders.refusing(case.read(), case.expected.codes)
    return replace(case, level=rebuilders.level_of(case.rule, case.level), expected=replace(expected, large=large))


def _posed_cases(role: Role, edits: list[dict[str, Any]], chosen: Callable[[str], bool]) -> Iterator[Case]:
    from wheel2._conformance import editors, writers
    from wheel2._conformance.forge.model import Header, Wheel

    def edit_vector(item: dict[str, Any]) -> Trial:
        pose = partial(editors.pose, (VECTORS / item["file"]).read_bytes(), edit=item["edit"], code=item.get("code"))
        about = f"The file is {item['file']}. The edit is `{item['edit']}`."
        return Trial(item["name"], about, pose, item["rule"] if "code" in item else None)

    for trial in writers.cases() if role == "writer" else [*map(edit_vector, edits), *editors.cases()]:
        if chosen(trial.name):
            request, expected = trial.pose(Wheel.smallest(Header()))
            file = f"{role}/{trial.name}.request"
            yield Case(trial.name, file, trial.about, trial.level, trial.rule, expected, request)


def load_cases(patterns: Sequence[str] = ("*",), role: Role = "decoder") -> list[Case]:
    """Return the cases whose names match any of the patterns, with the large ones last."""

    def chosen(name: str) -> bool:
        return any(fnmatchcase(name, pattern) for pattern in patterns)

    manifest = json.loads((VECTORS / _MANIFEST).read_bytes())
    if role in ("writer", "editor"):
        return list(_posed_cases(role, manifest["edits"], chosen))
    make = _case if role == "decoder" else _rebuilder_case
    return [make(item, key == "large") for key in ("cases", "large") for item in manifest[key] if chosen(item["name"])]


def run_cases(
    decoder: Decoder, cases: Iterable[Case], progress: Callable[[int], None]
) -> Iterator[tuple[Case, Problem]]:
    """Yield each case that the decoder fails, as soon as that is known. `progress` is told how many have run."""
    previous = None
    for done, case in enumerate(cases):
        progress(done)
        if problem := decoder.check(case.read(), case.expected):
            yield previous if previous and problem.of_previous else case, problem
        previous = case


def _files(role: Role) -> dict[str, bytes]:
    if role in ("decoder", "rebuilder"):
        paths = (path for path in VECTORS.rglob("*") if path.is_file())
        return {path.relative_to(VECTORS).as_posix(): path.read_bytes() for path in paths}
    cases, items = load_cases(role=role), []
    for case in cases:
        item = {"name": case.name, "file": case.file, "about": case.about, "valid": not case.rule, "level": case.level}
        if case.rule:
            code, *also = case.expected.codes
            items.append({**item, "rule": case.rule, "code": code, "also": also})
        else:
            items.append({**item, "expect": case.expected.description})
    manifest = '{"cases": [\n' + ",\n".join(map(json.dumps, items)) + "\n]}\n"
    return {_MANIFEST: manifest.encode(), **{case.file: case.read() for case in cases}}


def export(directory: str, role: Role = "decoder") -> int:
    """Write a role's cases and their manifest into a folder, replacing nothing, and return the number of files."""
    files = _files(role)
    # The manifest gets its name last, so that it never lists a file that is not there.
    names = sorted({file.partition("/")[0] for file in files}, key=lambda name: (name == _MANIFEST, name))
    for name in reversed(names):
        if os.path.lexists(taken := os.path.join(directory, name)):
            hint = "delete the earlier export, or name another folder"
            raise OperationError("exists", f"{quote(taken)} already exists", hint=hint)
    with os_errors(directory):
        make_folders(directory)
        with tempfile.TemporaryDirectory(prefix=".wheel2-", suffix=".part", dir=directory) as aside:
            for file, data in files.items():
                Path(aside, file).parent.mkdir(exist_ok=True)
                Path(aside, file).write_bytes(data)
            for name in names:
                os.rename(os.path.join(aside, name), os.path.join(directory, name))
    return len(files)
