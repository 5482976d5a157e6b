"""Where the fuzzers start: the project's own small vectors, and the zips that their `oRIG` chunks rebuild."""

import io
import json
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path

import wheel2
from fuzz.targets import FAST, REFUSALS

_VECTORS = Path(__file__).parent.parent / "spec" / "vectors"
_LARGEST = 3000


def seeds(shapes: Collection[str]) -> Iterator[bytes]:
    """`shapes` picks from "whl2", "origin" (a .whl2 with `oRIG`) and "zip"."""
    for case in json.loads((_VECTORS / "manifest.json").read_text(encoding="utf-8"))["cases"]:
        data = (_VECTORS / case["file"]).read_bytes()
        if len(data) > _LARGEST or case.get("class") == "limit":
            continue
        if "whl2" in shapes or ("origin" in shapes and b"oRIG" in data):
            yield data
        if "zip" in shapes and "rebuild" in case:
            with suppress(*REFUSALS):
                wheel2.to_zip(io.BytesIO(data), out := io.BytesIO(), **FAST)
                yield out.getvalue()
