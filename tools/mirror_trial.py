"""Shrink a copy of some real wheels in place, scrub it, restore it, and see that it is as it was.

    python tools/mirror_trial.py FOLDER... [--deltas] [--quick] [--count N] [--max-size MB] [--scratch DIR]

Without a FOLDER, it fetches the slice of a mirror that `tools/mirror.txt` lists.

The folders are only read. The way back runs with zlib-ng in the place of Python's `zlib`, as on Fedora, and so needs
the `zlib-ng` package. The exit status is 1 if a step fails, or if the copy differs in the end.
"""

import argparse
import hashlib
import json
import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

REPOSITORY = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(REPOSITORY))

from tools.bench.markdown import table  # noqa: E402 - it needs the path above

SLICE = REPOSITORY / "tools" / "mirror.txt"

_USE_ZLIB_NG = "import sys, zlib_ng.zlib_ng\nsys.modules['zlib'] = zlib_ng.zlib_ng\n"

#: Each file's SHA-256, time of modification and mode, by its path.
State = dict[Path, tuple[bytes, int, int]]


@dataclass
class Step:
    name: str
    seconds: float
    cpu_seconds: float
    #: What the command printed for each wheel.
    results: list[dict[str, Any]]
    status: int

    def failures(self) -> Iterator[str]:
        for result in self.results:
            findings = [result["error"]] if "error" in result else result.get("findings", [])
            if codes := sorted({finding["code"] for finding in findings if finding["severity"] == "error"}):
                yield f"{os.path.basename(result['source'])} [{', '.join(codes)}]"


def choose(folders: list[Path], count: int | None, max_size: float) -> list[Path]:
    """The same wheels on every run, and each file name only once."""
    by_name = {path.name: path for folder in folders for path in sorted(folder.rglob("*.whl"))}
    wheels = [path for _, path in sorted(by_name.items()) if path.stat().st_size <= max_size]
    return wheels if count is None or count >= len(wheels) else random.Random(0).sample(wheels, count)


def fetch_slice() -> Path:
    folder = REPOSITORY / "build" / "bench" / "mirror"
    releases = [line.split() for line in SLICE.read_text().splitlines() if not line.startswith("#")]
    for python in ("3.12", "3.13", "3.14"):
        for pins in releases:
            command = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "--only-binary=:all:"]
            command += [f"--platform=manylinux{glibc}_x86_64" for glibc in ("_2_28", "_2_27", "_2_26", "2014")]
            subprocess.run([*command, f"--python-version={python}", f"--dest={folder}", *pins], check=True)
    return folder


def copy_into(mirror: Path, wheels: list[Path]) -> None:
    for wheel in wheels:
        folder = mirror / wheel.name.partition("-")[0].lower()
        folder.mkdir(parents=True, exist_ok=True)
        shutil.copy2(wheel, folder)


def files_in(mirror: Path) -> list[Path]:
    return [path for path in mirror.rglob("*") if not path.is_dir()]


def state_of(mirror: Path) -> State:
    state = {}
    for path in files_in(mirror):
        with path.open("rb") as file:
            state[path] = hashlib.file_digest(file, "sha256").digest(), path.stat().st_mtime_ns, path.stat().st_mode
    return state


def size_of(mirror: Path) -> int:
    """Each file counts once, however many hard links it has."""
    return sum({path.stat().st_ino: path.stat().st_size for path in files_in(mirror)}.values())


def environment(*first: Path) -> dict[str, str]:
    return {**os.environ, "PYTHONPATH": os.pathsep.join(map(str, (*first, REPOSITORY)))}


def zlib_ng_environment(folder: Path) -> dict[str, str]:
    folder.mkdir()
    (folder / "sitecustomize.py").write_text(_USE_ZLIB_NG, encoding="utf-8")
    check = [sys.executable, "-c", "import zlib; zlib.ZLIBNG_VERSION"]
    if subprocess.run(check, env=environment(folder), capture_output=True, check=False).returncode:
        sys.exit("the way back needs the zlib-ng package")
    return environment(folder)


def cpu_seconds_of_children() -> float:
    times = os.times()
    return times.children_user + times.children_system


def run(name: str, words: list[str | Path], env: dict[str, str]) -> Step:
    print(f"{name} ...", file=sys.stderr)
    start, cpu_start = time.perf_counter(), cpu_seconds_of_children()
    command = [sys.executable, "-m", "wheel2", *words, "--json"]
    done = subprocess.run(command, env=env, stdout=subprocess.PIPE, text=True, check=False)
    seconds, cpu_seconds = time.perf_counter() - start, cpu_seconds_of_children() - cpu_start
    return Step(name, seconds, cpu_seconds, [json.loads(line) for line in done.stdout.splitlines()], done.returncode)


def report(steps: list[Step], before: int, after: int) -> None:
    first, second = steps[:2]
    wheels = len(first.results)
    print(f"{wheels:,} wheels went from {before:,} to {after:,} bytes, a saving of {1 - after / before:.1%}.\n")

    counts: Counter[str] = Counter()
    sizes: Counter[str] = Counter()
    for result in first.results:
        fate = "failed" if "error" in result else f"kept as a zip: {result['kept']}" if result["kept"] else "converted"
        fate = "converted to a delta" if result.get("base") else fate
        counts[fate] += 1
        sizes[fate] += result.get("source_size", 0)
    fates = [[fate, f"{n:,}", f"{n / wheels:.1%}", f"{sizes[fate] / before:.1%}"] for fate, n in counts.most_common()]
    print(table(["Outcome", "Wheels", "Of the wheels", "Of the bytes"], fates), end="\n\n")

    gigabytes = before / 1e9
    times = [
        [step.name, f"{step.seconds:.1f}", f"{step.seconds / gigabytes:.1f}", f"{step.cpu_seconds / gigabytes:.1f}"]
        for step in steps
    ]
    print(table(["Step", "Seconds", "Seconds for each GB of zips", "CPU seconds for each GB"], times), end="\n\n")
    print(f"The second run took {second.cpu_seconds / first.cpu_seconds:.4f} of the CPU time of the first.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folders", metavar="FOLDER", nargs="*", type=Path)
    parser.add_argument("--deltas", action="store_true", help="convert with --deltas")
    parser.add_argument("--quick", action="store_true", help="leave out `validate --exact`")
    parser.add_argument("--count", metavar="N", type=int, help="take so many wheels, at random (default: all)")
    parser.add_argument("--max-size", metavar="MB", type=float, default=float("inf"), help="leave larger wheels out")
    parser.add_argument("--scratch", metavar="DIR", help="where to make the copy (default: the temporary folder)")
    args = parser.parse_args()
    wheels = choose(args.folders or [fetch_slice()], args.count, args.max_size * 1e6)
    if not wheels:
        sys.exit("there are no wheels to try")

    with tempfile.TemporaryDirectory(dir=args.scratch) as scratch:
        mirror, with_zlib_ng = Path(scratch, "mirror"), zlib_ng_environment(Path(scratch, "zlib-ng"))
        copy_into(mirror, wheels)
        original, before = state_of(mirror), size_of(mirror)
        convert: list[str | Path] = ["from-zip", mirror, "--replace", *["--deltas"] * args.deltas]
        steps = [run("`from-zip --replace`", convert, environment())]
        after = size_of(mirror)
        print(f"{after / before:.3f} of the zips", file=sys.stderr)
        steps.append(run("The same again", convert, environment()))
        steps.append(run("`validate`", ["validate", mirror], environment()))
        if not args.quick:
            steps.append(run("`validate --exact`", ["validate", mirror, "--exact"], environment()))
        steps.append(run("`to-zip --replace`, under zlib-ng", ["to-zip", mirror, "--replace"], with_zlib_ng))
        restored = state_of(mirror)

    report(steps, before, after)
    if differing := sorted(path.name for path in original | restored if original.get(path) != restored.get(path)):
        sys.exit(f"These files differ after the way back: {', '.join(differing)}")
    print(f"All {len(original):,} files have their names, bytes, times and modes back.")
    if failed := [f"{step.name} failed: {', '.join(step.failures())}" for step in steps if step.status]:
        sys.exit("\n".join(failed))


if __name__ == "__main__":
    main()
