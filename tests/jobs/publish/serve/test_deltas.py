"""The zip of a delta is served like any other for as long as its base is sound. The base itself is never served."""

import os
from hashlib import sha256

import pytest

import wheel2
from tests.jobs.publish.serve.servers import add_converted, eventually
from tests.jobs.publish.wheels import add_delta
from tests.samples import ZIP_NAME, flipped, posix_only, save
from wheel2._jobs.publish.serve.folder import Folder

pytestmark = pytest.mark.usefixtures("patient")

NEW = "demo-2.0-py3-none-any.whl"


def test_it_needs_only_the_link_to_its_base(site, cache, serve):
    _, base, data = add_delta(site)
    (site / f"{ZIP_NAME}2").unlink()
    client = serve()
    assert {name: file["hashes"]["sha256"] for name, file in client.files().items()} == {NEW: sha256(data).hexdigest()}
    assert client.get(f"/{NEW}", range="bytes=9000-")[::2] == (206, data[9000:])
    assert client.get(f"/{NEW}")[::2] == (200, data)
    eventually(lambda: list(cache.glob("*.cached")))
    base.unlink()
    assert client.get(f"/{NEW}")[::2] == (200, data)


@pytest.mark.parametrize("code", ["base-missing", "base-damaged", "base-mismatch"])
def test_a_bad_base_is_an_error_until_the_right_one_is_back(site, serve, log, tmp_path, code):
    _, base, data = add_delta(site)
    sound, client = base.read_bytes(), serve()
    base.unlink()
    if code == "base-damaged":
        save(base, flipped(sound, 50_000))
    elif code == "base-mismatch":
        add_converted(tmp_path).file.rename(base)
    for headers in ({}, {"range": "bytes=0-9"}):
        assert client.get(f"/{NEW}", **headers)[::2] == (500, f"Internal Server Error [{code}]\n".encode())
    assert f"{ZIP_NAME}2" in log()[-1] and log()[-1].endswith(f"[{code}]")
    assert NEW in client.files()
    assert b"Version: 2.0" in client.get(f"/{NEW}.metadata").body
    save(base, sound)
    assert client.get(f"/{NEW}")[::2] == (200, data)


def test_a_wrong_base_that_is_over_a_limit_is_not_held_against_the_delta(site, serve, tmp_path):
    _, base, data = add_delta(site)
    sound, client = base.read_bytes(), serve(limits=wheel2.Limits(unpacked_size=200_000))
    add_converted(tmp_path, size=300_000).file.replace(base)
    assert client.get(f"/{NEW}").status == 500
    save(base, sound)
    assert client.get(f"/{NEW}")[::2] == (200, data)


def test_the_way_back_may_take_the_base_just_before_it_is_opened(site, serve, monkeypatch):
    _, base, data = add_delta(site)
    usual = Folder.open

    def overtaken(folder, path):
        if path == f"{NEW}2":
            save(site / NEW, data)
            base.unlink()
        return usual(folder, path)

    monkeypatch.setattr(Folder, "open", overtaken)
    assert serve().get(f"/{NEW}")[::2] == (200, data)


@posix_only
def test_a_base_is_not_served_under_any_name_nor_taken_from_outside(site, serve, tmp_path):
    _, base, _ = add_delta(site)
    (site / "alias").symlink_to(base)
    (site / "demo-3-py3-none-any.whl2").symlink_to(base)
    os.link(base, site / "orphan.WHL2.BASE")
    client = serve()
    for path in (base.name, f"{base.name}.metadata", "alias", "demo-3-py3-none-any.whl", "orphan.WHL2.BASE"):
        assert client.get(f"/{path}").status == 404, path
    assert b".base" not in client.get("/").body
    base.symlink_to(base.rename(tmp_path / "outside"))
    assert client.get(f"/{NEW}").status == 500
