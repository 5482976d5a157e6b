"""The storage plugin under the real bandersnatch, which syncs from a small index on loopback."""

import hashlib
import json
import os
import ssl
import subprocess
import sys
import threading
from datetime import datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from zipfile import ZIP_STORED

import pytest
import trustme

import wheel2
from tests.remote.server import isolate
from tests.samples import FILES, NAME, ROOT, ZIP_NAME, files_in, flipped, make_wheel, make_zip, noise, posix_only, save
from wheel2._support import disk

pytest.importorskip(
    "bandersnatch", reason="the storage plugin is untested without bandersnatch, which needs Python 3.12"
)

LARGE_FILES = {**FILES, "demo/noise": noise(300_000).hex().encode()}
ZIP = make_zip(LARGE_FILES, method=ZIP_STORED)
OTHER_ZIP = make_zip({**FILES, "demo/noise": noise(300_000, seed=1).hex().encode()}, method=ZIP_STORED)
SDIST = "demo-1.0.tar.gz"
UPLOADED = "2024-05-06T07:08:09Z"


class Index(BaseHTTPRequestHandler):
    """The part of PyPI's interface that bandersnatch uses, for the one project `demo`."""

    def do_GET(self):
        mirror, name = self.server.mirror, self.path.rpartition("/")[2]
        if self.path == "/simple":
            body = json.dumps({"projects": [{"name": "demo", "_last-serial": mirror.serial}]}).encode()
        elif self.path == "/pypi/demo/json" and mirror.upstream:
            files = [self.describe(*file) for file in mirror.upstream.items()]
            page = {"info": {"name": "demo"}, "last_serial": mirror.serial, "releases": {"1.0": files}}
            body = json.dumps(page).encode()
        elif name in mirror.upstream and mirror.downloads_work:
            mirror.fetched.append(name)
            body = mirror.upstream[name]
        else:
            self.send_error(404)
            return
        self.send_response(200)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("X-PyPI-Last-Serial", str(mirror.serial))
        self.end_headers()
        self.wfile.write(body)

    def describe(self, name, data):
        return {
            "filename": name,
            "url": f"{self.server.mirror.url}/packages/ab/{name}",
            "size": len(data),
            "digests": {function: hashlib.new(function, data).hexdigest() for function in ("md5", "sha256")},
            "upload_time_iso_8601": UPLOADED,
        }

    def log_message(self, *_):
        pass


class Mirror:
    """A mirror's folder, and what its upstream has."""

    def __init__(self, folder, url):
        self.folder, self.url = folder, url
        self.packages = folder / "mirror/web/packages/ab"
        self.zip, self.whl2 = self.packages / ZIP_NAME, self.packages / NAME
        self.upstream = {ZIP_NAME: ZIP, SDIST: b"an sdist"}
        self.downloads_work = True
        self.serial = 0
        self.fetched = []
        self.settings = {"directory": folder / "mirror", "master": url, "storage-backend": "wheel2", "json": "true"}

    def start(self, *args, first=""):
        """Start bandersnatch, after the code `first`. Upstream has touched the project since the last run."""
        self.serial += 1
        self.fetched.clear()
        lines = [f"{key} = {value}" for key, value in self.settings.items()]
        config = save(self.folder / "bandersnatch.conf", "\n".join(["[mirror]", *lines]).encode())
        code = f"{first}\nimport sys, bandersnatch.main\nsys.exit(bandersnatch.main.main())"
        command = [sys.executable, "-c", code, "--config", config, *args]
        return subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)

    def run(self, *args, fails=False, first=""):
        """Returns the log. bandersnatch exits with 0 after most errors, so a failure is known by its traceback."""
        with self.start(*args, first=first) as process:
            log = process.communicate()[0]
        assert (process.returncode != 0 or "Traceback" in log) == fails, log
        return log

    def convert(self):
        assert [outcome.error for outcome in wheel2.convert_all(self.packages, replace=True)] == [None]
        assert self.names() == {NAME, SDIST}

    def names(self):
        return set(files_in(self.packages))

    def gives(self):
        """The zip that the `.whl2` gives back."""
        wheel2.to_zip(self.whl2, self.folder / ZIP_NAME, exact=True, force=True)
        return (self.folder / ZIP_NAME).read_bytes()


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """A mirror that has been synced and converted. `verify` and `delete` take only an upstream with TLS."""
    authority = trustme.CA()
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    isolate(monkeypatch, tmp_path)
    monkeypatch.setenv("SSL_CERT_FILE", str(save(tmp_path / "authority.pem", authority.cert_pem.bytes())))
    with ThreadingHTTPServer(("127.0.0.1", 0), Index) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        server.mirror = mirror = Mirror(tmp_path, f"https://127.0.0.1:{server.server_port}")
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        try:
            mirror.run("mirror")
            mirror.convert()
            yield mirror
        finally:
            server.shutdown()
            thread.join()


def test_the_stock_backend_does_what_the_guide_warns_of(mirror):
    mirror.settings["storage-backend"] = "filesystem"
    mirror.run("delete", "demo")
    assert mirror.names() == {NAME}
    mirror.run("mirror")
    assert ZIP_NAME in mirror.fetched
    mirror.convert()
    mirror.downloads_work = False
    mirror.run("verify", "--delete", fails=True)
    assert mirror.names() == {SDIST}


@pytest.mark.parametrize("settings", [{}, {"compare-method": "stat"}, {"digest_name": "md5"}], ids=str)
def test_a_converted_wheel_is_neither_fetched_nor_deleted(mirror, settings):
    mirror.settings |= settings
    for command in (["mirror"], ["verify", "--delete"]):
        mirror.run(*command)
        assert ZIP_NAME not in mirror.fetched
        assert mirror.names() == {NAME, SDIST}
    assert ZIP_NAME in (mirror.folder / "mirror/web/simple/demo/index.html").read_text()


def test_the_storage_answers_for_the_zip(mirror):
    ask = f"""
import asyncio, configparser, bandersnatch.storage
async def ask(path={str(mirror.zip)!r}):
    config = configparser.ConfigParser()
    config["mirror"] = {{"storage-backend": "wheel2", "workers": "1"}}
    [storage] = bandersnatch.storage.storage_backend_plugins("wheel2", config)
    print(storage.get_file_size(path), storage.get_hash(path), storage.get_hash(path, "md5"))
    print(storage.get_upload_time(path).timestamp())
asyncio.run(ask())
"""
    answers = subprocess.check_output([sys.executable, "-c", ask], cwd=ROOT, text=True).split()
    hashes = [hashlib.sha256(ZIP).hexdigest(), hashlib.md5(ZIP).hexdigest()]
    assert answers == [str(len(ZIP)), *hashes, str(datetime.fromisoformat(UPLOADED).timestamp())]


def test_verify_deletes_only_what_is_not_listed(mirror):
    save(mirror.packages / ".wheel2-0123456789ab.part", b"a conversion at work")
    for name in ("old-1-py3-none-any.whl", "old-1-py3-none-any.whl2", "old-2-py3-none-any.whl2", "old-1.tar.gz"):
        save(mirror.packages.parent / "cd" / name, b"not listed")
    mirror.upstream.clear()
    before = files_in(mirror.packages.parent)
    mirror.run("verify", "--delete", "--dry-run")
    assert files_in(mirror.packages.parent) == before
    mirror.run("verify", "--delete")
    assert os.listdir(mirror.packages.parent) == ["ab"]
    assert mirror.names() == {NAME, SDIST, ".wheel2-0123456789ab.part"}


@pytest.mark.parametrize("both_forms", [False, True])
@pytest.mark.parametrize("command", ["delete demo", "mirror", "verify --json-update --delete"])
def test_a_project_that_is_taken_down_goes(mirror, command, both_forms):
    if both_forms:
        save(mirror.zip, ZIP)
    mirror.settings["delete_missing_packages"] = "true"
    mirror.upstream.clear()
    mirror.run(*command.split())
    assert mirror.names() == set()


DAMAGE = {
    "contents": lambda data: flipped(data, len(data) // 2),
    "last byte": lambda data: flipped(data, len(data) - 1),
    "cut short": lambda data: data[:-100],
    "empty": lambda data: b"",
    "no origin": lambda data: make_wheel(),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_verify_fetches_a_damaged_wheel_again(mirror, damage):
    mirror.settings["compare-method"] = "stat"
    save(mirror.whl2, DAMAGE[damage](mirror.whl2.read_bytes()))
    assert "gives no zip back" in mirror.run("verify")
    assert mirror.fetched == [ZIP_NAME]
    mirror.convert()
    assert mirror.gives() == ZIP


def test_a_sync_does_not_read_the_contents(mirror):
    save(mirror.whl2, DAMAGE["contents"](mirror.whl2.read_bytes()))
    mirror.run("mirror")
    assert mirror.fetched == []


@pytest.mark.parametrize("command", ["mirror", "verify --delete"])
def test_a_damaged_wheel_stays_until_its_zip_has_arrived(mirror, command):
    damaged = save(mirror.whl2, DAMAGE["cut short"](mirror.whl2.read_bytes())).read_bytes()
    mirror.downloads_work = False
    mirror.run(*command.split(), fails=True)
    assert mirror.whl2.read_bytes() == damaged
    mirror.downloads_work = True
    mirror.run(*command.split())
    assert mirror.names() == {ZIP_NAME, SDIST}


@pytest.mark.parametrize("beside", [None, ZIP, OTHER_ZIP], ids=["alone", "beside the old zip", "beside the new zip"])
@pytest.mark.parametrize("command", ["mirror", "verify --json-update"])
def test_a_wheel_that_upstream_has_replaced_leaves_nothing_stale(mirror, command, beside):
    if beside:
        save(mirror.zip, beside)
    mirror.upstream[ZIP_NAME] = OTHER_ZIP
    mirror.run(*command.split())
    assert mirror.names() == {ZIP_NAME, SDIST}
    mirror.convert()
    assert mirror.gives() == OTHER_ZIP


@pytest.mark.parametrize("command", ["mirror", "verify"])
def test_a_sound_whl2_does_not_excuse_a_damaged_zip(mirror, command):
    save(mirror.zip, flipped(ZIP, 1000))
    mirror.run(command)
    assert mirror.zip.read_bytes() == ZIP


class TestDeltas:
    @pytest.fixture
    def base(self, mirror):
        """Makes the mirror's wheel a delta. Another delta, in `old/`, shares its base."""
        old = mirror.folder / "old.whl2"
        wheel2.from_zip(save(mirror.folder / "old" / ZIP_NAME, make_zip(LARGE_FILES)), old)
        for delta in (mirror.whl2, mirror.folder / "old" / NAME):
            wheel2.from_zip(save(mirror.folder / ZIP_NAME, ZIP), delta, base=old, force=True)
            os.link(old, f"{delta}.base")
        return mirror.packages / f"{NAME}.base"

    @pytest.mark.parametrize("command", ["delete demo", "mirror"], ids=["deleted", "replaced"])
    def test_the_base_goes_with_its_delta_and_harms_no_other(self, mirror, base, command):
        mirror.upstream[ZIP_NAME] = OTHER_ZIP
        mirror.run(*command.split())
        assert mirror.names() == ({ZIP_NAME, SDIST} if command == "mirror" else set())
        mirror.whl2 = mirror.folder / "old" / NAME
        assert mirror.gives() == ZIP

    def test_verify_deletes_no_base_by_itself(self, mirror, base):
        kept = {"orphan-1-py3-none-any.whl2.base", "whole-1-py3-none-any.whl2.base"}
        for name in (*kept, "whole-1-py3-none-any.whl2", "gone-1-py3-none-any.whl2.base"):
            save(mirror.packages / name, base.read_bytes())
        save(mirror.packages / "gone-1-py3-none-any.whl2", mirror.whl2.read_bytes())
        before = mirror.names()
        mirror.run("verify", "--delete", "--dry-run")
        assert mirror.names() == before
        mirror.run("verify", "--delete")
        assert (mirror.names(), mirror.fetched) == ({NAME, base.name, SDIST, *kept}, [])

    @pytest.mark.parametrize("damage", ["missing", "contents", "no origin"])
    def test_a_sync_needs_no_base_and_verify_mends_a_bad_one(self, mirror, base, damage):
        sound = base.read_bytes()
        base.unlink()
        if damage != "missing":
            save(base, DAMAGE[damage](sound))
        mirror.run("mirror")
        assert mirror.fetched == []
        assert "gives no zip back" in mirror.run("verify")
        assert (mirror.names(), mirror.zip.read_bytes()) == ({ZIP_NAME, SDIST}, ZIP)


FAILING = """
import builtins, errno, os
def failing(path, *args, usual={call}, **options):
    if str(path).endswith({suffix!r}):
        raise OSError(errno.{code}, "the disk says no", str(path))
    return usual(path, *args, **options)
{call} = failing
"""


@pytest.mark.parametrize(("call", "code"), [("os.stat", "EIO"), ("builtins.open", "EACCES")])
def test_an_error_is_not_an_absence(mirror, call, code):
    fault = FAILING.format(call=call, code=code, suffix=".whl2")
    for command in ("mirror", "verify --delete", "delete demo"):
        assert "the disk says no" in mirror.run(*command.split(), first=fault, fails=True)
        assert mirror.fetched == []
        assert mirror.gives() == ZIP


def test_a_folder_that_cannot_be_listed_is_reported(mirror):
    fault = FAILING.format(call="os.scandir", code="EIO", suffix="ab")
    assert "the disk says no" in mirror.run("verify", "--delete", first=fault, fails=True)


ANNOUNCE_WAITING = """
import fcntl
def flock(file, how, usual=fcntl.flock):
    try:
        usual(file, how | fcntl.LOCK_NB)
    except BlockingIOError:
        print("waiting", flush=True)
        usual(file, how)
fcntl.flock = flock
"""


@posix_only
@pytest.mark.parametrize(
    ("command", "upstream", "left"),
    [
        ("mirror", ZIP, {NAME, SDIST}),
        ("verify --delete", ZIP, {NAME, SDIST}),
        ("mirror", OTHER_ZIP, {ZIP_NAME, SDIST}),
        ("delete demo", ZIP, set()),
    ],
    ids=["sync", "verify", "replace", "delete"],
)
def test_a_conversion_that_is_under_way_is_waited_for(mirror, command, upstream, left):
    mirror.upstream[ZIP_NAME] = upstream
    aside = mirror.whl2.rename(mirror.folder / NAME)
    with disk.locked(str(save(mirror.zip, ZIP)), wait=False):  # As a conversion does, until it has deleted the zip.
        process = mirror.start(*command.split(), first=ANNOUNCE_WAITING)
        has_waited = any("waiting" in line for line in process.stdout)
        aside.rename(mirror.whl2)
        mirror.zip.unlink(missing_ok=True)
    log = process.communicate()[0]
    assert (has_waited, process.returncode, "Traceback" in log) == (True, 0, False), log
    assert mirror.names() == left
    assert mirror.fetched == ([] if upstream == ZIP else [ZIP_NAME])
