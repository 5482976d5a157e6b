"""What a planted bug is, and the ways to plant one that several kinds share."""

from typing import NamedTuple


class Bug(NamedTuple):
    """A change to a program's source: `new` in the place of `old`, and likewise for each pair in `more`."""

    name: str
    old: str
    new: str
    more: tuple[tuple[str, str], ...] = ()

    def plant(self, source: str) -> str:
        for old, new in [(self.old, self.new), *self.more]:
            if source.count(old) != 1:
                raise LookupError(f"{self.name}: the program must have `{old}` just once; mend fuzz/bugs/")
            source = source.replace(old, new)
        return source


def unchecked(name: str, condition: str) -> Bug:
    return Bug(name, f"({condition},", "(True,")


def ahead_of(name: str, line: str, statement: str) -> Bug:
    """Put a statement before the line that starts so, which gives the indentation."""
    indentation = line[: len(line) - len(line.lstrip())]
    return Bug(name, line, f"{indentation}{statement}\n{line}")


def redefined(name: str, code: str) -> Bug:
    """Add code after the decoder's functions, which it may replace."""
    return ahead_of(name, "def main(", code)


def in_each_text(name: str, change: str) -> list[Bug]:
    """Plant the change, an expression of a string `{}`, in paths, in targets and in notes."""
    return [
        Bug(f"{name}-in-path", 'entry.path.decode(), "kind"', change.format("entry.path.decode()") + ', "kind"'),
        Bug(f"{name}-in-target", "entry.target.decode()", change.format("entry.target.decode()")),
        Bug(f"{name}-in-note", "value.decode()", change.format("value.decode()")),
    ]


def in_lookup(name: str, change: str) -> Bug:
    resolved = "resolve(entries[index])"
    return Bug(f"{name}-in-lookup", resolved, change.format(f"{resolved}.decode()") + ".encode()")


# These texts of the decoder are changed by bugs of more than one kind.
OWN_DIST_INFO = 'first.lower() != stem.lower() + b".dist-info"'
ANY_DIST_INFO = 'first.endswith(b".dist-info")'
ANY_DATA = 'first.endswith(b".data")'
DRIVE = 're.match(rb"[A-Za-z]:", path)'
REST = "link.target[3 * ups :]"
