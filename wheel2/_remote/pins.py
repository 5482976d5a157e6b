"""This checks a file against the hashes in its URL, as in `#sha256=...`."""

from .._errors import OperationError, quote
from .._support.input import Input

# Those that pip takes.
_NAMES = ("sha512", "sha384", "sha256", "sha224", "sha1", "md5")


def pinned_hashes(url: str) -> list[tuple[str, str]]:
    """The name and the value of each hash in the fragment, which may have other parts too, joined by `&`."""
    parts = (part.partition("=") for part in url.partition("#")[2].lower().replace("#", "&").split("&"))
    return [(name, value.strip()) for name, equals, value in parts if equals and name in _NAMES]


def check_hashes(input: Input, pins: list[tuple[str, str]]) -> None:
    import hashlib  # It loads OpenSSL, which a command without a pinned hash may not need.

    for name, expected in dict.fromkeys(pins):
        hasher = hashlib.new(name, usedforsecurity=False)  # Or a system in FIPS mode would refuse MD5.
        for piece in input.pieces():
            hasher.update(piece)
        if hasher.hexdigest() != expected:
            raise OperationError(
                "hash-mismatch",
                f"the file's {name} is {hasher.hexdigest()}, and its URL asks for {quote(expected)}",
                hint="this is not the file that the URL names; do not use it, and check where the URL came from",
            )
