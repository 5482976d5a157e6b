"""How long a silent or busy server is waited for."""

import os
import time
from email.utils import formatdate

import pytest

import wheel2
from tests.remote.server import answering, stall
from tests.samples import METADATA, NAME, ZIP_NAME, make_zip, refusal
from wheel2 import Remote


@pytest.mark.parametrize(
    ("variables", "options", "expected"),
    [
        ({}, {}, (15, 3)),
        ({"PIP_TIMEOUT": "", "PIP_RETRIES": ""}, {}, (15, 3)),
        ({"PIP_DEFAULT_TIMEOUT": "2.5", "PIP_RETRIES": "0"}, {}, (2.5, 0)),
        ({"PIP_DEFAULT_TIMEOUT": "2", "PIP_TIMEOUT": "1"}, {}, (1, 3)),
        ({"PIP_TIMEOUT": "1000000000"}, {}, (1_000_000, 3)),
        ({"PIP_TIMEOUT": "soon", "PIP_RETRIES": "9"}, {"timeout": 4, "retries": 0}, (4, 0)),
    ],
)
def test_the_variables_of_pip_are_the_defaults(monkeypatch, variables, options, expected):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    remote = Remote("http://host/", **options)
    assert (remote._timeout, remote._retries) == expected


@pytest.mark.parametrize(
    ("name", "value"), [*(("PIP_TIMEOUT", value) for value in ("soon", "0", "-1", "nan")), ("PIP_RETRIES", "-1")]
)
def test_a_bad_variable_is_named_but_only_for_a_url(monkeypatch, cli, name, value):
    monkeypatch.setenv(name, value)
    assert f"{name} is `{value}`, and must be " in str(refusal(Remote, "http://host/"))
    assert cli("list", "-", stdin=make_zip()).status == 0


def test_the_option_wins_over_the_variable_and_is_then_forgotten(server, url, cli, monkeypatch):
    monkeypatch.setenv("PIP_TIMEOUT", "bad")
    server.usual = stall
    assert "stayed silent for too long (tried 4 times)" in cli("list", url, "--timeout", "0.02").err
    assert os.environ["PIP_TIMEOUT"] == "bad"


def test_the_option_reaches_the_workers_of_a_batch(server, cli, monkeypatch):
    monkeypatch.setenv("PIP_TIMEOUT", "bad")
    monkeypatch.setenv("PIP_RETRIES", "0")
    server.usual = stall
    run = cli("from-zip", f"{server.url}/{ZIP_NAME}", f"{server.url}/x{ZIP_NAME}", "--timeout", "0.05", "-j", "2")
    assert (run.status, run.err.count("stayed silent")) == (1, 2)


@pytest.mark.parametrize(
    ("date", "wait"),
    [
        ("Sun, 06 Nov 1994 08:49:37 GMT", 7),
        ("Sunday, 06-Nov-94 08:49:37 GMT", 7),
        ("Sun Nov  6 08:49:37 1994", 7),
        ("Sun, 06 Nov 1994 09:49:37 +0100", 7),
        ("Sun, 06 Nov 1994 08:00:00 GMT", 0.25),
        ("Sun, 06 Nov 2994 08:49:37 GMT", 30),
        ("Sun, 06 Nov 99999999999 08:49:37 GMT", 0.25),
        ("tomorrow", 0.25),
    ],
)
def test_retry_after_may_be_a_date_by_the_clock_of_the_server(server, url, waits, date, wait):
    def busy(exchange):
        exchange.send_response_only(503)
        exchange.send_header("Date", "Sun, 06 Nov 1994 08:49:30 GMT")
        exchange.send_header("Retry-After", date)
        exchange.send_header("Content-Length", 0)
        exchange.end_headers()

    server.script = [busy]
    assert (wheel2.read_metadata(url), waits) == (METADATA, [wait])


def test_or_by_ours_if_the_server_tells_no_time(server, url, waits, monkeypatch):
    monkeypatch.setattr("tests.remote.server.Exchange.date_time_string", lambda _: "")
    server.script = [answering(429, headers={"Retry-After": formatdate(time.time() + 25, usegmt=True)})]
    assert wheel2.read_metadata(f"{server.url}/{NAME}") == METADATA
    assert 1 < waits[0] <= 25
