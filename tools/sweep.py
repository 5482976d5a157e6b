"""Try every zip wheel below some folders: convert it, validate it, unpack it and bring it back.

    python tools/sweep.py FOLDER... [--max-size MB] [--thorough]

`zipfile` says what each wheel holds. The exit status is 1 if a wheel fails any step, or does not come back after
`--exact`; a miss by default is counted and is no failure.
"""

import argparse
import csv
import hashlib
import stat
import statistics
import subprocess
import sys
import tempfile
import zipfile
from base64 import urlsafe_b64encode
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

import wheel2
from fuzz.describe import by_streaming
from spec import decoder
from tools.bench.markdown import table

#: Whether each file is executable, and its SHA-256. None for an empty directory.
Tree = dict[str, tuple[bool, bytes] | None]


@dataclass
class Trial:
    wheel: Path
    failure: str = ""
    generator: str = ""
    warnings: tuple[str, ...] = ()
    size: int = 0
    exact_size: int = 0
    origin_size: int = 0
    original: bool = False


class SweepError(Exception):
    pass


def require(holds: object, problem: str) -> None:
    if not holds:
        raise SweepError(problem)


def sha256(path: Path) -> bytes:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()


def tree_of_zip(path: Path) -> Tree:
    with zipfile.ZipFile(path) as archive:
        parents = {str(parent) for name in archive.namelist() for parent in Path(name).parents}
        tree: Tree = {}
        for info in archive.infolist():
            mode = info.external_attr >> 16
            if not info.is_dir():
                tree[info.filename] = (
                    stat.S_ISREG(mode) and bool(mode & 0o111),
                    hashlib.sha256(archive.read(info)).digest(),
                )
            elif str(Path(info.filename)) not in parents:
                tree[info.filename[:-1]] = None
        return tree


def tree_of_folder(top: Path) -> Tree:
    return {
        path.relative_to(top).as_posix(): (bool(path.stat().st_mode & 0o100), sha256(path)) if path.is_file() else None
        for path in top.rglob("*")
        if path.is_file() or not any(path.iterdir())
    }


def check_unpacked(zip_path: Path, top: Path, dist_info: str) -> None:
    expected, found = tree_of_zip(zip_path), tree_of_folder(top)
    record, metadata = f"{dist_info}/RECORD", f"{dist_info}/METADATA"
    rows = sorted(csv.reader((top / record).read_text(encoding="utf-8").splitlines()))
    true_rows = [
        [name, f"sha256={urlsafe_b64encode(file[1]).decode().rstrip('=')}", str((top / name).stat().st_size)]
        for name, file in found.items()
        if file and name not in (record, f"{record}.jws", f"{record}.p7s")
    ]
    require(rows == sorted([*true_rows, [record, "", ""]]), "RECORD is not true")
    # The format has no mode for METADATA.
    expected[metadata] = False, (expected[metadata] or (False, b""))[1]
    different = sorted(name for name, _ in expected.items() ^ found.items() if name != record)
    require(not different, f"unpacks to other files than the zip: {different[:3]}")


def check_thoroughly(wheel: Path, scratch: Path) -> None:
    with wheel.open("rb") as file:
        require(
            decoder.decode(wheel.read_bytes()) == by_streaming(file, wheel2.Limits()), "the plain decoder disagrees"
        )
    canonical = wheel2.to_zip(wheel, directory=scratch / "canonical", canonical=True, jobs=1).output
    assert canonical
    require(not any(w.code.startswith(("zip", "record")) for w in wheel2.validate(canonical).findings), "not mended")
    install = ["install", "--no-deps", "--no-index", "--target"]
    for command in (
        ["wheel", "unpack", "-d", "by-wheel"],
        ["pip", "--isolated", *install, "by-pip", "--no-compile"],
        ["uv", "pip", *install, "by-uv", "--no-config", "--no-cache", "--python", sys.executable],
    ):
        done = subprocess.run(
            [sys.executable, "-m", *command, canonical], cwd=scratch, capture_output=True, check=False
        )
        require(not done.returncode, f"{command[0]} refuses the canonical zip: {done.stderr[-300:]!r}")


def steps(trial: Trial, scratch: Path, thorough: bool) -> None:
    source, usual, exact = trial.wheel, scratch / "usual", scratch / "exact"
    converted = wheel2.from_zip(source, usual, jobs=1)
    trial.size, trial.warnings = converted.output_size, tuple(warning.code for warning in converted.warnings)
    trial.origin_size = sum(chunk.length for chunk in wheel2.inspect(usual).chunks if chunk.type == b"oRIG")
    errors = wheel2.validate(usual, jobs=1).errors
    require(not errors, f"does not validate: {errors[:1]}")
    with wheel2.Reader(usual) as reader:
        dist_info = reader.header.dist_info
        lines = reader.read(f"{dist_info}/WHEEL").decode(errors="replace").split()
    trial.generator = lines[lines.index("Generator:") + 1] if "Generator:" in lines[:-1] else "unknown"
    wheel2.unpack(usual, scratch / "tree", jobs=1)
    check_unpacked(source, scratch / "tree", dist_info)

    def comes_back(wheel: Path) -> bool:
        claimed = wheel2.to_zip(wheel, scratch / "back", force=True, jobs=1).original
        require(claimed == (sha256(scratch / "back") == sha256(source)), "to-zip is wrong about its result")
        return claimed

    trial.original = comes_back(usual)
    trial.exact_size = wheel2.from_zip(source, exact, exact=True, jobs=1).output_size
    # The same bytes need no second try.
    require(trial.original if sha256(exact) == sha256(usual) else comes_back(exact), "is not the same after --exact")
    if thorough:
        check_thoroughly(usual, scratch)


def try_wheel(wheel: Path, thorough: bool) -> Trial:
    trial = Trial(wheel)
    with tempfile.TemporaryDirectory() as scratch:
        try:
            steps(trial, Path(scratch), thorough)
        except (wheel2.Wheel2Error, SweepError) as error:
            trial.failure = str(error)
    return trial


def summarize(trials: list[Trial]) -> str:
    passed = [trial for trial in trials if not trial.failure]
    rows: list[tuple[str, object]] = [
        ("Wheels", len(trials)),
        ("Pass every step, and come back after `--exact`", len(passed)),
    ]
    if passed:
        zips = sum(trial.wheel.stat().st_size for trial in passed)
        originals = sum(trial.original for trial in passed)
        misses = Counter(trial.generator for trial in passed if not trial.original)
        warnings = Counter(code for trial in passed for code in trial.warnings)
        rows += [
            ("Come back byte for byte by default", f"{originals} ({originals / len(trials):.1%})"),
            ("Misses, by the generator in `WHEEL`", ", ".join(f"{name} {n}" for name, n in misses.most_common())),
            ("Size of the zips", f"{zips / 1e6:,.1f} MB"),
            ("Size by default", f"{sum(trial.size for trial in passed) / zips:.3f}"),
            ("Size with `--exact`", f"{sum(trial.exact_size for trial in passed) / zips:.3f}"),
            ("Wheels with a warning", ", ".join(f"`{code}` {n}" for code, n in warnings.most_common())),
        ]
    if shares := [t.origin_size / t.size for t in passed if t.wheel.stat().st_size > 100_000]:
        middle = f"median {statistics.median(shares):.2%}, most {max(shares):.2%}"
        rows.append((f"`oRIG`'s share of the output, for the {len(shares)} zips over 100 kB", middle))
    return table(("What", "Result"), rows)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folders", metavar="FOLDER", type=Path, nargs="+")
    parser.add_argument("--max-size", metavar="MB", type=float, default=float("inf"), help="leave out larger zips")
    parser.add_argument("--jobs", type=int)
    about = "also ask the plain decoder, and give the canonical zip to `wheel unpack`, pip and uv"
    parser.add_argument("--thorough", action="store_true", help=about)
    args = parser.parse_args()
    by_name = {path.name: path.resolve() for folder in args.folders for path in sorted(folder.rglob("*.whl"))}
    wheels = [path for path in by_name.values() if path.stat().st_size <= args.max_size * 1e6]
    if not wheels:
        parser.error("there are no wheels there")
    trials = []
    with ProcessPoolExecutor(args.jobs) as executor:
        for trial in executor.map(partial(try_wheel, thorough=args.thorough), wheels):
            trials.append(trial)
            if trial.failure or not trial.original:
                print(f"{trial.wheel.name}: {trial.failure or 'a miss by default'}", file=sys.stderr, flush=True)
    print(summarize(trials))
    return any(trial.failure for trial in trials)


if __name__ == "__main__":
    sys.exit(main())
