"""Write spec/vectors. Run it after a change to the forge or the cases in wheel2/_conformance."""

import sys
from pathlib import Path

REPOSITORY = Path(__file__).resolve().parent.parent
if __name__ == "__main__":
    sys.path.insert(0, str(REPOSITORY))

from wheel2._conformance.cases.manifest import build  # noqa: E402

VECTORS = REPOSITORY / "spec" / "vectors"


def main() -> None:
    files = build()
    for old in VECTORS.glob("*/*.whl2"):
        if old.relative_to(VECTORS).as_posix() not in files:
            old.unlink()
    for name, data in files.items():
        (VECTORS / name).parent.mkdir(parents=True, exist_ok=True)
        (VECTORS / name).write_bytes(data)
    print(f"wrote {len(files) - 1} files, {sum(map(len, files.values())):,} bytes, to {VECTORS}")


if __name__ == "__main__":
    main()
