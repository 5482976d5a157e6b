"""No message, JSON value or usage error shows a password, wherever the URL stood."""

import json
import traceback

import pytest

import wheel2
from tests.samples import INFO, METADATA, NAME, ZIP_NAME, make_wheel, make_zip, refusal, save
from wheel2._errors import quote
from wheel2._secrets import hide_secrets

# A scheme that wheel2 does not fetch, and places where it does not fetch, so that no test makes a request.
OTHER_URL = "ftp://me:hunter2@host/x.whl?token=hunter2"
URL = "https://me:hunter2@host/x.whl"


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("demo @ git+ssh://me:pw@host/x.git@v1 ; extra", "demo @ git+ssh://****@host/x.git@v1 ; extra"),
        ("a HTTP://t@one, b https://me:pw@two:8/ c", "a HTTP://****@one, b https://****@two:8/ c"),
        ("https://t@one/,https://t@two/", "https://****@one/,https://****@two/"),
        ("'--url=https://host/x?a=b&c=d#egg=e'", "'--url=https://host/x?****#egg=e'"),
        ("`https://host/?to=https://me:pw@two/&sig=1`: gone", "`https://host/?****`: gone"),
        ("not 'https://host/x?sig'", "not 'https://host/x?****'"),
        ("https://me:two words@host/x", "https://****@host/x"),
        ("https://me:a`b://c@host/x", "https://****@host/x"),
        ("https://corp\\me:pw@host/x", "https://****@host/x"),
        ("https://me:123/abc@host/x", "https://****@host/x"),
        ("https://me@corp:123/a@b@host:8/x?sig ok", "https://****@host:8/x?**** ok"),
        ("https://me:123#abc@host/x", "https://****@host/x"),
        ("`https://host:8/x?to=me@two&sig=1`: gone", "`https://****`: gone"),
        ("what? me:pw@host", "what? ****@host"),
        ("`me@corp:p/w@1@10.0.0.1:8/x@2.whl`", "`****@10.0.0.1:8/x@2.whl`"),
        ("'--url=me:a=b@host/x'", "'--url=****@host/x'"),
        ("//me:pw@host/x", "//****@host/x"),
        ("/here/me:pw@host/x", "/here/****@host/x"),
        ("/here/https:/me:pw@host/x?sig", "/here/https:/****@host/x?****"),
        ("C:\\here\\https:\\me:pw@host\\x", "C:\\here\\https:\\****@host\\x"),
    ],
)
def test_a_url_is_found_in_any_text(text, shown):
    assert hide_secrets(text) == hide_secrets(shown) == shown


@pytest.mark.parametrize(
    "text",
    [
        "C:\\me@work\\x.whl",
        "C:/me@work/x.whl",
        "file:///home/me@work/x.whl",
        "/backup/12:00/me@work/x.whl",
        "build:main@2/x.whl",
        "git@host:me/x.git",
        "mailto:me@host",
        "http://[::1]:80/a@b",
        "at http://host:80, ask me@host",
        "://" * 9,
    ],
)
def test_other_text_is_left_alone(text):
    assert hide_secrets(text) == text


def test_a_long_token_is_hidden_before_it_is_cut():
    assert quote(f"https://me:{'t' * 5000}@host/x") == "`https://****@host/x`"


@pytest.mark.parametrize(
    "words",
    [
        ["pack", URL],
        ["list", f" {URL}"],
        ["list", OTHER_URL],
        ["list", "me:hunter2@host/x.whl"],
        ["install", NAME, "--python", "me:hunter2@host/x"],
        ["list", "ftp://me:123/hunter2@host/x.whl"],
        ["validate", f'"{URL}"', OTHER_URL],
        ["from-zip", f" {URL}", OTHER_URL, "-j", "1"],
        ["install", f"demo @ {URL}", "--target", "out"],
        ["install", NAME, "--python", URL],
        ["install", NAME, "--target", URL],
        ["from-zip", ZIP_NAME, "-d", URL],
        ["unpack", NAME, "-d", URL],
        ["cat", NAME, URL],
        ["diff", NAME, OTHER_URL],
        ["edit", NAME, "--add", f"x={URL}", "-o", "out"],
        ["edit", NAME, "--remove", URL, "-o", "out"],
        ["index", f" {URL}"],
        ["list", NAME, f"--url={URL}"],
        ["list", NAME, "--limit", URL],
        ["list", NAME, "--timeout", OTHER_URL],
        ["completion", URL],
        [f"--index-url={URL}"],
    ],
    ids=" ".join,
)
@pytest.mark.parametrize("option", [[], ["--json"]], ids=["text", "json"])
def test_wherever_it_stood_on_the_command_line(cli, tmp_path, words, option):
    save(tmp_path / NAME, make_wheel())
    save(tmp_path / ZIP_NAME, make_zip())
    run = cli(*words, *(option if words[0] != "cat" else []))
    assert "hunter2" not in run.out + run.err
    assert "****@host" in run.out + run.err


@pytest.mark.parametrize("call", [wheel2.Reader, wheel2.pack, wheel2.validate, wheel2.Header.from_filename])
def test_in_errors_of_the_library_and_their_causes(call):
    error = refusal(call, OTHER_URL)
    assert "hunter2" not in repr(error) + "".join(traceback.format_exception(error))


def test_in_the_outcomes_of_a_batch(tmp_path):
    outcomes = list(wheel2.convert_all([OTHER_URL, OTHER_URL.replace("host", "other")], tmp_path))
    assert len(outcomes) == 2
    assert "hunter2" not in repr(outcomes)


def test_what_a_wheel_holds_is_shown_as_it_is(cli):
    badge = "https://git@host/badge?branch=main"
    wheel = make_wheel({f"{INFO}/METADATA": METADATA + badge.encode()}, more=lambda out: out.add_note("from", badge))
    assert json.loads(cli("metadata", "-", "--json", stdin=wheel).out)["metadata"].endswith(badge)
    assert json.loads(cli("inspect", "-", "--json", stdin=wheel).out)["notes"] == [["from", badge]]
    assert f"from={badge}\n" in cli("inspect", "-", stdin=wheel).out
