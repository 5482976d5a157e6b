"""What the long runs have found, each as its whole kind."""

import io
import zipfile

import pytest

import wheel2
from fuzz.targets import origin_rebuild
from tests.samples import make_zip, refusal


@pytest.mark.parametrize("rest", ["", "scripts/", "scripts/run"])
@pytest.mark.parametrize(
    ("stem", "code"), [(b"\xc3\xbf\xbf", "path-encoding"), (b"\xc3\xbf\x1b", "path-character"), (b"C:_", "path-drive")]
)
def test_the_name_of_another_data_directory_keeps_the_path_rules(stem, code, rest):
    with zipfile.ZipFile(file := io.BytesIO(make_zip({})), "a") as archive:
        archive.writestr(f"\N{SNOWMAN}.data/{rest}", b"")
    data = file.getvalue().replace("\N{SNOWMAN}".encode(), stem)
    assert refusal(wheel2.from_zip, io.BytesIO(data), io.BytesIO()).code == code
    assert [error.code for error in wheel2.validate(io.BytesIO(data)).errors] == [code]


@pytest.mark.parametrize(
    ("prefix", "code"),
    [(b"\xadPYWHL\r\n\3", "line-ends"), (b"-PYWHL", "high-bit"), (b"\xadPYWHL\r\n\x1a\n\3", "unknown-version")],
)
def test_a_zip_behind_something_like_the_magic_is_rebuilt_but_not_opened(monkeypatch, prefix, code):
    data = prefix + make_zip()
    with monkeypatch.context() as patch:
        patch.setattr("wheel2._jobs.convert.from_zip.is_whl2", lambda _: False)  # As another writer might take it.
        wheel2.from_zip(io.BytesIO(data), wheel := io.BytesIO(), exact=True)
    wheel2.to_zip(io.BytesIO(wheel.getvalue()), out := io.BytesIO(), exact=True)
    assert (out.getvalue(), refusal(wheel2.open_wheel, io.BytesIO(data)).code) == (data, code)
    origin_rebuild(wheel.getvalue())
