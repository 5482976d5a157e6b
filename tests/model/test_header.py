"""A header from a name, a version and tags."""

import pytest
from packaging.tags import parse_tag
from packaging.utils import parse_wheel_filename
from packaging.version import Version

from tests.samples import NAME, refusal
from wheel2 import Header


def test_the_defaults_are_those_of_a_pure_wheel():
    by_position = Header("demo", "1.0", "", "py3", "none", "any", "", "demo-1.0")
    assert Header.for_project("demo", "1.0") == Header.from_filename(NAME) == by_position


def test_the_parts_are_escaped_and_normalised():
    header = Header.for_project("My.Cool--Project", "v1.0-RC1+Ab-2", "py3.py2-none-ANY", build="7a")
    assert header.filename == "my_cool_project-1.0rc1+ab.2-7a-py2.py3-none-any.whl2"
    assert header.dist_info == "my_cool_project-1.0rc1+ab.2.dist-info"


def test_what_packaging_parses_comes_back():
    name, version, tags = "a-b", Version("1!2.post3"), parse_tag("cp311.cp312-abi3-win32.win_amd64")
    assert parse_wheel_filename(Header.for_project(name, version, tags).zip_filename) == (name, version, (), tags)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("-demo", "1.0"), "not a project's name"),
        (("demo", "one"), "not a version"),
        (("demo", "1.0", "py3-none"), "not a tag"),
        (("demo", "1.0", "py3-none-a/b"), "not allowed as the platform"),
        (("demo", "1.0", []), "needs a tag"),
        (("demo", "1.0", ["py2-none-any", "py3-none-win32"]), "claims more"),
        (("demo", 1.0), "as text"),
    ],
)
def test_what_no_file_name_can_say_is_refused(arguments, cause):
    assert cause in refusal(Header.for_project, *arguments).message
