"""`wheel2 validate` checks wheels against the spec and lists every finding."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import partial

from .._errors import Wheel2Error, type_name
from .._findings import Finding
from .._jobs.sources import Location
from .._jobs.validate import Validation, is_digest, validate, validate_in_folder
from .._support.search import find_wheels
from .console import Console, counted
from .options import Parser

EXAMPLES = """
wheel2 validate demo-1.0-py3-none-any.whl2
wheel2 validate dist/ --strict --json
wheel2 validate --framing-only my-own-chunks.bin
"""


def configure(parser: Parser) -> None:
    parser.add_sources(".whl2 files, zip wheels, or folders of them")
    parser.add_argument("--strict", action="store_true", help="fail on warnings too")
    group = parser.add_mutually_exclusive_group()
    group.add_argument("--framing-only", action="store_true", help="check only preamble, lengths and checksums")
    group.add_argument("--rebuild", action="store_true", help="also rebuild the original zip and check it (slow)")
    group.add_argument("--exact", action="store_true", help="as --rebuild, and fail unless that zip comes back")
    parser.add_argument("--digest", metavar="HEX", help="require this digest")
    parser.add_common()


def run(args: Namespace, console: Console) -> int:
    if args.digest is not None and not is_digest(args.digest):
        args.usage_error("--digest takes 64 hex digits")
    options = {name: getattr(args, name) for name in ("base", "framing_only", "digest", "rebuild", "exact", "jobs")}
    check: Callable[[Location], Validation] = partial(
        validate, limits=args.limits, progress=console.progress, **options
    )
    checked = failed = 0
    for found in find_wheels(args.sources, (".whl", ".whl2", ".whl2.base")):
        checked += 1
        try:
            source = console.source("validate", found.path)
            if found.error:
                raise found.error
            if found.below is None:
                result = check(source)
            elif latest := validate_in_folder(found.path, check, exact=args.exact):
                path, result = latest
                console.begin("validate", path)
            else:
                checked -= 1
                continue
        except Wheel2Error as error:
            console.fail(error)
            failed += 1
            continue
        passed = result.valid and not (args.strict and result.warnings)
        failed += not passed
        _show(console, result, passed, args.quiet)
    if checked > 1:
        console.status(f"checked {counted(checked, 'wheel')}, {failed:,} failed")
    return 1 if failed else 0


def _show(console: Console, result: Validation, passed: bool, quiet: bool) -> None:
    if console.json:
        summary = {"valid": result.valid, "passed": passed, "format": result.format, "digest": result.digest}
        console.print_json({**summary, "findings": result.findings})
        return
    if quiet and passed:
        return
    tally = [
        counted(len(found), noun) for found, noun in ((result.errors, "error"), (result.warnings, "warning")) if found
    ]
    # A wheel that is only over a limit, or of a later kind, has not been shown to break a rule.
    broken = any(error.category == "malformed" for error in result.errors)
    verdict = "valid" if result.valid else "invalid" if broken else "refused"
    console.print(", ".join([f"{console.subject}: {verdict}", *tally]))
    hints = set()
    for finding in result.findings:
        console.print(f"{finding} [{', '.join(_tags(finding))}]", finding.severity)
        if finding.hint and (finding.code, finding.hint) not in hints:
            hints.add((finding.code, finding.hint))
            console.print(finding.hint, "hint")


def _tags(finding: Finding) -> Iterator[str]:
    yield from filter(None, (finding.rule, finding.code))
    if finding.path is not None and finding.offset is not None:  # The message leads with the path alone.
        yield f"{type_name(finding.chunk) + ' chunk ' if finding.chunk else ''}at byte {finding.offset}"
