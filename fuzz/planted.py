"""Measure the kit for parser authors, on copies of the plain decoder that each have one planted bug.

`vectors` and `fuzz` print a table, and exit with 1 if a bug is not found or if the unchanged copy fails. The fuzzer has
a minute to find and shrink each bug. `speed` prints the files a second that the fuzzer tries by each protocol.

With `--as`, the mistakes of bugs/roles.py are planted in plain_roles.py and its decoder instead, and the `wheel2`
command tries them in that role. They were written by a model that had not seen the vectors.
"""

import argparse
import py_compile
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from subprocess import PIPE, STDOUT

REPOSITORY = Path(__file__).resolve().parent.parent
if __name__ == "__main__":
    sys.path.insert(0, str(REPOSITORY))

from fuzz.bugs import BUGS, roles  # noqa: E402
from wheel2 import fuzz_parser  # noqa: E402
from wheel2._conformance.protocol import Decoder  # noqa: E402
from wheel2._conformance.runner import load_cases, run_cases  # noqa: E402

DECODER = REPOSITORY / "spec" / "decoder.py"
PLAIN_ROLES = REPOSITORY / "fuzz" / "plain_roles.py"
SEAM = "\n# The decoder ends here, and the program that imports it starts.\n"
SECONDS = 60
ROLE_SECONDS = 15
BUGS_BY_ROLE = {"decoder": BUGS, **roles.BUGS}


def source_of(role: str) -> str:
    """Return the text that the role's bugs are planted in."""
    files = [DECODER] if role == "decoder" else [DECODER, PLAIN_ROLES]
    return SEAM.join(file.read_text(encoding="utf-8") for file in files)


def _command(source: str, folder: Path) -> list[str]:
    script = folder / "decoder.py"
    script.write_text(source, encoding="utf-8")
    # Or every start would compile the decoder again.
    return [sys.executable, str(py_compile.compile(str(script), str(folder / "decoder.pyc"), doraise=True))]


def _by_vectors(command: list[str]) -> str | None:
    """Return the first vector that the decoder fails. Error codes are not compared, as by default."""
    with Decoder(command, timeout=5, persistent=True) as decoder:
        for case, problem in run_cases(decoder, load_cases(), lambda _: None):
            return f"{problem.kind} by `{case.name}`"
    return None


def _by_fuzzer(command: list[str], seed: int, folder: Path) -> str | None:
    report = fuzz_parser(command, seed=seed, seconds=SECONDS, persistent=True, directory=folder)
    if not report.failure:
        return None
    size = Path(report.failure.file).stat().st_size
    return f"{report.failure.kind} after {report.examples} files, shrunk to {size} bytes"


def _in_role(role: str, source: str, way: str, seed: int, folder: Path) -> str | None:
    """Return the first failure that the `wheel2` command reports for a copy of the two files."""
    for file, text in zip([DECODER, PLAIN_ROLES], source.split(SEAM), strict=True):
        copy = folder / file.relative_to(REPOSITORY)
        copy.parent.mkdir()
        copy.write_text(text, encoding="utf-8")
    action = ["conformance"] if way == "vectors" else ["fuzz", "--seed", str(seed), "--seconds", str(ROLE_SECONDS)]
    command = [sys.executable, "-m", "wheel2", *action, "--as", role, "--persistent", "--", sys.executable, str(copy)]
    with subprocess.Popen([*command, role], cwd=folder, stdout=PIPE, stderr=STDOUT, text=True) as kit:
        lines = []
        for line in kit.stdout or ():
            lines.append(line)
            if way == "vectors" and (failure := re.match(r"(\S+): ([a-z-]+): ", line)) and failure[1] != "error":
                kit.terminate()
                return f"{failure[2]} by `{Path(failure[1]).stem}`"
    if kit.returncode == 0:
        return None
    if way == "fuzz" and kit.returncode == 1:
        return " ".join("".join(lines).split())
    sys.exit(f"error: `wheel2 {action[0]}` failed: {''.join(lines)}")


def _score(role: str, sources: dict[str, str], way: str, seed: int) -> int:
    print("| Bug | Found | Seconds |\n|---|---|--:|")
    wrong = []
    for name, source in sources.items():
        start = time.monotonic()
        with tempfile.TemporaryDirectory() as folder:
            if role != "decoder":
                found = _in_role(role, source, way, seed, Path(folder))
            else:
                command = _command(source, Path(folder))
                found = _by_vectors(command) if way == "vectors" else _by_fuzzer(command, seed, Path(folder))
        seconds = time.monotonic() - start
        print(f"| {name} | {found or 'nothing'} | {seconds:.1f} |", flush=True)
        in_time = way == "vectors" or seconds < SECONDS
        if found if name == "control" else not (found and in_time):
            wrong.append(name)
    bugs = sources.keys() - {"control"}
    print(f"\nFound {len(bugs - set(wrong))} of {len(bugs)} bugs.")
    if wrong:
        print(f"error: not as it should be: {', '.join(wrong)}", file=sys.stderr)
    return 1 if wrong else 0


def _speed(seed: int, seconds: float) -> int:
    print("| Protocol | Files | Seconds | Files a second |\n|---|--:|--:|--:|")
    for name, persistent in [("a process for each file", False), ("persistent", True)]:
        report = fuzz_parser([sys.executable, str(DECODER)], seed=seed, seconds=seconds, persistent=persistent)
        if report.failure:
            print(f"error: the plain decoder fails on {report.failure.file}", file=sys.stderr)
            return 1
        print(f"| {name} | {report.examples} | {report.seconds:.1f} | {report.examples / report.seconds:.0f} |")
    return 0


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("way", nargs="?", choices=["vectors", "fuzz", "speed"], default="fuzz")
    parser.add_argument("--as", dest="role", choices=list(BUGS_BY_ROLE), default="decoder", help="the role to try")
    parser.add_argument("--seed", type=int, default=1, help="the seed of every run (default: 1)")
    parser.add_argument("--only", default="*", metavar="PATTERN", help="plant the bugs so named; 'control' is no bug")
    parser.add_argument("--seconds", type=float, default=30, help="how long `speed` runs each protocol (default: 30)")
    options = parser.parse_args(arguments)
    if options.way == "speed":
        return _speed(options.seed, options.seconds)
    original = source_of(options.role)
    sources = {**{bug.name: bug.plant(original) for bug in BUGS_BY_ROLE[options.role]}, "control": original}
    chosen = {name: source for name, source in sources.items() if fnmatchcase(name, options.only)}
    if not chosen:
        parser.error(f"no bug is so named; there are {', '.join(sources)}")
    return _score(options.role, chosen, options.way, options.seed)


if __name__ == "__main__":
    sys.exit(main())
