"""Find the vectors, run them against a decoder, and export them."""

import json
import os
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from wheel2._conformance.protocol import Decoder, Expectation, Problem
from wheel2._errors import OperationError, os_errors, quote
from wheel2._support.output import make_folders

# In a checkout, the vectors lie beside the spec. A built wheel has a copy of that folder inside this package.
_IN_CHECKOUT = Path(__file__).parents[2] / "spec" / "vectors"
_IN_WHEEL = Path(__file__).with_name("vectors")
VECTORS = _IN_WHEEL if _IN_WHEEL.is_dir() else _IN_CHECKOUT
_MANIFEST = "manifest.json"


@dataclass(frozen=True)
class Case:
    """A vector. `file` is relative to the manifest, and `rule` is None if the file is valid."""

    name: str
    file: str
    about: str
    level: str
    rule: str | None
    expected: Expectation

    def read(self) -> bytes:
        return (VECTORS / self.file).read_bytes()


def _case(item: dict[str, Any], large: bool) -> Case:
    codes = () if item["valid"] else (item["code"], *item.get("also", ()))
    # A case of the rebuild level has a description too, since it is up to the decoder whether to rebuild.
    expected = Expectation(item.get("expect"), codes, large)
    return Case(item["name"], item["file"], item["about"], item["level"], item.get("rule"), expected)


def load_cases(patterns: Sequence[str] = ("*",)) -> list[Case]:
    """Return the cases whose names match any of the patterns, with the large ones last."""
    manifest = json.loads((VECTORS / _MANIFEST).read_bytes())
    cases = [_case(item, large=key == "large") for key in ("cases", "large") for item in manifest[key]]
    return [case for case in cases if any(fnmatchcase(case.name, pattern) for pattern in patterns)]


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


def export(directory: str) -> int:
    """Copy the vectors and their manifest into a folder, replacing nothing, and return the number of files."""
    # The manifest gets its name last, so that it never lists a file that is not there.
    names = sorted(os.listdir(VECTORS), key=lambda name: name == _MANIFEST)
    for name in reversed(names):
        if os.path.lexists(taken := os.path.join(directory, name)):
            hint = "delete the earlier export, or name another folder"
            raise OperationError("exists", f"{quote(taken)} already exists", hint=hint)
    with os_errors(directory):
        make_folders(directory)
        with tempfile.TemporaryDirectory(prefix=".wheel2-", suffix=".part", dir=directory) as aside:
            files = [path for path in VECTORS.rglob("*") if path.is_file()]
            for path in files:
                copy = Path(aside, path.relative_to(VECTORS))
                copy.parent.mkdir(exist_ok=True)
                shutil.copyfile(path, copy)  # Without its mode, since an installed package may be read-only.
            for name in names:
                os.rename(os.path.join(aside, name), os.path.join(directory, name))
    return len(files)
