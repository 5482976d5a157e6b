"""Whatever writes a wheel says so when the output's name promises something else, and writes it all the same."""

import pytest

import wheel2
from tests.samples import NAME, ZIP_NAME, make_wheel, make_zip, save

#: The source of each command, and the extensions of the form that it writes and of the other one.
COMMANDS = {
    "from-zip": (ZIP_NAME, ".whl2", ".whl"),
    "to-zip": (NAME, ".whl", ".whl2"),
    "pack": ("tree", ".whl2", ".whl"),
    "edit": (NAME, ".whl2", ".whl"),
}


@pytest.fixture
def warnings_of(cli, tmp_path):
    save(tmp_path / ZIP_NAME, make_zip())
    wheel2.unpack(save(tmp_path / NAME, make_wheel()), tmp_path / "tree")

    def run(command, name, *options):
        done = cli(command, COMMANDS[command][0], *options, "-o", f"out/{name}")
        assert done.status == 0
        assert (tmp_path / "out" / name).is_file()
        return [line for line in done.err.splitlines() if "[file-name-mismatch]" in line]

    return run


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("base", ["demo-1.0-py3-none-any", "x"])
def test_a_name_of_the_other_form(warnings_of, command, base):
    name = base + COMMANDS[command][2]
    (warning,) = warnings_of(command, name)
    assert f"`{name}` is named as a " in warning


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(
    "base", ["other-1.0-py3-none-any", "demo-2.0-py3-none-any", "demo-1.0-1-py3-none-any", "demo-1.0-py2-none-any"]
)
def test_the_name_of_another_wheel(warnings_of, tmp_path, command, base):
    name = base + COMMANDS[command][1]
    warnings = warnings_of(command, name)
    if command == "pack" and base.startswith("demo"):  # A folder has no name of its own, so this one counts.
        with wheel2.Reader(tmp_path / "out" / name) as reader:
            assert (reader.header.filename, warnings) == (name, [])
    else:
        assert [f"which is `demo-1.0-py3-none-any{COMMANDS[command][1]}`" in line for line in warnings] == [True]


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("name", ["demo-1.0-py3-none-any{}", "x{}", "my-own-copy-of-it{}", "x.bin"])
def test_a_name_that_fits_or_claims_nothing(warnings_of, command, name):
    assert warnings_of(command, name.format(COMMANDS[command][1])) == []


def test_an_edit_goes_by_the_new_tags(warnings_of):
    assert warnings_of("edit", "demo-1.0-1-py3-none-any.whl2", "--build", "1") == []
    assert len(warnings_of("edit", NAME, "--build", "1")) == 1
