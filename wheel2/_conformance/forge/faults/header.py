"""These faults are in the header (section 5 of the format)."""

from collections.abc import Iterator

from wheel2._conformance.forge.faults.kit import Fault, after, on_data
from wheel2._conformance.forge.model import MAX_HEADER, Wheel
from wheel2._conformance.forge.oddities.kit import headed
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


def faults() -> Iterator[Fault]:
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
