"""`wheel2 diff` shows how two wheels differ."""

from argparse import Namespace
from dataclasses import asdict

from .._jobs.diff import Comparison, Difference, compare, summarize
from .._remote import shown
from ..codec import Entry
from .console import Console, counted
from .options import Parser

EXAMPLES = """
wheel2 diff demo-1.0-py3-none-any.whl demo-1.0-py3-none-any.whl2     # ends with 0 only if they hold the same
wheel2 diff demo-1.0-py3-none-any.whl2 demo-1.1-py3-none-any.whl2 --json
"""


def configure(parser: Parser) -> None:
    parser.add_argument("old", metavar="A", help="a .whl2 or a zip wheel: a path, an HTTP URL, or - for a pipe")
    parser.add_argument("new", metavar="B", help="the wheel to compare it with, given in the same way")
    parser.add_base()
    parser.add_common()


def run(args: Namespace, console: Console) -> int:
    if args.old == args.new == "-":
        args.usage_error("only one of the two wheels can come from standard input")
    summaries = []
    for argument in (args.old, args.new):  # One at a time, so that an error or a warning names its wheel.
        summaries.append(
            summarize(console.source("read", argument), args.base, args.jobs, args.limits, console.progress)
        )
        console.warn(summaries[-1].warnings)
    result = compare(*summaries)
    if console.json:
        differences = [asdict(difference) for difference in result.differences]
        summary = {"old": shown(args.old), "new": shown(args.new), "same": result.same, **vars(result)}
        console.print_json(summary, content={"differences": differences})
    elif not args.quiet:
        for difference in result.differences:
            console.print_content(_describe(difference))
            for line in difference.lines:
                console.print_content(f"    {line}")
    console.status(_verdict(result))
    return 0 if result.same else 1


def _describe(difference: Difference) -> str:
    old, new = difference.old, difference.new
    name = difference.name if difference.part == "entry" else f"{difference.part} {difference.name}"
    if old is None:
        return f"added    {name}: {_value(new)}"
    if new is None:
        return f"removed  {name}: {_value(old)}"
    if isinstance(old, Entry) and isinstance(new, Entry):
        return f"changed  {name}: {', '.join(_aspect(change, old, new) for change in difference.changes)}"
    return f"changed  {name}: {old} -> {new}"


def _value(value: Entry | str | None) -> str:
    if not isinstance(value, Entry):
        return str(value)
    if value.kind in ("file", "executable"):
        return f"{value.kind} of {counted(value.size, 'byte')}"
    return _kind(value)


def _kind(entry: Entry) -> str:
    return f"link to {entry.target}" if entry.kind == "symlink" else entry.kind


def _aspect(change: str, old: Entry, new: Entry) -> str:
    if change == "content":
        return f"content ({old.size:,} -> {counted(new.size, 'byte')})"
    if change == "mode" and "symlink" in (old.kind, new.kind):
        return "mode (through the link)"
    return f"{change} ({_kind(old)} -> {_kind(new)})"


def _verdict(result: Comparison) -> str:
    alike = counted(result.unchanged, "entry", "entries")
    parts = [
        f"the same: {alike}" if result.same else f"{counted(len(result.differences), 'difference')}; {alike} alike"
    ]
    if result.links_as_copies:
        parts.append(f"{counted(result.links_as_copies, 'link')} compared by content, as a zip has none")
    if result.notes_ignored:
        parts.append(f"{counted(result.notes_ignored, 'note')} left out, as a zip has none")
    return "; ".join(parts)
