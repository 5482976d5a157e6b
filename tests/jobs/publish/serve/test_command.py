"""`wheel2 serve` as a process: real installers use it, and it can be stopped or killed at any moment."""

import os
import random
import re
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from hashlib import sha256
from http.client import IncompleteRead

import pytest

from tests.jobs.publish.serve.servers import add_converted, as_command, convert, eventually
from tests.jobs.publish.wheels import add
from tests.remote.server import isolate
from tests.samples import ENVIRONMENT, flipped, posix_only, process, refusal, save
from wheel2._jobs.publish.serve import make_app


@pytest.fixture
def tool(tmp_path, monkeypatch):
    """Runs pip or uv with no settings and no cache."""
    isolate(monkeypatch, tmp_path)
    env = {name: value for name, value in os.environ.items() if not name.startswith(("PIP_", "UV_", "VIRTUAL_ENV"))}
    env |= {"PIP_CONFIG_FILE": os.devnull, "PIP_DISABLE_PIP_VERSION_CHECK": "1", "PIP_NO_CACHE_DIR": "1"}
    env |= {"UV_NO_CONFIG": "1", "UV_NO_CACHE": "1", "UV_PYTHON": sys.executable}

    def run(words):
        command = [sys.executable, "-m", *words.split()]
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True, timeout=120, check=False)
        assert done.returncode == 0, done.stderr

    return run


def test_hashes_and_a_lock_file_from_before_the_conversion_still_hold(site, cache, tmp_path, tool):
    wheels = [add(site / "a b", "top", "1.0+x", "Requires-Dist: leaf"), add(site, "leaf", "1.0+x")]
    pins = [f"{w.name.split('-')[0]}==1.0+x --hash=sha256:{sha256(w.read_bytes()).hexdigest()}\n" for w in wheels]
    save(tmp_path / "pins.txt", "".join(pins).encode())
    project = '[project]\nname = "app"\nversion = "1"\nrequires-python = ">=3.11"\ndependencies = ["top"]\n'
    save(tmp_path / "pyproject.toml", project.encode())
    with as_command(site, cache, "--cache-size", "0") as client:
        index = f"{client.url}/simple/"
        tool(f"uv lock --default-index {index}")
        assert process("from-zip", site, "--replace").returncode == 0
        assert not list(site.rglob("*.whl"))
        tool(f"uv sync --locked --default-index {index}")
        for name, installer in (("pip", "pip"), ("uv", "uv pip")):
            tool(f"{installer} install --index-url {index} --require-hashes -r pins.txt --target with-{name}")
    for folder in (".venv", "with-pip", "with-uv"):
        assert [path.read_text() for path in (tmp_path / folder).glob("**/leaf.py")][:1] == ["version = '1.0+x'"]


def test_the_top_works_with_find_links(site, cache, tmp_path, tool):
    convert(add(site / "a b", "top", "1.0+x", "Requires-Dist: leaf"))
    add(site, "leaf")
    with as_command(site, cache) as client:
        for name, installer in (("pip", "pip"), ("uv", "uv pip")):
            tool(f"{installer} install --no-index --find-links {client.url}/ --target with-{name} top")
            assert sorted(path.name for path in (tmp_path / f"with-{name}").glob("*.py")) == ["leaf.py", "top.py"]


def test_the_log_of_a_request_has_its_bytes_its_time_and_the_cache(site, cache):
    wheel, bad = add_converted(site), add_converted(site, "bad", 100_000)
    bad.file.write_bytes(flipped(bad.file.read_bytes(), 50_000))
    with as_command(site, cache, "-v") as client:

        def logged(path, method="GET", **headers):
            with client.open(path, method, **headers) as response, suppress(IncompleteRead):
                response.read()
            line = next(line for line in client.process.stderr if " HTTP/1.1" in line)
            return re.fullmatch(r"\S+ \S+ 127\.0\.0\.1:\d+ - (.*) seconds=\d+\.\d{3} (.*)\n", line).groups()

        request = f'"GET {wheel.url} HTTP/1.1"'
        assert logged(wheel.url) == (f"{request} 200 bytes={len(wheel.zip)}", "cache=miss")
        eventually(lambda: list(cache.glob("*.cached")))
        assert logged(wheel.url, range="bytes=0-9") == (f"{request} 206 bytes=10", "cache=hit")
        assert logged('/a%0A?b="', "HEAD") == ('"HEAD /a%0A?b=%22 HTTP/1.1" 404 bytes=0', "cache=-")
        assert logged(bad.url)[1] == "cache=miss unfinished"


@posix_only
def test_no_request_of_sixteen_clients_fails_while_the_folder_is_converted(site, cache):
    zips = {wheel.name: wheel.read_bytes() for wheel in (add(site, "demo", f"1.{n}") for n in range(30))}
    with as_command(site, cache) as client, ThreadPoolExecutor(17) as pool:
        listed = client.files()
        conversion = pool.submit(process, "from-zip", site, "--replace", "-j1")

        def keep_asking(seed):
            for name in random.Random(seed).choices(list(zips), k=5000):
                was_done = conversion.done()
                assert client.get(f"/{name}").body == zips[name]
                assert client.get(f"/{name}.metadata").status == 200
                assert client.files() == listed
                if was_done:
                    break

        list(pool.map(keep_asking, range(16)))
    assert (len(listed), conversion.result().returncode, list(site.glob("*.whl"))) == (30, 0, [])


def test_a_kill_in_the_middle_of_a_rebuild_leaves_nothing_that_is_served(site, cache):
    slow_to_deflate = bytes(random.Random(0).choices(b"acgt", k=1_000_000))
    files = {f"part{number}": b"%d" % number + slow_to_deflate for number in range(5)}
    wheel = convert(add(site, more=files), level=1)
    with as_command(site, cache) as client, client.open(wheel.url) as response:
        start = response.read(1000)
        client.process.kill()
        with pytest.raises((IncompleteRead, ConnectionError)):
            response.read()
    assert not list(cache.glob("*.cached"))
    with as_command(site, cache) as client:
        rest = client.get(wheel.url, range="bytes=1000-", if_range=response.headers["etag"])
        assert {206: start, 200: b""}[rest.status] + rest.body == wheel.zip


@posix_only
@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
def test_damage_is_one_line_and_a_signal_ends_it_cleanly(site, cache, stop):
    good, bad = add_converted(site, "good"), add_converted(site, "bad", 100_000)
    bad.file.write_bytes(flipped(bad.file.read_bytes(), 50_000))
    with as_command(site, cache) as client:
        with pytest.raises(IncompleteRead):
            client.get(bad.url)
        assert client.get(good.url).body == good.zip
        client.process.send_signal(stop)
        (line,) = client.process.stderr.read().splitlines()
        assert (client.process.wait(), f"cannot serve `{bad.name}2`" in line) == (0, True)
    assert [entry.read_bytes()[:-4] for entry in cache.iterdir()] == [good.zip]


class TestRefusals:
    def test_what_cannot_be_served_from(self, cli, site, cache):
        file = save(site / "file", b"")
        assert cli("serve", "absent").err.endswith("[not-found]\n")
        assert "is not a folder" in cli("serve", site, "--cache", file).err
        with socket.create_server(("127.0.0.1", 0)) as taken:
            port = taken.getsockname()[1]
            run = process("serve", site, "--cache", cache, "--port", port)
        assert run.returncode == 1 and f"`127.0.0.1:{port}`: ".encode() in run.stderr
        assert refusal(make_app, site, cache_size=-1).code == "bad-argument"

    def test_a_start_that_fails_has_a_message_and_a_status(self, site, cache):
        code = f"""
from wheel2._cli import main
from wheel2._jobs.publish.serve.simple import SimpleIndex
def fail(_):
    raise RuntimeError("no more threads")
SimpleIndex.start = fail
raise SystemExit(main(["serve", {str(site)!r}, "--port", "0", "--cache", {str(cache)!r}]))
"""
        done = subprocess.run([sys.executable, "-c", code], env=ENVIRONMENT, capture_output=True, text=True, timeout=60)
        assert done.returncode == 1
        assert "no more threads" in done.stderr and "could not start" in done.stderr and "Traceback" not in done.stderr

    @pytest.mark.parametrize("words", [". --port 65536", ". --cache-size lots", ". -q -v", "http://127.0.0.1/"])
    def test_wrong_usage(self, cli, words):
        assert cli("serve", *words.split()).status == 2

    def test_without_the_extra_only_serving_fails(self, tmp_path):
        hide = "import sys; sys.modules['starlette'] = sys.modules['uvicorn'] = None"
        code = f"{hide}\nfrom wheel2 import *\nfrom wheel2._cli import main\nsys.exit(main(['serve', '.']))"
        done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=ENVIRONMENT, capture_output=True)
        assert done.returncode == 1
        assert b"[missing-extra]" in done.stderr and b'pip install ".[serve]"' in done.stderr
