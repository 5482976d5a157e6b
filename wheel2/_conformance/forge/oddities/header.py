"""These oddities are in the header (section 5 of the format)."""

from collections.abc import Iterator

from wheel2._conformance.forge import model
from wheel2._conformance.forge.model import Header
from wheel2._conformance.forge.oddities.kit import (
    Change,
    Oddity,
    headed,
)


def oddities() -> Iterator[Oddity]:
    full = Header("Big.Name_2", "1!2.0rc1+x.1", "1a_b.c+d", "py2.py3", "abi3.none", "linux_i686.win32", "x86_64.v3")
    yield Oddity("header-full", "All eight fields are used.", headed(**{**vars(full), "stem": "big_name_2-2.0"}))
    for name, about, project, stem in [
        ("stem-no-version", "The whole stem is the name.", "a", "a"),
        ("stem-dashes", "The name ends at the second dash of the stem.", "a_b", "a-b-1-x"),
        ("stem-normalised", "The name and the stem differ in case and in runs of punctuation.", "A._b", "a_.-B-1"),
        ("stem-other-version", "The stem has another version than the header.", "a", "a-9!9+9"),
        ("name-digit", "The name is a digit.", "0", "0-1"),
        ("stem-many-runs", "The name and the stem differ in each of three runs.", "a_b.c__d", "a.b_c.d-1"),
        ("stem-all-case", "The name and the stem differ in the case of each letter.", "AbIZ", "aBiz-1"),
        ("stem-trailing-run", "The name ends with punctuation, and so does its part of the stem.", "a_", "a--1"),
        ("stem-whole-dashed", "The whole stem is the name, and has a dash.", "a_b", "a-b"),
        ("name-object-key", "The name is a key that every JavaScript object has.", "constructor", "constructor-1"),
    ]:
        yield Oddity(name, about, headed(name=project, stem=stem))
    numbers = Header("007", "1.10", "01", "null", "1e3", "0x10", "0", "007-1.10")
    yield Oddity("header-like-numbers", "The fields look like numbers, but are text.", headed(**vars(numbers)))
    edges = Header("z_", "vZ_!+.", "9.", "_.3", "3._", "_.Z", "._", "z_-Z!+.-")
    yield Oddity("header-edges", "The fields start and end as oddly as their patterns allow.", headed(**vars(edges)))
    long = Header(*(character * 300 for character in "a12bcdea"))
    yield Oddity("header-long-fields", "Each field has 300 bytes.", headed(**vars(long)))
    for size in (model.MAX_HEADER - 1, model.MAX_HEADER):
        yield Oddity(f"header-{size}", f"WHDR holds {size} bytes.", _padded_header(size))


def _padded_header(size: int) -> Change:
    return lambda wheel: wheel.with_header(wheel.header.padded(size))
