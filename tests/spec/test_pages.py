"""The pages of the specification and the plain decoder agree on the rules."""

import re
from collections import Counter
from hashlib import sha256
from itertools import product
from pathlib import Path

import pytest

from wheel2._zip.deflate import classic

SPEC = Path(__file__).parents[2] / "spec"
LOOKS_LIKE_A_RULE = r"\b(?!(?:SHA|CRC|UTF)-)[A-Z]{3,}-\d+\b"


def read(name):
    return (SPEC / name).read_text(encoding="utf-8")


def rules(page):
    """Each rule that a page defines, with its code, or with "" if it has none."""
    return re.findall(r"^\| ([A-Z]+-\d+) \| (?:`([a-z-]+)`(?: \(\w+\))? \|)?", read(page), re.MULTILINE)


DEFINED = Counter(rule for page in ("format.md", "origin.md", "delta.md", "zip.md") for rule, _ in rules(page))


def test_rule_ids_are_unique():
    assert {"VARINT-1", "EDIT-6", "ZIP-1", "MEAN-12"} <= DEFINED.keys()
    assert [rule for rule, count in DEFINED.items() if count > 1] == []


@pytest.mark.parametrize("name", [*sorted(page.name for page in SPEC.glob("*.md")), "decoder.py"])
def test_every_cited_rule_exists(name):
    assert set(re.findall(LOOKS_LIKE_A_RULE, read(name))) - DEFINED.keys() == set()


def test_the_decoder_checks_each_rule_under_its_code():
    checked = set(re.findall(r'"([A-Z]+-\d+)", "([a-z-]+)"', read("decoder.py")))
    stated = rules("format.md") + rules("origin.md") + rules("delta.md")
    assert checked == {(rule, code) for rule, code in stated if code and rule != "ORIG-5"}


@pytest.mark.parametrize(("field", "first"), [("python", "A-Za-z_"), ("abi", "A-Za-z0-9_"), ("platform", "A-Za-z0-9_")])
def test_a_tag_set_is_parts_with_dots_between_them(field, first):
    pattern = re.search(rf"^\| {field} \| `(.*?)`", read("format.md"), re.MULTILINE)[1]
    assert "(" not in pattern  # Some libraries match a repeated group by recursion.
    for text in ("".join(letters) for size in range(6) for letters in product("aZ0_.-", repeat=size)):
        by_parts = re.fullmatch(rf"[{first}][A-Za-z0-9_]*(\.[A-Za-z0-9_]+)*", text)
        assert bool(re.fullmatch(pattern, text) and all(text.split("."))) == bool(by_parts), text


def test_the_known_answers_are_those_of_classic_zlib():
    page, names = read("origin.md"), {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    content = names["content"]
    assert f"{len(content):,} bytes, and its SHA-256 is `{sha256(content).hexdigest()}`" in page
    assert (SPEC / "vectors/deflate/known-answers.bin").read_bytes() == content
    answers = re.findall(r"^\| (\d) \| `([0-9a-f]{64})` \|$", page, re.MULTILINE)
    streams = {level: b"".join(classic().deflate([content], level)) for level in range(1, 10)}
    assert answers == [(str(level), sha256(stream).hexdigest()) for level, stream in streams.items()]
