"""The pages of the specification and the plain decoder agree on the rules."""

import re
from collections import Counter
from pathlib import Path

import pytest

SPEC = Path(__file__).parents[2] / "spec"
LOOKS_LIKE_A_RULE = r"\b(?!(?:SHA|CRC|UTF)-)[A-Z]{3,}-\d+\b"


def read(name):
    return (SPEC / name).read_text(encoding="utf-8")


def rules(page):
    """Each rule that a page defines, with its code, or with "" if it has none."""
    return re.findall(r"^\| ([A-Z]+-\d+) \| (?:`([a-z-]+)`(?: \(\w+\))? \|)?", read(page), re.MULTILINE)


DEFINED = Counter(rule for page in ("format.md", "zip.md") for rule, _ in rules(page))


def test_rule_ids_are_unique():
    assert {"VARINT-1", "EDIT-6", "ZIP-1", "MEAN-12"} <= DEFINED.keys()
    assert [rule for rule, count in DEFINED.items() if count > 1] == []


@pytest.mark.parametrize("name", [*sorted(page.name for page in SPEC.glob("*.md")), "decoder.py"])
def test_every_cited_rule_exists(name):
    assert set(re.findall(LOOKS_LIKE_A_RULE, read(name))) - DEFINED.keys() == set()


def test_the_decoder_checks_each_rule_under_its_code():
    checked = set(re.findall(r'"([A-Z]+-\d+)", "([a-z-]+)"', read("decoder.py")))
    assert checked == {(rule, code) for rule, code in rules("format.md") if code and rule != "ORIG-5"}
