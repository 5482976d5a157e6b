"""A hash in a URL's fragment pins the file."""

import hashlib

import pytest

import wheel2
from tests.samples import METADATA, NAME, ZIP_NAME, files_in, flipped, make_wheel, make_zip, refusal

WRONG = hashlib.sha256(b"another file").hexdigest()


@pytest.mark.parametrize(
    ("name", "command"),
    [
        *((ZIP_NAME, f"{words} URL") for words in ("from-zip", "from-zip -o -", "validate", "unpack")),
        *((NAME, f"{words} URL") for words in ("to-zip", "to-zip -o -", "validate", "validate --framing-only")),
        *((NAME, f"{words} URL") for words in ("inspect", "unpack", "edit --build 1 -o -", "diff URL")),
        *((name, "install --target out URL") for name in (NAME, ZIP_NAME)),
    ],
)
def test_every_command_that_reads_it_all_checks_before_any_output(server, cli, tmp_path, name, command):
    data = make_wheel() if name == NAME else make_zip()
    url = server.add(name, data)
    refused = cli(*command.replace("URL", f"{url}#sha256={WRONG}").split())
    assert (refused.status, refused.data, files_in(tmp_path)) == (1, b"", {})
    assert f"is {hashlib.sha256(data).hexdigest()}, and its URL asks for `{WRONG}` [hash-mismatch]" in refused.err
    assert cli(*command.replace("URL", f"{url}#sha256={hashlib.sha256(data).hexdigest()}").split()).status == 0


@pytest.mark.parametrize("name", ["md5", "sha1", "sha224", "sha256", "sha384", "sha512"])
@pytest.mark.parametrize("fragment", ["{}={}", "egg=demo&{}={}&subdirectory=x"])
def test_each_hash_that_pip_takes(server, name, fragment):
    url, right = server.add(NAME, make_wheel()), hashlib.new(name, make_wheel()).hexdigest()
    assert wheel2.validate(f"{url}#{fragment.format(name, right.upper())}").valid
    for wrong in (right[::-1], right[:-1], ""):
        assert refusal(wheel2.validate, f"{url}#{fragment.format(name, wrong)}").code == "hash-mismatch"
    assert set(server.paths) == {f"/{NAME}"}


def test_of_several_hashes_all_must_hold(server):
    url = f"{server.add(NAME, make_wheel())}#md5={hashlib.md5(make_wheel()).hexdigest()}&sha256={WRONG}"
    assert refusal(wheel2.inspect, url).code == "hash-mismatch"


def test_other_fragments_and_a_query_pin_nothing(server):
    assert wheel2.validate(f"{server.add(NAME, make_wheel())}?a=b&sha256={WRONG}#egg=demo&sha256").valid


def test_the_wrong_file_is_not_even_parsed(server):
    url = f"{server.add(NAME, flipped(make_wheel(), 20))}#sha256={hashlib.sha256(make_wheel()).hexdigest()}"
    assert refusal(wheel2.unpack, url).code == "hash-mismatch"


def test_the_copy_counts_against_the_limits(server, tmp_path):
    url = f"{server.add(NAME, bytes(5000))}#sha256={WRONG}"
    assert refusal(wheel2.unpack, url, tmp_path, limits=wheel2.Limits(unpacked_size=1000)).code == "limit-unpacked"


def test_a_command_that_reads_a_part_says_that_it_cannot_check(server, cli):
    run = cli("metadata", f"{server.add(NAME, make_wheel())}#sha256={WRONG}")
    assert run == (0, METADATA, "warning: the hash in the URL is not checked, as only a part is fetched\n")
