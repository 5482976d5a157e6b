"""What passes `validate --strict` installs with wheel2, pip and uv, and what one of them refuses does not pass."""

import struct
import subprocess
import sys
import venv

import pytest

import wheel2
from tests.samples import INFO, METADATA, WHEEL, ZIP_NAME, make_zip, save
from wheel2._conformance.forge.zips import Zip, extra_field

DATA = "demo-1.0.data"


def points(text):
    return {f"{INFO}/entry_points.txt": text.encode()}


def scripts(text):
    return points("[console_scripts]\n" + text)


def field(text):
    return {f"{INFO}/METADATA": METADATA.replace(b"\n\n", f"\n{text}\n\n".encode())}


def found_in(tmp_path, data, filename=ZIP_NAME):
    return {finding.code for finding in wheel2.validate(save(tmp_path / filename, data)).findings}


@pytest.mark.parametrize(
    "files",
    [
        points("a = b:c\n"),
        points("[]\na = b\n"),
        points("[p]\n[p]\n"),
        points("[p]\na = b\na = c\n"),
        points("[p]\n= b\n"),
        scripts("a = b:c\n  d = b:c\n"),
        scripts("a = b : c\n"),
        scripts("a = b:c []\n"),
        scripts("a = b:c [x,y-z]\n"),
        scripts(";a = b\n"),
        scripts("[a = b:c\n"),
        scripts("python3.11 = b:c\n"),
        scripts("activate = b:c\n"),
        field("Requires-Dist: a===foo"),
        field("Requires-Dist: a>=" + "9" * 20),
        field("Requires-Dist: a @ foo"),
        field("Requires-Dist: a.whl"),
        field("Requires-Dist: a; python_version ~= 'x'"),
        {f"{INFO}/METADATA": METADATA.replace(b"1.0", "1.0\xa0".encode())},
        {f"{INFO}/WHEEL": WHEEL.replace(b"1.0", b"1")},
        {f"{INFO}/WHEEL": WHEEL.replace(b"1.0", b"1..0")},
        {f"{INFO}/WHEEL": WHEEL.lower()},
        {f"{INFO}/INSTALLER/x": b""},
        {"x.data": b""},
        {"demo.egg-info/PKG-INFO": b"\xff"},
        {"Other.EGG-INFO": b"junk"},
        {f"{DATA}/purelib/other-1.dist-info/METADATA": b"\xff"},
        {f"{DATA}/scripts/a/b": b""},
        {f"{DATA}/scripts/python": b""},
        {f"{DATA}/data/bin/python": b""},
        {f"{DATA}/data/lib": b""},
        {f"{DATA}/data/pyvenv.cfg": b""},
        {f"{DATA}/data/lib/python3.11/site-packages/{INFO}/x": b""},
    ],
)
def test_files_that_an_installer_refuses(tmp_path, files):
    assert found_in(tmp_path, make_zip(files)) == {"installer-refuses"}


@pytest.mark.parametrize(
    "files",
    [
        {f"{DATA}/scripts/a": b"", f"{DATA}/data/bin/a/b": b""},
        {**scripts("a = b:c\n"), f"{DATA}/data/bin/a/b": b""},
        {"a/b": b"", f"{DATA}/data/lib/python3.11/site-packages/a": b""},
        {"empty/": b"", f"{DATA}/purelib/empty": b""},
    ],
)
def test_roots_that_collide_in_a_usual_environment(tmp_path, files):
    assert found_in(tmp_path, make_zip(files)) == {"path-collision"}


@pytest.mark.parametrize(
    "filename",
    [
        "demo-1.0_1-py3-none-any.whl",
        "demo-1.0-1+a-py3-none-any.whl",
        f"demo-1.0-{'9' * 20}-py3-none-any.whl",
        "demo-1.0-PY3-none-any.whl",
        "demo-1.0-py3-none-any-null.whl",
    ],
)
def test_file_names_that_an_installer_refuses(tmp_path, filename):
    assert "installer-refuses" in found_in(tmp_path, make_zip(), filename)


def with_extra(extra):
    z = Zip()
    z.set_each(extra=extra)
    return z.build()


def with_central_byte(at, value):
    data = bytearray(make_zip())
    data[data.find(b"PK\1\2") + at] = value
    return data


@pytest.mark.parametrize(
    "data",
    [
        with_extra(struct.pack("<HH4x", 0xCAFE, 40)),
        with_extra(extra_field(0xCAFE, b"") * 2),
        with_extra(extra_field(0x7075, b"")),
        with_central_byte(6, 64),
        with_central_byte(8, 0x20),
        make_zip()[:-2] + b"\2\0\1\2",
    ],
    ids=["overrun", "repeated", "unicode-path", "version", "patch", "comment"],
)
def test_zips_that_an_installer_cannot_open(tmp_path, data):
    assert found_in(tmp_path, data) == {"zip-unportable"}


def test_a_zip_under_the_name_of_a_whl2(tmp_path):
    assert found_in(tmp_path, make_zip(), ZIP_NAME + "2") == {"zip-unportable", "file-name-mismatch"}


#: Each of these is next to something that is refused.
NEAR_MISSES = {
    **scripts("  a = b:c [x-y, z]\npython3-config = b.c:d.e\n# z\n[gui_scripts]\ng=b:c\n[p]\na = b\n"),
    **field("Requires-Dist: a[b]>=1,<2; python_version in '2.7 3.4'\nRequires-Dist: c===1.0; extra == 'd'"),
    f"{INFO}/WHEEL": WHEEL.replace(b": ", b":").replace(b"\n", b"\r\n"),
    f"{INFO}/licenses/INSTALLER/x": b"",
    "both/a.py": b"",
    "x.data.txt": b"",
    "both/vendored.egg-info/PKG-INFO": b"\xff",
    f"{DATA}/purelib/both/b.py": b"",
    f"{DATA}/platlib/both.py": b"",
    f"{DATA}/scripts/activate-demo": b"#!python\n",
    f"{DATA}/data/bin/tool": b"",
    f"{DATA}/data/lib/libdemo.so": b"",
    f"{DATA}/headers/demo.h": b"",
}


@pytest.mark.parametrize("installer", ["wheel2", "pip", "uv"])
def test_what_passes_strict_installs(tmp_path, installer):
    assert found_in(tmp_path, make_zip(NEAR_MISSES)) == set()
    venv.create(env := tmp_path / "env", symlinks=sys.platform != "win32")
    python = env / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
    command = {
        "wheel2": ["install", "--python", python],
        "pip": ["--isolated", "--python", python, "install", "--no-deps", "--no-index", "--no-compile"],
        "uv": ["pip", "install", "--python", python, "--no-deps", "--no-index", "--no-config", "--no-cache"],
    }[installer]
    pytest.importorskip(installer)
    subprocess.run([sys.executable, "-m", installer, *command, tmp_path / ZIP_NAME], check=True, capture_output=True)
    survey = "import importlib.metadata as m; print(*sorted(e.name for e in m.distribution('demo').entry_points))"
    done = subprocess.run([python, "-I", "-c", survey], check=True, capture_output=True, text=True)
    assert done.stdout.split() == ["a", "a", "g", "python3-config"]
