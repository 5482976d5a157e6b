"""The sweep passes what is right, and can fail."""

import pytest

import wheel2
from tests.samples import ZIP_NAME, make_zip, posix_only, save
from tools import sweep

pytestmark = posix_only


@pytest.mark.parametrize(("level", "original"), [(6, True), (0, False)])
def test_a_hit_and_a_miss(tmp_path, level, original):
    trial = sweep.try_wheel(save(tmp_path / ZIP_NAME, make_zip(level=level)), thorough=original)
    assert (trial.failure, trial.original, trial.generator) == ("", original, "tests")
    assert f"| Come back byte for byte by default | {original:d} (" in sweep.summarize([trial])


def test_a_wrong_tree_is_noticed(tmp_path, monkeypatch):
    unpack = wheel2.unpack

    def careless(source, directory, **options):
        unpack(source, directory, **options)
        (directory / "demo-1.0.data/scripts/run").chmod(0o644)

    monkeypatch.setattr(wheel2, "unpack", careless)
    assert "other files than the zip" in sweep.try_wheel(save(tmp_path / ZIP_NAME, make_zip()), False).failure
