"""Run the vectors against a decoder in any language. spec/conformance.md has the protocol.

Exits with 0 if the decoder passes every case, with 1 if it fails one, and with 2 if it could not be tested.
"""

import argparse
import json
import sys
from collections.abc import Sequence
from dataclasses import asdict
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

REPOSITORY = Path(__file__).resolve().parent.parent
if __name__ == "__main__":
    sys.path.insert(0, str(REPOSITORY))

from wheel2._conformance.protocol import Expectation, judge, run  # noqa: E402
from wheel2._errors import OperationError  # noqa: E402

VECTORS = REPOSITORY / "spec" / "vectors"


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__, usage="%(prog)s [options] [--] COMMAND...")
    parser.add_argument("--codes", action="store_true", help="require the error codes of the format")
    parser.add_argument("--skip-optional", action="store_true", help="the decoder reads neither teXT nor oRIG")
    parser.add_argument("--timeout", type=float, default=10.0, metavar="S", help="seconds for each case (default: 10)")
    parser.add_argument("--only", action="append", metavar="PATTERN", help="run the cases so named, such as 'link-*'")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    parser.add_argument("command", nargs=argparse.REMAINDER, metavar="COMMAND", help="the decoder and its arguments")
    return parser


def _expectation(case: dict[str, Any]) -> Expectation:
    # A case of the rebuild level has both, since the protocol leaves it to the decoder whether to rebuild.
    return Expectation(case.get("expect"), () if case["valid"] else (case["code"], *case.get("also", ())))


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _parser()
    options = parser.parse_args(arguments)
    command = options.command[1:] if options.command[:1] == ["--"] else options.command
    if not command:
        parser.error("name the command that runs the decoder")
    if not options.timeout > 0:
        parser.error("--timeout must be above 0")
    cases = json.loads((VECTORS / "manifest.json").read_bytes())["cases"]
    named = [case for case in cases if any(fnmatchcase(case["name"], pattern) for pattern in options.only or ["*"])]
    chosen = [case for case in named if case["level"] != "optional" or not options.skip_optional]
    if not chosen:
        parser.error("these options leave no case to run")

    failures = []
    for case in chosen:
        try:
            outcome = run(command, (VECTORS / case["file"]).read_bytes(), options.timeout)
        except OperationError as error:
            print(f"error: {error}\nhint: {error.hint}", file=sys.stderr)
            return 2
        if problem := judge(outcome, _expectation(case), codes=options.codes, skip_optional=options.skip_optional):
            failures.append({"name": case["name"], "file": case["file"], "rule": case.get("rule"), **asdict(problem)})
            if not options.json:
                print(f"{case['file']}: {problem.kind}: {problem.detail}\n    {case['about']}", flush=True)

    counts = {"passed": len(chosen) - len(failures), "failed": len(failures), "skipped": len(named) - len(chosen)}
    if options.json:
        print(json.dumps({**counts, "failures": failures}, indent=2))
    else:
        print(", ".join(f"{count} {word}" for word, count in counts.items()))
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
