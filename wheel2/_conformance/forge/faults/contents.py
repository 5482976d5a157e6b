"""Faults in the header and the content stream, and wheels that are too large (sections 5, 8 and 11)."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from wheel2._conformance.forge.blocks import MAX_BLOCK, ZSTD, frame, raw, run, stored
from wheel2._conformance.forge.encode import data_chunk
from wheel2._conformance.forge.faults.kit import Fault, Forge, after, on_chunk, on_data
from wheel2._conformance.forge.model import (
    DATA,
    DIST_INFO,
    EXECUTABLE_COPY,
    MAX_HEADER,
    MAX_METADATA,
    MAX_UNPACKED,
    Entry,
    Wheel,
    copy,
    link,
)
from wheel2._conformance.forge.oddities.kit import emptied, headed, in_turn, plus, setting
from wheel2._conformance.forge.wire import MAX_VARINT, string, utf8, varint

_BAD_FIELDS = {
    "name": {"dash": "a-b", "trailing-newline": "a\n", "leading-dot": ".a", "slash": "a/b", "non-ascii": "\xe9"},
    "version": {"empty": "", "dash": "1-1", "leading-plus": "+1", "space": "1 ", "arabic-digit": "\u0661"},
    "build": {"leading-letter": "a1", "dash": "1-1", "bang": "1!"},
    "python": {"empty": "", "leading-digit": "3py", "trailing-dot": "py3.", "trailing-newline": "py3\n"},
    "abi": {"empty": "", "two-dots": "a..b", "nul": "none\0"},
    "platform": {"empty": "", "leading-dot": ".any", "dash": "linux-i686", "bad-utf-8": "any\udcff"},
    "variant": {"upper-case": "V3", "dash": "a-b"},
    "stem": {"slash": "a-1/../b", "backslash": "a-1\\b", "colon": "a-1:", "trailing-newline": "a-1\n"},
}
# For each field: a good value, and the characters that only other fields allow.
_GOOD_FIELDS = {
    "name": ("a", "+!"),
    "version": ("1", ""),
    "build": ("1", ""),
    "python": ("py3", "+!-"),
    "abi": ("none", "+!-"),
    "platform": ("any", "+!"),
    "variant": ("v", "+!"),
    "stem": ("a-1", ""),
}
# What spoils any field, and what a decoder may do that hides it.
_SPOILERS = {
    "bom": "\ufeff{}",  # It drops a BOM.
    "high-bit": "{}\udce1",  # It keeps seven bits, or asks a locale what a letter is.
    "kelvin": "{}\u212a",  # It folds case by Unicode, or asks Unicode what a letter is.
    "wide-digit": "{}\uff11",  # It asks Unicode what a digit is.
    "spaced": " {} ",  # It trims.
    "then-nul": "{}\0/",  # It stops at a zero byte.
    "then-lf": "{}\n",  # Its `$` matches before a last line end.
    "then-cr": "{}\r",  # So does Java's.
    "caret": "{}^",  # It has the range `A-z`.
    "comma": "{},",  # It has the range `+-.`.
}


def _bad_values(name: str) -> dict[str, str]:
    good, foreign = _GOOD_FIELDS[name]
    values = {label: spoiler.format(good) for label, spoiler in _SPOILERS.items()}
    values |= {f"byte-{ord(character):02x}": f"{good}{character}a" for character in foreign}
    if name in ("name", "version", "build"):
        values["leading-underscore"] = f"_{good}"
    return _BAD_FIELDS[name] | values


def _without_stem(wheel: Wheel) -> bytes:
    return on_data(b"WHDR", lambda data: data.removesuffix(string(utf8(wheel.header.stem))))(wheel)


def _in_header() -> Iterator[Fault]:
    for label, about, forge in [
        ("empty", "WHDR is empty.", on_data(b"WHDR", lambda _: b"")),
        ("seven-strings", "There is no stem.", _without_stem),
        ("nine-strings", "An empty ninth string follows.", on_data(b"WHDR", lambda data: data + b"\0")),
        ("cut-string", "The stem lacks its last byte.", on_data(b"WHDR", lambda data: data[:-1])),
        ("cut-varint", "WHDR ends inside a varint.", on_data(b"WHDR", lambda _: b"\x80")),
        ("vast-string", "A string declares 2^64 - 1 bytes.", on_data(b"WHDR", lambda _: varint(MAX_VARINT) + b"a")),
        ("4097", "WHDR holds 4097 bytes.", after(lambda w: w.with_header(w.header.padded(MAX_HEADER + 1)))),
    ]:
        yield Fault("HEAD-1", label, about, forge)
    for name in _BAD_FIELDS:
        for label, value in _bad_values(name).items():
            # A bad name goes into the stem too, or HEAD-3 would be broken as well.
            identity = {"name": value, "stem": f"{value}-1"} if name == "name" else {"name": "a", "stem": "a-1"}
            forge = after(headed(**{**identity, name: value}))
            also = ("HEAD-3",) if name == "stem" and not value.startswith("a-") else ()
            yield Fault("HEAD-2", f"{name}-{label}", f"The {name} is {value!a}.", forge, also)
    for name in ("python", "abi", "platform"):
        for label, value in (("first", ".a.b.c"), ("inner", "a.b.c..d"), ("last", "a.b.c.")):
            yield Fault(
                "HEAD-2", f"{name}-empty-{label}-part", f"The {name} is {value!a}.", after(headed(**{name: value}))
            )
    slow = after(headed(platform="a" * 100 + "!"))
    yield Fault("HEAD-2", "backtracking", "The platform is long and fails at its end, which can stall a pattern.", slow)
    for name in ("name", "stem"):
        yield Fault("HEAD-2", f"{name}-empty", f"The {name} is empty.", after(headed(**{name: ""})), also=("HEAD-3",))
    for label, name, stem in [
        ("other", "a", "b-1"),
        ("longer", "a", "ab-1"),
        ("shorter", "a_b", "a-1"),
        ("underscore", "a", "a_1"),
        ("not-first", "a", "b-a"),
        ("punctuation-dropped", "a_b", "ab-1"),
        ("normalised-first", "a", "a_-1"),
        ("trailing-run", "a_", "a-1"),
        ("plus", "a_b", "a+b-1"),
        ("name-as-pattern", "a.b", "axb-1"),
    ]:
        yield Fault("HEAD-3", label, f"The name is {name} and the stem is {stem}.", after(headed(name=name, stem=stem)))


def _blocks(make: Callable[[bytes], list[tuple[int, bytes]]]) -> Forge:
    """Replace the data with stored blocks, given as positions and contents that are made from the stream."""

    def forge(wheel: Wheel) -> bytes:
        chunks = [data_chunk(position, stored(content)) for position, content in make(wheel.stream())]
        return on_chunk(b"DATA", lambda _: chunks)(replace(wheel, cuts=()))

    return forge


def _data() -> Iterator[Fault]:
    for rule, label, about, forge in [
        ("DATA-1", "empty", "A DATA chunk is empty.", on_data(b"DATA", lambda _: b"")),
        ("DATA-1", "cut-varint", "A DATA chunk ends inside its position.", on_data(b"DATA", lambda _: b"\x80")),
        ("DATA-2", "first", "The first position is 1.", _blocks(lambda s: [(1, s)])),
        ("DATA-2", "2-32", "The first position is 2^32.", _blocks(lambda s: [(2**32, s)])),
        ("DATA-2", "largest", "The first position is 2^64 - 1.", _blocks(lambda s: [(MAX_VARINT, s)])),
        ("DATA-2", "gap", "The second position is one too high.", _blocks(lambda s: [(0, s[:9]), (10, s[9:])])),
        ("DATA-2", "overlap", "The second position is one too low.", _blocks(lambda s: [(0, s[:9]), (8, s[9:])])),
        ("DATA-2", "always-zero", "The second position is 0.", _blocks(lambda s: [(0, s[:9]), (0, s[9:])])),
        ("DATA-2", "swapped", "Two blocks changed places.", _blocks(lambda s: [(9, s[9:]), (0, s[:9])])),
        (
            "DATA-2",
            "third",
            "Only the third position is wrong.",
            _blocks(lambda s: [(0, s[:4]), (4, s[4:9]), (5, s[9:])]),
        ),
        ("DATA-3", "first", "The first block is empty.", _blocks(lambda s: [(0, b""), (0, s)])),
        ("DATA-3", "middle", "A middle block is empty.", _blocks(lambda s: [(0, s[:9]), (9, b""), (9, s[9:])])),
        ("DATA-3", "last", "The last block is empty.", _blocks(lambda s: [(0, s), (len(s), b"")])),
        ("DATA-4", "short", "The stream lacks a byte.", _blocks(lambda s: [(0, s[:-1])])),
        ("DATA-4", "long", "The stream has a byte too many.", _blocks(lambda s: [(0, s + b"x")])),
        ("DATA-4", "extra-block", "A block follows the stream's end.", _blocks(lambda s: [(0, s), (len(s), b"x")])),
        ("DATA-4", "2-32", "A file's size is 2^32 too large.", after(plus(Entry("odd", b"x", false_number=2**32 + 1)))),
        ("DATA-4", "sum-2-32", "Two sizes of 2^31 add up to 0 in 32 bits.", _two_files(2**31)),
        (
            "DATA-4",
            "last-file",
            "The last file has no bytes at all.",
            after(plus(Entry("odd", root=DATA, false_number=1))),
        ),
        ("DATA-4", "64-gib", "The table declares just 64 GiB, which is within the limit.", _declaring(MAX_UNPACKED)),
    ]:
        yield Fault(rule, label, about, forge)
    twice = after(emptied, _blocks(lambda _: [(0, b""), (0, b"")]))
    yield Fault("DATA-3", "twice", "An empty stream has two empty blocks.", twice, meaningful=False)
    stray = after(emptied, _blocks(lambda _: [(0, b"x")]))
    yield Fault("DATA-4", "stream-empty", "An empty stream has a block of one byte.", stray, meaningful=False)
    moved = after(emptied, _blocks(lambda _: [(1, b"")]))
    yield Fault("DATA-2", "stream-empty", "An empty stream's block has the position 1.", moved, meaningful=False)


def _two_files(size: int) -> Forge:
    return after(plus(Entry("odd/a", false_number=size), Entry("odd/b", false_number=size)))


def _declaring(total: int) -> Forge:
    return after(in_turn(Wheel.bare, lambda wheel: wheel.plus(Entry("odd", false_number=total - len(wheel.stream())))))


def _zeros(size: int, *others: Entry) -> Forge:
    """Add a file of zeros, in a block of its own, without ever holding it."""

    def forge(wheel: Wheel) -> bytes:
        wheel = replace(wheel.bare(), cuts=()).plus(Entry("odd/0", false_number=size), *others)
        block = data_chunk(len(wheel.stream()), ZSTD + frame(run(b"\0", size), size))
        return on_chunk(b"DATA", lambda first: [first, block])(wheel)

    return forge


def _repeated(entry: Callable[[str], Entry]) -> Forge:
    """Go one byte over 64 GiB with 1,024 entries that lead to one file, and a file that makes up the difference."""
    repeats = MAX_UNPACKED // MAX_BLOCK

    def forge(wheel: Wheel) -> bytes:
        # Each of the 1,024 is a byte short of 64 MiB, which leaves 1,024 bytes for WHEEL and the rest.
        rest = Entry("odd", b"\n" * max(0, repeats + 1 - len(wheel.bare().stream())), root=DIST_INFO)
        return _zeros(MAX_BLOCK - 1, rest, *(entry(f"odd/{number:x}") for number in range(1, repeats)))(wheel)

    return forge


def _large_metadata(content: bytes) -> bytes:
    return ZSTD + frame([raw(content), *run(b"\n", MAX_METADATA + 1 - len(content))], MAX_METADATA + 1)


def _sizes() -> Iterator[Fault]:
    yield Fault("BLOCK-3", "one-over", "A sound frame holds 64 MiB and a byte.", _zeros(MAX_BLOCK + 1))
    for label, about, forge in [
        ("declared", "The table declares 64 GiB and a byte, which are not there.", _declaring(MAX_UNPACKED + 1)),
        ("sum-wraps", "Two sizes of 2^63 add up to 0 in 64 bits.", _two_files(2**63)),
    ]:
        yield Fault("LIMIT-2", label, about, forge, also=("DATA-4",))
    copies = _repeated(lambda path: copy(path, Entry("odd/0")))
    yield Fault("LIMIT-2", "copies", "Copies bring the wheel to 64 GiB and a byte.", copies)
    copies = _repeated(lambda path: copy(path, Entry("odd/0"), EXECUTABLE_COPY))
    yield Fault("LIMIT-2", "executable-copies", "Executable copies bring the wheel to 64 GiB and a byte.", copies)
    chained = _repeated(lambda path: link(path, "0" if path == "odd/1" else "1"))
    yield Fault("LIMIT-2", "chained-links", "Links to a link bring the wheel to 64 GiB and a byte.", chained)
    yield Fault("LIMIT-2", "links", "Links bring the wheel to 64 GiB and a byte.", _repeated(lambda p: link(p, "0")))
    large = after(setting(metadata_codec=_large_metadata))
    yield Fault("LIMIT-3", "metadata", "METADATA has 16 MiB and a byte.", large)


def _in_contents() -> Iterator[Fault]:
    yield from (*_data(), *_sizes())


def faults() -> Iterator[Fault]:
    yield from _in_header()
    yield from _in_contents()
