"""Reading `entry_points.txt` as `importlib.metadata` does, and finding the scripts that get a launcher."""

from keyword import iskeyword
from typing import Literal, NamedTuple

from ..._errors import quote
from ...codec import Header, Limits
from ...codec._limits import enforce
from ...codec._paths import spelling_problem
from ..text import decode
from .verdict import Verdict

SCRIPT_GROUPS: dict[str | None, Literal["console", "gui"]] = {"console_scripts": "console", "gui_scripts": "gui"}


class Line(NamedTuple):
    """A line that is neither blank nor a `#` comment."""

    number: int
    #: The group that it stands in, or that it opens. None before the first group.
    group: str | None
    indent: int
    text: str

    @property
    def opens_group(self) -> bool:
        return _opens_group(self.text)

    @property
    def name_and_value(self) -> tuple[str, str]:
        name, _, value = self.text.partition("=")
        return name.strip(), value.strip()


class Script(NamedTuple):
    name: str
    module: str
    attribute: str
    section: Literal["console", "gui"]


def file_name(header: Header) -> str:
    return f"{header.dist_info}/entry_points.txt"


def read(header: Header, data: bytes, limits: Limits, verdict: Verdict) -> list[Line]:
    path = file_name(header)
    text, oddity = decode(data)
    if oddity:
        verdict.find("text-encoding", f"it {oddity}", path)

    lines, group, count = [], None, 0
    for number, whole in enumerate(text.splitlines(), 1):
        stripped = whole.strip()
        if not stripped or stripped.startswith("#"):
            continue
        count += 1
        enforce(limits, "entries", count, "the number of lines so far", path)
        if _opens_group(stripped):
            group = stripped.strip("[]").strip()
        lines.append(Line(number, group, len(whole) - len(whole.lstrip()), stripped))
    return lines


def _opens_group(text: str) -> bool:
    return text.startswith("[") and text.endswith("]")


def check_syntax(header: Header, lines: list[Line], verdict: Verdict) -> None:
    """One line without `=` makes `importlib.metadata.entry_points` fail for the whole environment."""
    for line in lines:
        if line.group is not None and "=" not in line.text and not line.opens_group:
            message = f"line {line.number:,} is {quote(line.text)}, which is not NAME = VALUE"
            verdict.find("entry-point-syntax", message, file_name(header))


def find_scripts(header: Header, lines: list[Line], verdict: Verdict) -> tuple[Script, ...]:
    """A name becomes a file name and a value becomes code, so each is held to just what it should be."""
    found = {}
    for line in lines:
        if line.group not in SCRIPT_GROUPS or line.opens_group or line.text.startswith(";"):
            continue
        name, value = line.name_and_value
        reference, bracket, extras = value.partition("[")
        module, _, attribute = map(str.strip, reference.partition(":"))
        if "/" in name or spelling_problem(name):
            problem = "does not have a plain file name"
        elif not _is_dotted_name(f"{module}.{attribute}") or (bracket and "]" not in extras):
            problem = f"is {quote(value)}, which is not MODULE:FUNCTION"
        else:
            found[name] = Script(name, module, attribute, SCRIPT_GROUPS[line.group])
            continue
        verdict.find("entry-point", f"the entry point {quote(name)} {problem}", file_name(header))
    return tuple(found.values())


def _is_dotted_name(text: str) -> bool:
    return all(word.isidentifier() and not iskeyword(word) for word in text.split("."))
