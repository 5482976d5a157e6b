"""Write spec/vectors. Run it after a change to the forge or the cases in wheel2/_conformance."""

import sys
from pathlib import Path

REPOSITORY = Path(__file__).resolve().parent.parent
if __name__ == "__main__":
    sys.path.insert(0, str(REPOSITORY))

from wheel2._conformance.cases import manifest  # noqa: E402
from wheel2._zip.deflate import LONG_SAMPLE, STEP_SIZE, plain  # noqa: E402

VECTORS = REPOSITORY / "spec" / "vectors"


def deflate_plainly(content: bytes, level: int) -> bytes:
    steps = (content[start : start + STEP_SIZE] for start in range(0, len(content), STEP_SIZE))
    return b"".join(plain.deflate(steps, level))


def build() -> dict[str, bytes]:
    """Every file of spec/vectors, by its path there. None depends on the machine's zlib."""
    return manifest.build(deflate_plainly) | {"deflate/known-answers.bin": LONG_SAMPLE}


def main() -> None:
    files = build()
    for old in VECTORS.glob("*/*"):
        if old.relative_to(VECTORS).as_posix() not in files:
            old.unlink()
    for name, data in files.items():
        (VECTORS / name).parent.mkdir(parents=True, exist_ok=True)
        (VECTORS / name).write_bytes(data)
    print(f"wrote {len(files) - 1} files, {sum(map(len, files.values())):,} bytes, to {VECTORS}")


if __name__ == "__main__":
    main()
