"""The shortcuts agree with the long way, and other interpreters are judged as themselves."""

import io
import itertools
import os
import shutil
import subprocess
import sys
import sysconfig
from dataclasses import replace

import pytest
from packaging.specifiers import SpecifierSet
from packaging.tags import sys_tags

import wheel2
from tests.samples import INFO, ZIP_NAME, make_zip, posix_only, refusal, save
from wheel2._findings import Report
from wheel2._jobs.install import describe_self, interpreter
from wheel2._jobs.install.interpreter import check_compatible

OURS = interpreter.own_interpreter()


def test_our_tags_are_packagings():
    assert set(OURS.supported_tags) == set(sys_tags())


@pytest.mark.parametrize(
    ("facts", "takes", "refuses"),
    [
        (((3, 8, 0), "cpython", "cp38", "win32", []), "cp37-abi3-win32", "cp38-cp38-win_amd64"),
        (((3, 13, 0), "cpython", "cp313t", "win_amd64", []), "cp313-cp313t-win_amd64", "cp38-abi3-win_amd64"),
        (((3, 12, 0), "cpython", "cp312d", "win_amd64", []), "cp312-cp312-win_amd64", "py313-none-any"),
        (((3, 10, 0), "pypy", "pypy310_pp73", "win_amd64", []), "pp310-pypy310_pp73-win_amd64", "cp310-none-any"),
        (
            ((3, 9, 0), "cpython", "cp39", "linux_s390x", [17]),
            "cp39-cp39-manylinux2014_s390x",
            "cp39-cp39-manylinux_2_28_s390x",
        ),
    ],
)
def test_another_interpreters_tags(facts, takes, refuses):
    other = interpreter.Interpreter("python", *facts, {}, None)
    tags = set(map(str, other.supported_tags))
    assert {"py3-none-any", f"py3-none-{other.platform}"} < tags
    assert takes in tags
    assert refuses not in tags


def accepts(required, version):
    header, other = wheel2.Header.from_filename(ZIP_NAME), replace(OURS, version=version)
    try:
        check_compatible(header, f"Requires-Python: {required}\n".encode(), other, Report())
    except wheel2.OperationError:
        return False
    return True


def test_requires_python_is_judged_as_packaging_judges_it():
    operators = ["", ">=", ">", "<", "<=", "==", "!=", "~=", ">= ", "=>", "! ="]
    numbers = ["3", "4", "3.9", "3.11", "3.11.0", "3.11.7", "3.11.0.1", "3.*", "3.11.*", "3.9.*", "3.11rc1", "03.9", ""]
    for operator, number, version in itertools.product(operators, numbers, [(3, 9, 0), (3, 11, 0), (3, 11, 7)]):
        required = f">=2.7, {operator}{number}"
        try:
            expected = SpecifierSet(required).contains(".".join(map(str, version)))
        except ValueError:
            expected = True
        assert accepts(required, version) == expected, required
    assert all(accepts(text, (3, 11, 7)) for text in ("", ">=3.9", ">= 3.9.0, <4", ">=2.7, !=3.0.*, !=3.9.1"))


@posix_only
def test_we_answer_for_a_twin_as_it_would(env):
    python = str(env.python)
    assert interpreter._answer_for(python) == interpreter._ask(python)


@pytest.mark.skipif(not OURS.glibc, reason="needs glibc")
@pytest.mark.parametrize("text", ["manylinux_compatible = lambda _, n, __: n != 17", "manylinux2014_compatible = 0"])
def test_an_environment_may_opt_out_of_manylinux_and_print_what_it_likes(env, text):
    save(env.site / "_manylinux.py", text.encode())
    save(env.site / "noisy.pth", b"import atexit; print('hello', end=''); atexit.register(print, 'bye')\n")
    before = env.state()
    platforms = {tag.platform for tag in interpreter.find_interpreter(str(env.python)).supported_tags}
    assert {name for name in platforms if name.startswith("manylinux_2_18")}
    assert not {name for name in platforms if name.startswith(("manylinux_2_17", "manylinux2014"))}
    assert env.state() == before


def test_the_marker_of_pep_668_counts_only_outside_a_virtual_environment(tmp_path, monkeypatch):
    save(tmp_path / "EXTERNALLY-MANAGED", b"")
    paths = sysconfig.get_paths() | {"stdlib": str(tmp_path)}
    monkeypatch.setattr(sysconfig, "get_paths", lambda: paths)
    for base_prefix, managed in ((sys.prefix, True), ("elsewhere", False)):
        monkeypatch.setattr(sys, "base_prefix", base_prefix)
        assert describe_self.describe()["managed_marker"] == (str(tmp_path / "EXTERNALLY-MANAGED") if managed else None)


@posix_only
@pytest.mark.parametrize("minor", [minor for minor in (8, 13) if minor != sys.version_info.minor])
def test_another_version(tmp_path, minor):
    python, venv = shutil.which(f"python3.{minor}"), tmp_path / "venv"
    command = [python, "-m", "venv", "--without-pip", venv]
    if not python or subprocess.run(command, capture_output=True, check=False).returncode:
        pytest.skip(f"needs python3.{minor} on PATH")
    ours = save(tmp_path / ZIP_NAME.replace("py3", f"cp3{sys.version_info.minor}"), make_zip())
    assert refusal(wheel2.install, ours, python=venv).code == "incompatible-tags"
    wheel2.install(ours.rename(tmp_path / ZIP_NAME.replace("py3", f"cp3{minor}")), python=venv, compile=True)
    cache = venv / f"lib/python3.{minor}/site-packages/demo/__pycache__"
    assert os.listdir(cache) == [f"__init__.cpython-3{minor}.pyc"]


@pytest.mark.parametrize("noise", ["[]", "['x']", "{'executable': 1}", "x" * 100_000], ids=lambda noise: noise[:20])
def test_what_an_interpreter_prints_is_never_taken_for_its_answer(env, noise):
    code = f"import atexit; print({noise!r}, end=''); atexit.register(print, {noise!r})\n"
    save(env.site / "noisy.pth", code.encode())
    assert interpreter._ask(str(env.python)).version == OURS.version
    wheel2.install(io.BytesIO(make_zip()), compile=True)
    assert f"demo/__pycache__/__init__.{sys.implementation.cache_tag}.pyc,," in (env.site / INFO / "RECORD").read_text()
