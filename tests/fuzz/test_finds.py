"""What the long runs have found, each as its whole kind."""

import io
import zipfile

import pytest

import wheel2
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
