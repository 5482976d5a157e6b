"""Section 11: how large an input may be."""

from dataclasses import dataclass

from ._errors import LimitError

KIB = 1 << 10
MIB = 1 << 20
GIB = 1 << 30


@dataclass(frozen=True)
class Limits:
    """The most that is accepted, from a `.whl2`, a zip or a folder.

    Limits are absolute and never ratios, because honest content can expand more than a thousandfold. The defaults
    are far above real wheels: the largest seen has 16,235 files, and the largest file 788 MB.
    """

    #: Entries of a table, members of a zip, and directories made by unpacking.
    entries: int = 1_000_000
    #: Bytes of all entries together, repeated content and links counted as copies.
    unpacked_size: int = 64 * GIB
    #: Bytes of `METADATA`, of each other file that gets parsed, and of all notes together.
    metadata_size: int = 16 * MIB
    #: Bytes of one path or link target.
    path_length: int = 4096
    #: Bytes of a zip's central directory, and of its `RECORD`: 268 for each of a million entries.
    listing_size: int = 256 * MIB


DEFAULT_LIMITS = Limits()

_CODES = {"unpacked_size": "unpacked", "metadata_size": "metadata", "path_length": "path", "listing_size": "listing"}


def enforce(limits: Limits, name: str, amount: int, what: str, path: str | None = None) -> None:
    """Refuse `what` if `amount` is over the limit called `name`."""
    most = getattr(limits, name)
    if amount > most:
        hint = f"if you trust the wheel, raise the limit with --limit {name}=N, or Limits({name}=N)"
        message = f"{what} is {amount:,}, over the limit `{name}` of {most:,}"
        raise LimitError(f"limit-{_CODES.get(name, name)}", message, path=path, hint=hint)
