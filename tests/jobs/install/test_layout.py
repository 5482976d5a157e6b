"""What an install writes."""

import csv
import importlib.metadata
import io
import os
import subprocess
import sys
from dataclasses import replace

import pytest

import wheel2
from tests.samples import (
    FILES,
    INFO,
    ROOT,
    WHEEL,
    ZIP_NAME,
    Pipe,
    files_in,
    make_wheel,
    make_zip,
    posix_only,
    record_row,
    save,
)
from wheel2._jobs.install import environment

DATA = "demo-1.0.data"
POINTS = f"{INFO}/entry_points.txt"
EVERYTHING = {
    **FILES,
    "demo/cli.py": b"class App:\n    main = staticmethod(lambda: print('hello'))\n",
    "demo/template.py": b"{% not python %}",
    'demo/a,"b" é.txt' if os.name == "posix" else "demo/a,b é.txt": b"odd",
    "demo/nothing/here/": b"",
    f"{DATA}/purelib/demo/pure.py": b"pure = 1\n",
    f"{DATA}/platlib/plat.py": b"plat = 1\n",
    f"{DATA}/headers/demo.h": b"int demo;\n",
    f"{DATA}/data/share/demo/a.txt": b"shared",
    f"{DATA}/scripts/plain": b"#!/bin/sh\n",
    f"{DATA}/scripts/hello-script.py": b"superseded",
    f"{INFO}/INSTALLER": b"stowaway\n",
    POINTS: b"[console_scripts]\nhello = demo.cli:App.main [extra]\n[gui_scripts]\nwindow=demo.cli:App.main\n",
}


def install(files=FILES, more=None, **options):
    return wheel2.install(io.BytesIO(make_wheel(files, more=more)), **options)


def output(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def true_record(site):
    """The files that RECORD lists, once each of its rows has proved true."""
    rows = list(csv.reader((site / INFO / "RECORD").read_text("utf-8").splitlines()))
    for path, digest, size in rows:
        unhashed = path.endswith((".pyc", "/RECORD"))
        assert [path, digest, size] == ([path, "", ""] if unhashed else record_row(path, (site / path).read_bytes()))
    listed = {os.path.normpath(site / path) for path, _, _ in rows}
    assert len(listed) == len(rows)
    return listed


def test_the_result_is_pips(tmp_path):
    save(tmp_path / ZIP_NAME, make_zip(EVERYTHING))
    report = output(sys.executable, ROOT / "tools/compare_with_pip.py", tmp_path)
    assert report == f"{ZIP_NAME}: the same\n1 of 1 wheels install as with pip\n"


def test_record_lists_all_that_is_new_and_pip_removes_it(env):
    before = env.state()
    result = wheel2.install(Pipe(make_zip(EVERYTHING)), compile=True)
    new = {str(path) for path in env.state().keys() - before.keys() if path.is_file()}
    assert true_record(env.site) == new
    assert (result.name, result.version, result.directory, result.files) == ("demo", "1.0", str(env.site), len(new))
    assert str(env.site / f"demo/__pycache__/cli.{sys.implementation.cache_tag}.pyc") in new
    assert not (env.site / "demo/nothing").exists()
    [found] = importlib.metadata.distributions(path=[str(env.site)])
    assert (found.name, found.read_text("INSTALLER")) == ("demo", "wheel2\n")
    assert output(env.bin / "hello") == "hello\n"

    output(sys.executable, "-m", "pip", "--isolated", "--python", env.python, "uninstall", "--yes", "demo")
    assert not any(map(os.path.lexists, new))
    assert not list(env.site.glob("*"))


def test_bytecode_is_fresh_and_names_the_installed_file(env):
    shipped = f"demo/__pycache__/__init__.{sys.implementation.cache_tag}.pyc"
    install({**FILES, shipped: b"stale", **{f"demo/m{n}.py": b"" for n in range(30)}}, compile=True, jobs=2)
    assert len(list(env.site.glob("demo/__pycache__/*"))) == 31
    assert str(env.site / shipped) in true_record(env.site)
    written = (env.site / shipped).read_bytes()
    assert os.fsencode(env.site / "demo" / "__init__.py") in written
    assert output(env.python, "-c", "import demo; print(demo.answer)") == "42\n"
    assert (env.site / shipped).read_bytes() == written


def test_a_whl2_comes_through_a_pipe(env):
    wheel2.install(Pipe(make_wheel({**FILES, POINTS: EVERYTHING[POINTS]}), step=100))
    assert (env.site / "demo/__init__.py").read_bytes() == FILES["demo/__init__.py"]
    assert list(env.bin.glob("window*"))


def test_a_target_is_made_and_holds_every_root(env, tmp_path):
    before = env.state()
    target = tmp_path.resolve() / "new/vendor"
    wheel2.install(io.BytesIO(make_zip(EVERYTHING)), target=target)
    assert {"plat.py", "bin/run", "include/python/demo/demo.h", "share/demo/a.txt"} < files_in(target).keys()
    assert true_record(target) == {str(target / name) for name in files_in(target)}
    assert env.state() == before


@pytest.mark.parametrize(("pure", "site"), [(b"true", "purelib"), (b"false", "platlib")])
def test_root_is_purelib_chooses_the_site(env, monkeypatch, pure, site):
    real = environment.find_interpreter(str(env.path))
    paths = real.paths | {key: str(env.path / key) for key in ("purelib", "platlib")}
    monkeypatch.setattr(environment, "find_interpreter", lambda _: replace(real, paths=paths))
    files = {"top.py": b"", f"{DATA}/purelib/a.py": b"", f"{DATA}/platlib/b.py": b""}
    install({**files, f"{INFO}/WHEEL": WHEEL.replace(b"true", pure)})
    expected = {str(env.path / name) for name in (f"{site}/top.py", "purelib/a.py", "platlib/b.py")}
    assert expected < true_record(env.path / site)


def test_the_data_copy_and_the_entry_point_win(env):
    site = env.site.relative_to(env.path).as_posix()
    files = {"a.py": b"site", "b.py": b"site", f"{DATA}/purelib/a.py": b"pure", f"{DATA}/data/{site}/b.py": b"data"}
    result = install({**files, f"{DATA}/scripts/hello": b"script", POINTS: EVERYTHING[POINTS]})
    assert [(env.site / name).read_bytes() for name in ("a.py", "b.py")] == [b"pure", b"data"]
    assert b"App.main" in next(env.bin.glob("hello*")).read_bytes()
    assert [(warning.code, warning.occurrences) for warning in result.warnings] == [("install-collision", 3)]
    assert len(true_record(env.site)) == result.files


def test_what_is_in_no_scheme_stays_in_the_site(env):
    install({**FILES, f"{DATA}/odd/x": b"x"})
    assert files_in(env.site / DATA) == {"odd/x": b"x"}


@posix_only
def test_links_stay_links_and_are_recorded_as_what_they_lead_to(env):
    def links(writer):
        writer.add_symlink("demo/alias.py", "__init__.py")
        writer.add_symlink("demo/replaced.py", "__init__.py")
        writer.add_symlink(f"{DATA}/scripts/go", "run")

    install({**FILES, f"{DATA}/purelib/demo/replaced.py": b"new"}, links)
    assert (os.readlink(env.site / "demo/alias.py"), os.readlink(env.bin / "go")) == ("__init__.py", "run")
    assert (env.bin / "go").read_text() == f"#!{env.python}\n"
    assert os.access(env.bin / "go", os.X_OK)
    assert (env.site / "demo/__init__.py").read_bytes() == FILES["demo/__init__.py"]
    assert (env.site / "demo/replaced.py").read_bytes() == b"new"
    assert str(env.bin / "go") in true_record(env.site)


def test_a_namespace_is_shared(env):
    theirs = {"ns/__init__.py": b"shared = 1\n", "ns/other.py": b""}
    theirs[f"ns/__pycache__/__init__.{sys.implementation.cache_tag}.pyc"] = b"older"
    for name, data in theirs.items():
        save(env.site / name, data)
    install({"ns/__init__.py": b"shared = 1\n", "ns/demo/a.txt": b"a"}, compile=True)
    assert files_in(env.site).items() > {**theirs, "ns/demo/a.txt": b"a"}.items()
    assert str(env.site / "ns/other.py") not in true_record(env.site)
