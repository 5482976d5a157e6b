"""The planted bugs still fit the plain decoder. The experiment itself takes minutes: `python fuzz/planted.py`."""

import pytest

from fuzz import planted

SOURCE = planted.DECODER.read_text(encoding="utf-8")


@pytest.mark.parametrize("bug", planted.BUGS, ids=lambda bug: bug.name)
def test_the_bug_can_be_planted(bug):
    changed = bug.plant(SOURCE)
    assert changed != SOURCE
    assert compile(changed, bug.name, "exec")


def test_a_bug_that_no_longer_fits_names_the_script():
    with pytest.raises(LookupError, match=r"fuzz/planted\.py"):
        planted.BUGS[0].plant("")
