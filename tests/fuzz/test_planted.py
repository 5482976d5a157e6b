"""The planted bugs still fit the plain programs. The whole experiment takes minutes: `python fuzz/planted.py`."""

import pytest

from fuzz import planted

SOURCES = {role: planted.source_of(role) for role in planted.BUGS_BY_ROLE}
BUGS = [pytest.param(role, bug, id=f"{role}-{bug.name}") for role, bugs in planted.BUGS_BY_ROLE.items() for bug in bugs]


@pytest.mark.parametrize(("role", "bug"), BUGS)
def test_the_bug_can_be_planted(role, bug):
    changed = bug.plant(SOURCES[role])
    assert changed != SOURCES[role]
    assert compile(changed, bug.name, "exec")


@pytest.mark.parametrize("bugs", planted.BUGS_BY_ROLE.values(), ids=list(planted.BUGS_BY_ROLE))
def test_no_two_bugs_have_one_name(bugs):
    assert len({bug.name for bug in bugs}) == len(bugs)


def test_a_bug_that_no_longer_fits_names_its_file():
    with pytest.raises(LookupError, match=r"fuzz/bugs/"):
        planted.BUGS[0].plant("")


@pytest.mark.parametrize(("way", "found"), [("vectors", "by `reserved-kelvin`"), ("fuzz", "after")])
def test_a_bug_is_found(way, found, capsys):
    assert planted.main([way, "--only", "kelvin-lower-cased"]) == 0
    assert f"| kelvin-lower-cased | refused-valid {found}" in capsys.readouterr().out
