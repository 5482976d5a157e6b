"""Programs keep working, and files keep opening."""

import hashlib
import io
from pathlib import Path

import wheel2
from tests.project import surface
from tests.samples import FILES, INFO, METADATA, WHEEL

HERE = Path(__file__).parent


def test_the_public_surface_changes_only_on_purpose():
    promised = set((HERE / "surface.txt").read_text(encoding="utf-8").splitlines())
    promised.remove("wheel2.convert_all(options)")  # It stood for `**options`. Each of those has a line of its own.
    assert promised - surface.lines() == set(), "these were promised"
    assert surface.lines() - promised == set(), "if these are to stay for good, add them to surface.txt"


def test_a_file_from_the_writer_of_0_1_0():
    with wheel2.Reader(HERE / "written/0.1.0-writer.whl2") as reader:
        assert (reader.verify(), reader.metadata, reader.notes) == (
            "54f2d535e463523fb5e56c3b76c6c90f43e4829173d7307644730f44546a3c86",
            METADATA,
            (("made", "by 0.1.0"),),
        )
        assert {entry.name: (entry.kind, entry.target or file.read()) for entry, file in reader} == {
            f"{INFO}/WHEEL": ("file", WHEEL),
            "demo/__init__.py": ("file", FILES["demo/__init__.py"]),
            "demo/copy.py": ("executable", FILES["demo/__init__.py"]),
            "demo/empty.txt": ("file", b""),
            "demo/link.py": ("symlink", "copy.py"),
            "demo/void": ("directory", b""),
            "demo-1.0.data/scripts/run": ("executable", b"#!python\n"),
        }


def test_a_conversion_by_0_1_0_gives_its_zip_back():
    """The zip's members are stored, so that this holds with any zlib."""
    wheel2.to_zip(HERE / "written/0.1.0-from-zip.whl2", out := io.BytesIO(), exact=True)
    assert (
        hashlib.sha256(out.getvalue()).hexdigest() == "6becdde960387f58af7790c90c5bd192497f8dcd89fe4cfb7b79213c4f41cc24"
    )


def test_a_proven_conversion_by_0_2_0_gives_its_zip_back():
    """The zip's members are deflated, and one is large enough for a record in the proof."""
    path = HERE / "written/0.2.0-proof.whl2"
    result = wheel2.to_zip(path, io.BytesIO(), exact=True)
    assert result.zip_sha256 == "3bfa70319721dc2095854450c56126e41d0fc60318d24e54a5bfb91f1efc4ac2"
    assert wheel2.inspect(path).origin_proven


def test_a_file_with_the_x86_codec_by_0_2_0():
    with wheel2.Reader(HERE / "written/0.2.0-x86.whl2") as reader:
        assert reader.verify() == "3aeeba55724aec381c25b3ed9ff7de68803ea7f80d66c7be23afa4e541aa83aa"
        digest = hashlib.sha256(reader.read("demo/lib.so")).hexdigest()
    assert digest == "0f5ee937f377e68600215c64c07ffa0b7d2fefdec4952c66e6cff00ed18bb381"


def test_a_delta_gives_its_zip_back_with_the_base_beside_it():
    path = HERE / "written/0.3.0-delta.whl2"
    assert wheel2.inspect(path).base.digest == wheel2.inspect(f"{path}.base").digest
    result = wheel2.to_zip(path, io.BytesIO(), exact=True)
    assert result.zip_sha256 == "84af828cd50506ce68326e441446cab789c5d44d65e2ea915ea9b6dbc25d426a"
