"""What is refused, and that a failure leaves the environment as it was."""

import errno
import io
import os
import sys
from dataclasses import replace

import pytest

import wheel2
from tests.samples import FILES, INFO, METADATA, WHEEL, files_in, make_wheel, make_zip, posix_only, refusal, save
from wheel2._jobs.install import environment, merge

DATA = "demo-1.0.data"
SPREAD = {**FILES, "top.py": b"", "ns/mine.py": b"", f"{DATA}/data/share/a": b"a"}


def refused(env, wheel, **options):
    before = env.state()
    error = refusal(wheel2.install, io.BytesIO(wheel) if isinstance(wheel, bytes) else wheel, **options)
    assert env.state() == before
    return error


@pytest.mark.parametrize(
    ("files", "code"),
    [
        ({f"{INFO}/WHEEL": WHEEL.replace(b"1.0", b"2.0")}, "wheel-version"),
        ({f"{INFO}/METADATA": b"Requires-Python: <3\n" + METADATA}, "requires-python"),
        ({"a": b"", f"{DATA}/purelib/a/b": b""}, "path-collision"),
        ({"a/b": b"", f"{DATA}/purelib/a": b""}, "path-collision"),
        ({f"{INFO}/INSTALLER/a": b""}, "path-collision"),
        ({f"{DATA}/data/pyvenv.cfg": b"mine"}, "file-conflict"),
    ],
)
def test_a_bad_wheel(env, files, code):
    assert refused(env, make_wheel(files)).code == code


@pytest.mark.parametrize(
    ("tags", "code"), [("py2-none-any", "incompatible-tags"), ("py3-none-any-cu12", "variant-unknown")]
)
def test_a_wheel_for_something_else(env, tmp_path, tags, code):
    assert refused(env, save(tmp_path / f"demo-1.0-{tags}.whl", make_zip())).code == code


def test_the_null_variant_and_a_garbled_requires_python_pass(env, tmp_path):
    wheel = make_zip({f"{INFO}/METADATA": b"Requires-Python: three\n" + METADATA})
    result = wheel2.install(save(tmp_path / "demo-1.0-py3-none-any-null.whl", wheel))
    assert [warning.code for warning in result.warnings] == ["metadata-invalid"]


def test_damage_at_the_very_end_leaves_not_even_a_target(env):
    assert refused(env, make_wheel()[:-1], target=env.path / "a/b").code == "truncated"


@pytest.mark.parametrize(
    "line",
    [
        *(f"{name} = a:b" for name in ("../x", "/x", "a/b", "a\\b", "..", "", "C:x", "a\0b")),
        *(f"x = {value}" for value in ("a", "a:", ":b", "a:b()", "a;import os:b", "a:b:c", "a..b:c", "a:if", "a:b [")),
        "x",
    ],
)
def test_a_bad_entry_point(env, line):
    error = refused(env, make_wheel({f"{INFO}/entry_points.txt": f"[console_scripts]\n{line}\n".encode()}))
    assert (error.code, error.path) == ("entry-point", f"{INFO}/entry_points.txt")


@pytest.mark.parametrize("path", [INFO, f"{INFO}/RECORD", f"{INFO}/deep/er"])
def test_the_data_root_cannot_reach_the_dist_info(env, path):
    name = f"{DATA}/data/{env.site.relative_to(env.path).as_posix()}/{path}"
    error = refused(env, make_wheel({name: b""}))
    assert (error.code, error.path) == ("path-reserved", name)
    assert refused(env, make_wheel({f"{DATA}/data/{path}": b""}), target=env.path / "t").code == "path-reserved"


@posix_only
def test_nor_can_it_by_a_link_of_the_environment(env):
    (env.path / "short").symlink_to(env.site)
    assert refused(env, make_wheel({f"{DATA}/data/short/{INFO}/x": b""})).code == "path-reserved"


def test_nor_another_packages(env):
    save(env.site / "other-1.dist-info/METADATA", b"Name: other\n")
    assert refused(env, make_wheel({f"{DATA}/purelib/other-1.dist-info/x": b""})).code == "file-conflict"


@posix_only
@pytest.mark.parametrize("through", [{}, {f"{DATA}/data/link/x": b""}])
def test_a_link_that_would_lead_out_of_the_wheel(env, through):
    """Two levels up from the top of the image is the site, which holds the scratch folder."""
    (env.site / "victim").mkdir()
    (env.path / "a").mkdir()
    (env.path / "a/b").symlink_to(env.path)
    files = {f"{DATA}/data/victim": b"", **through}
    wheel = make_wheel(files, more=lambda writer: writer.add_symlink(f"{DATA}/data/a/b/link", "../../victim"))
    assert refused(env, wheel).code == "path-collision"


@pytest.mark.parametrize("theirs", ["top.py", "top.py/a", "demo", "ns/mine.py"])
def test_nothing_is_overwritten(env, theirs):
    save(env.site / theirs, b"theirs")
    error = refused(env, make_wheel(SPREAD))
    assert error.code == "file-conflict"
    assert str(env.site / theirs.removesuffix("/a")) in error.message


@pytest.mark.parametrize(
    "marker", ["Demo-2.0.dist-info/METADATA", "DEMO.egg-info/PKG-INFO", "demo-0.1-py3.11.egg-info", "demo.egg-link"]
)
@pytest.mark.parametrize("text", [b"Name: Demo\n", b""])
def test_a_package_that_is_there(env, marker, text):
    save(env.site / marker, text)
    assert refused(env, make_wheel()).code == "already-installed"


@pytest.mark.parametrize(
    ("leftover", "advice"),
    [
        ("demo-0.9.dist-info/RECORD", "uninstall it first"),
        ("demo.egg-info/PKG-INFO", "uninstall it first"),
        ("demo-0.9.dist-info/licenses/LICENSE", "delete it"),
        ("demo-0.9-py3.11.egg-info", "delete it"),
    ],
)
def test_the_advice_is_to_uninstall_only_what_can_be(env, leftover, advice):
    save(env.site / leftover, b"")
    assert advice in refused(env, make_wheel()).hint


def test_a_longer_name_is_another_package(env):
    save(env.site / "demo-2fa-1.0.dist-info/METADATA", b"Name: demo-2fa\n")
    save(env.site / "demo-extra.egg-link", b"")
    assert wheel2.install(io.BytesIO(make_wheel())).name == "demo"


def test_an_externally_managed_environment_takes_only_a_target(env, monkeypatch):
    managed = replace(environment.find_interpreter(str(env.path)), managed_marker=str(env.path / "absent"))
    monkeypatch.setattr(environment, "find_interpreter", lambda _: managed)
    assert refused(env, make_wheel()).code == "externally-managed"
    assert wheel2.install(io.BytesIO(make_wheel()), target=env.path / "t").directory == str(env.path / "t")


def test_no_environment(monkeypatch):
    monkeypatch.delenv("VIRTUAL_ENV", raising=False)
    monkeypatch.setattr(sys, "base_prefix", sys.prefix)
    assert refusal(environment.find_environment, None, None).code == "no-environment"


def test_bad_arguments(env):
    assert refused(env, make_wheel(), python=env.python, target=env.path).code == "bad-argument"
    assert refused(env, make_wheel(), target="").code == "bad-argument"
    assert refused(env, make_wheel(), python=env.path / "absent").code == "bad-interpreter"
    assert "pyvenv.cfg" in refused(env, make_wheel(), target=env.path / "pyvenv.cfg").message


@posix_only
@pytest.mark.parametrize(("script", "said"), [("echo hello", "does not answer"), ("echo oh no >&2; exit 1", "oh no")])
def test_a_program_that_is_not_python(env, tmp_path, script, said):
    program = save(tmp_path / "program", f"#!/bin/sh\n{script}\n".encode())
    program.chmod(0o755)
    assert said in refused(env, make_wheel(), python=program).message


@pytest.mark.parametrize("step", range(6))
@pytest.mark.parametrize("failure", [KeyboardInterrupt, MemoryError])
def test_an_interruption_after_any_move_is_undone(env, monkeypatch, step, failure):
    save(env.site / "ns/theirs.py", b"")
    before, move, moved = env.state(), merge._move, []

    def interrupted(source, destination, journal):
        move(source, destination, journal)
        moved.append(os.path.basename(destination))
        if len(moved) > step:
            raise failure

    monkeypatch.setattr(merge, "_move", interrupted)
    with pytest.raises(failure if failure is KeyboardInterrupt else wheel2.OperationError):
        wheel2.install(io.BytesIO(make_wheel(SPREAD)))
    assert env.state() == before
    assert (INFO in moved) == (step == 5)


def test_a_full_disk_is_undone(env, monkeypatch):
    rename = os.rename

    def failing(source, destination):
        if destination == str(env.site / INFO):
            raise OSError(errno.ENOSPC, "No space left on device")
        rename(source, destination)

    monkeypatch.setattr(os, "rename", failing)
    assert refused(env, make_wheel(SPREAD)).code == "disk-full"


def test_a_folder_that_appears_meanwhile_is_merged_into(env, monkeypatch):
    move = merge._move
    monkeypatch.setattr(merge, "_move", lambda *args: (save(env.site / "ns/theirs.py", b""), move(*args)))
    wheel2.install(io.BytesIO(make_wheel(SPREAD)))
    assert files_in(env.site / "ns").keys() == {"mine.py", "theirs.py"}


def test_another_file_system_gets_copies(env, monkeypatch):
    def only_within_the_site(call):
        def limited(source, destination):
            if source.startswith(str(env.site)) != destination.startswith(str(env.site)):
                raise OSError(errno.EXDEV, "Invalid cross-device link")
            call(source, destination)

        return limited

    monkeypatch.setattr(os, "rename", only_within_the_site(os.rename))
    monkeypatch.setattr(os, "link", only_within_the_site(os.link))
    wheel2.install(io.BytesIO(make_wheel(SPREAD)))
    assert files_in(env.path / "share") == {"a": b"a"}
    assert os.access(env.bin / "run", os.X_OK)
    assert not list(env.path.rglob(".wheel2-*"))
