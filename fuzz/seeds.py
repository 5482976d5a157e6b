"""The fuzzers start from the project's own small vectors, its odd and faulty zips, and its costly shapes."""

import io
import json
import stat
import zipfile
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path

import wheel2
from fuzz.costly import SHAPES
from fuzz.targets import FAST, REFUSALS
from wheel2._conformance.forge import deltas
from wheel2._conformance.forge.zip_faults import ZIP_FAULTS
from wheel2._conformance.forge.zip_oddities import ODDITIES, odd_zip

_VECTORS = Path(__file__).parent.parent / "spec" / "vectors"
_LARGEST = 3000


def seeds(shapes: Collection[str]) -> Iterator[bytes]:
    """`shapes` picks from "whl2", "origin" (with `oRIG`), "delta", "zip", "costly" and "folder" (a zip with links)."""
    if "delta" in shapes:
        yield from (pair.delta for pair in deltas.pairs() if pair.base == deltas.BASE and len(pair.delta) <= _LARGEST)
    if "costly" in shapes:
        yield from (shape.make(count) for shape in SHAPES for count in (3, shape.small, 10 * shape.small))
    if "folder" in shapes:
        yield from map(_zip_with_link, ("a.py", "../demo/a.py", "./a.py", "link", "..", "../..", "missing"))
    for case in json.loads((_VECTORS / "manifest.json").read_text(encoding="utf-8"))["cases"]:
        data = (_VECTORS / case["file"]).read_bytes()
        if len(data) > _LARGEST or case.get("class") == "limit":
            continue
        if "whl2" in shapes or ("origin" in shapes and b"oRIG" in data):
            yield data
    for data in filter(lambda data: len(data) <= _LARGEST, _zips()):
        if "zip" in shapes:
            yield data
        if "origin" in shapes:
            with suppress(*REFUSALS):
                wheel2.from_zip(io.BytesIO(data), out := io.BytesIO(), exact=True, **FAST)
                yield out.getvalue()


def _zip_with_link(target: str) -> bytes:
    link = zipfile.ZipInfo("demo/link")
    link.external_attr = (stat.S_IFLNK | 0o777) << 16
    with zipfile.ZipFile(out := io.BytesIO(odd_zip((), {"demo/a.py": b"pass"}).build()), "a") as archive:
        archive.writestr(link, target)
    return out.getvalue()


def _zips() -> Iterator[bytes]:
    files = {"demo/a.py": b"print(1)\n" * 5}
    for name in ODDITIES:
        yield odd_zip((name,), files).build()
    for fault in ZIP_FAULTS.values():
        faulty = odd_zip((), files)
        fault.apply(faulty)
        yield faulty.build()
