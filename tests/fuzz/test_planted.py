"""The planted bugs still fit the plain decoder. The whole experiment takes minutes: `python fuzz/planted.py`."""

import pytest

from fuzz import planted

SOURCE = planted.DECODER.read_text(encoding="utf-8")


@pytest.mark.parametrize("bug", planted.BUGS, ids=lambda bug: bug.name)
def test_the_bug_can_be_planted(bug):
    changed = bug.plant(SOURCE)
    assert changed != SOURCE
    assert compile(changed, bug.name, "exec")


def test_no_two_bugs_have_one_name():
    assert len({bug.name for bug in planted.BUGS}) == len(planted.BUGS)


def test_a_bug_that_no_longer_fits_names_its_file():
    with pytest.raises(LookupError, match=r"fuzz/bugs/"):
        planted.BUGS[0].plant("")


@pytest.mark.parametrize(("way", "found"), [("vectors", "by `reserved-kelvin`"), ("fuzz", "after")])
def test_a_bug_is_found(way, found, capsys):
    assert planted.main([way, "--only", "kelvin-lower-cased"]) == 0
    assert f"| kelvin-lower-cased | refused-valid {found}" in capsys.readouterr().out
