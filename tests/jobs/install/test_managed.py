"""An environment that another package manager owns is refused in the owner's words (PEP 668)."""

import io
from dataclasses import replace

import pytest

import wheel2
from tests.samples import NAME, make_wheel, refusal, save
from wheel2._jobs.install import environment

TRANSLATED = "[externally-managed]\nError=Use apt.\n 100% sure.\nError-pt=Olá\nError-pt_BR=Oi\n".encode()


@pytest.fixture
def marker(env, tmp_path, monkeypatch):
    path = tmp_path / "EXTERNALLY-MANAGED"
    managed = replace(environment.find_interpreter(str(env.path)), managed_marker=str(path))
    monkeypatch.setattr(environment, "find_interpreter", lambda _: managed)
    return path


@pytest.mark.parametrize(
    ("text", "locale", "said"),
    [
        (TRANSLATED, "C", ["Use apt.", "100% sure."]),
        (TRANSLATED, "pt_BR.UTF-8", ["Oi"]),
        (TRANSLATED, "pt_PT@euro", ["Olá"]),
        (b"\xef\xbb\xbf[externally-managed]\r\nError=Notepad\r\n", "C", ["Notepad"]),
        (b"", "C", []),
        (b"no section", "C", []),
        (b"[externally-managed]\nError=\xff", "C", []),
    ],
)
def test_the_owners_message(marker, monkeypatch, text, locale, said):
    save(marker, text)
    monkeypatch.setenv("LC_ALL", locale)
    error = refusal(wheel2.install, io.BytesIO(make_wheel()))
    *theirs, ours = error.hint.split("\n")
    assert (error.code, theirs) == ("externally-managed", said)
    assert "--break-system-packages" in ours


def test_the_message_stays_text_and_the_option_overrides_it(cli, env, marker, tmp_path):
    save(marker, b"[externally-managed]\nError=\x1b[2Jone\n two\n")
    save(tmp_path / NAME, make_wheel())
    run = cli("install", NAME)
    assert (run.status, run.err.splitlines()[1:3]) == (1, ["hint: \\x1b[2Jone", "hint: two"])
    assert cli("install", NAME, "--break-system-packages").status == 0
    assert (env.site / "demo/__init__.py").exists()
