"""Show that `wheel2 fuzz` finds bugs: plant them, one at a time, in copies of the plain decoder.

Prints a table. Exits with 1 if a bug is not found and shrunk within a minute, or if the unchanged copy fails.
"""

import argparse
import json
import py_compile
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

REPOSITORY = Path(__file__).resolve().parent.parent
DECODER = REPOSITORY / "spec" / "decoder.py"
SECONDS = 60


class Bug(NamedTuple):
    name: str
    old: str
    new: str

    def plant(self, source: str) -> str:
        if source.count(self.old) != 1:
            raise LookupError(f"{self.name}: {DECODER.name} must have `{self.old}` just once; mend fuzz/planted.py")
        return source.replace(self.old, self.new)


def _unchecked(name: str, condition: str) -> Bug:
    return Bug(name, f"({condition},", "(True,")


BUGS = [
    _unchecked("padded-varint-accepted", "length == 1 or byte != 0x00"),
    _unchecked("chain-not-checked", "chunk.checksum == checksum"),
    _unchecked("trailing-bytes-ignored", "file.left() == 0"),
    _unchecked("optional-chunk-first-accepted", "is_critical(types[0])"),
    _unchecked("second-zstd-frame-ignored", "frame.left() == 0"),
    _unchecked("zstd-window-not-limited", "window <= MAX_WINDOW"),
    Bug("position-not-checked", "fields.varint() == position", "fields.varint() >= 0"),
    Bug("dot-dot-let-through", '{b"", b".", b".."}', '{b"", b"."}'),
    Bug("c1-controls-let-through", r"\x7f-\x9f]", r"\x7f]"),
    Bug("header-matched-with-dollar", "re.fullmatch(pattern, ", 're.match(pattern + "$", '),
    Bug("repeated-path-accepted", "before.path) < (after.root", "before.path) <= (after.root"),
    Bug("reserved-name-case-sensitive", "first.lower() != stem.lower() +", "first != stem +"),
    Bug("link-escape-clamped", 'require(ups <= len(parents), "LINK-2", "link-escape")', "ups = min(ups, len(parents))"),
    Bug("copies-not-counted", "for source in sources.values())", "for source in set(sources.values()))"),
    Bug("non-ascii-type-refused", "not chunk_type[0] & 0x20", "not chunk_type[:1].islower()"),
    Bug("frame-checksum-refused", "frame.take(4 if has_checksum else 0)", "pass"),
    Bug("path-limit-off-by-one", "len(path) <= MAX_PATH", "len(path) < MAX_PATH"),
    Bug(
        "copy-has-wrong-contents",
        "{index: entry.number for index, entry in enumerate(entries) if entry.kind in COPIES}",
        "{index: min(sources) for index, entry in enumerate(entries) if entry.kind in COPIES}",
    ),
    Bug("executable-copy-loses-flag", '"symlink", "file", "executable")', '"symlink", "file", "file")'),
    Bug("file-across-blocks-hashed-in-part", "sha256.update(piece)", "sha256 = hashlib.sha256(piece)"),
    _unchecked("crash-on-empty-block", "len(block) >= 1"),
    _unchecked("crash-on-style-index", "style < len(styles)"),
    _unchecked("hang-on-link-cycle", "index not in followed"),
]


def _fuzz(source: str, seed: int, folder: Path) -> tuple[bool, str]:
    """Fuzz one decoder. Returns whether a failure was found, and the cells of its row."""
    script = folder / "decoder.py"
    script.write_text(source, encoding="utf-8")
    # Or every one of the runs would compile the decoder again.
    compiled = py_compile.compile(str(script), str(folder / "decoder.pyc"), doraise=True)
    options = ["--json", "--seed", str(seed), "--seconds", str(SECONDS), "-d", str(folder)]
    command = [sys.executable, "-m", "wheel2", "fuzz", *options, "--", sys.executable, str(compiled)]
    result = subprocess.run(command, cwd=REPOSITORY, stdout=subprocess.PIPE, check=False)
    if result.returncode not in (0, 1) or not result.stdout:
        raise SystemExit(f"error: `wheel2 fuzz` exited with {result.returncode} and no report")
    report = json.loads(result.stdout)
    if not (failure := report["failure"]):
        return False, f"nothing | | {report['examples']} |"
    size = Path(failure["file"]).stat().st_size
    return True, f"{failure['kind']} | {failure['rule'] or ''} | {report['examples']} | {size}"


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1, help="the seed of every run (default: 1)")
    parser.add_argument("--only", default="*", metavar="PATTERN", help="plant the bugs so named; 'control' is no bug")
    options = parser.parse_args(arguments)
    original = DECODER.read_text(encoding="utf-8")
    sources = {**{bug.name: bug.plant(original) for bug in BUGS}, "control": original}
    names = [name for name in sources if fnmatchcase(name, options.only)]
    if not names:
        parser.error(f"no bug is so named; there are {', '.join(sources)}")

    print("| Bug | Found | Rule | Examples | Bytes saved | Seconds |\n|---|---|---|--:|--:|--:|")
    wrong = []
    for name in names:
        start = time.monotonic()
        with tempfile.TemporaryDirectory() as folder:
            found, cells = _fuzz(sources[name], options.seed, Path(folder))
        seconds = time.monotonic() - start
        print(f"| {name} | {cells} | {seconds:.1f} |", flush=True)
        if found if name == "control" else not found or seconds >= SECONDS:
            wrong.append(name)
    if wrong:
        print(f"error: not as it should be: {', '.join(wrong)}", file=sys.stderr)
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main())
