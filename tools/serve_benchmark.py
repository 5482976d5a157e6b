"""Measure `wheel2 serve`: beside pypiserver, from an empty cache, and on mirrors of many small wheels.

    python tools/serve_benchmark.py prepare CORPUS WORK    # slow, and done only once
    python tools/serve_benchmark.py run WORK               # about three minutes

CORPUS is a folder of zip wheels. pypiserver is installed into an environment in WORK, with its fastest set-up: the
cached back end under waitress. All traffic is on loopback, and each load ends after a fixed time. The clients share the
machine with the server, so the rates are good for comparing and are not the most that a server could do.
"""

import argparse
import base64
import hashlib
import io
import json
import os
import random
import shutil
import statistics
import subprocess
import sys
import time
import venv
import zipfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

import wheel2
from tools.serve_load import Client, Server, load, pypiserver, wheel2_server
from wheel2.codec._header import normalize

VERSIONS_PER_PROJECT = 10
CLIENTS = 8
SMALL = 1_000_000


def prepare(corpus: Path, work: Path, counts: list[int]) -> None:
    def convert(folder: Path) -> None:
        shutil.copytree(work / "zips", folder)
        subprocess.run([sys.executable, "-m", "wheel2", "from-zip", folder, "--replace"], check=False)

    def install_pypiserver(folder: Path) -> None:
        venv.create(folder, with_pip=True)
        # A later watchdog reports each file that is opened, and pypiserver then empties its cache.
        packages = ["pypiserver", "waitress", "watchdog<2.3"]
        subprocess.run([python_of(folder), "-m", "pip", "install", "--quiet", *packages], check=True)

    make_once(work / "zips", lambda folder: shutil.copytree(corpus, folder, ignore=not_wheels))
    make_once(work / "converted", convert)
    make_once(work / "pypiserver", install_pypiserver)
    for count in counts:
        make_once(work / f"flat-{count}", lambda folder: make_small_wheels(folder, count))  # noqa: B023
        make_once(work / f"deep-{count}", lambda folder: spread(work / f"flat-{count}", folder))  # noqa: B023


def make_once(folder: Path, make: Callable[[Path], object]) -> None:
    mark = folder.with_name(folder.name + ".done")
    if not mark.exists():
        print(f"Making {folder}", flush=True)
        shutil.rmtree(folder, ignore_errors=True)
        make(folder)
        mark.touch()


def not_wheels(_: object, names: list[str]) -> list[str]:
    return [name for name in names if not name.endswith(".whl")]


def python_of(environment: Path) -> Path:
    return environment / ("Scripts" if os.name == "nt" else "bin") / "python"


def make_small_wheels(folder: Path, count: int) -> None:
    folder.mkdir()
    for number in range(count):
        project, version = divmod(number, VERSIONS_PER_PROJECT)
        name = f"p{project}-1.{version}-py3-none-any.whl"
        converted = io.BytesIO()
        wheel2.from_zip(small_zip(name), converted, level=1, jobs=1)
        (folder / f"{name}2").write_bytes(converted.getvalue())


def small_zip(name: str) -> io.BytesIO:
    project, version = name.split("-")[:2]
    info = f"{project}-{version}.dist-info"
    files = {
        f"{project}.py": f"version = {version!r}\n",
        f"{info}/METADATA": f"Metadata-Version: 2.1\nName: {project}\nVersion: {version}\nRequires-Python: >=3.9\n",
        f"{info}/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
    }
    rows = [f"{path},sha256={record_digest(text)},{len(text)}\n" for path, text in files.items()]
    files[f"{info}/RECORD"] = "".join(rows) + f"{info}/RECORD,,\n"
    stream = io.BytesIO()
    stream.name = name
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for path, text in files.items():
            archive.writestr(path, text)
    stream.seek(0)
    return stream


def record_digest(text: str) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(text.encode()).digest()).decode().rstrip("=")


def spread(flat: Path, folder: Path) -> None:
    """Lay the wheels out as a full mirror does, each in a folder of its own. That is the costliest to watch."""
    for wheel in flat.iterdir():
        digest = hashlib.sha256(wheel.name.encode()).hexdigest()
        place = folder / "packages" / digest[:2] / digest[2:4] / digest[4:]
        place.mkdir(parents=True)
        os.link(wheel, place / wheel.name)


def measure_cold(server: Server, work: Path) -> None:
    """Fetch each converted wheel once, one at a time. That also fills the cache."""
    waits, silences, size, cpu = [], [], 0, server.cpu_seconds()
    seconds = 0.0
    with Client(server.port) as client:
        for wheel in sorted((work / "converted").glob("*.whl2")):
            download = client.watch(f"/{wheel.name[:-1]}")
            seconds += download.seconds
            assert download.sha256 == hashlib.sha256((work / "zips" / wheel.name[:-1]).read_bytes()).hexdigest()
            waits.append(download.first_byte)
            silences.append(download.longest_silence)
            size += download.size
    print(f"Empty cache, {len(waits)} wheels, {size / 1e6:.0f} MB of zips")
    print(f"  first byte of the body: median {milliseconds(waits)}; longest silence {max(silences):.2f} s")
    print(f"  {size / 1e6 / (server.cpu_seconds() - cpu):.1f} MB for each CPU second of the server")
    print(f"  {size / 1e6 / seconds:.1f} MB a second for the one client")


def measure_pages_while_busy(work: Path, seconds: float) -> None:
    wheels = sorted((work / "converted").glob("*.whl2"), key=lambda wheel: -wheel.stat().st_size)[:4]
    pages = page_paths(work)
    with wheel2_server(work / "converted", "--cache-size", "0") as server, ThreadPoolExecutor(1) as pool:
        load(server.port, pages, 1, seconds / 4)
        busy = pool.submit(load, server.port, [f"/{wheel.name[:-1]}" for wheel in wheels], len(wheels), seconds)
        times = load(server.port, pages, 1, seconds).times
        busy.result()
    print(f"  a page, while {len(wheels)} zips are being rebuilt: median {milliseconds(times)}")


def page_paths(work: Path) -> list[str]:
    return sorted({f"/simple/{normalize(wheel.name.split('-')[0])}/" for wheel in (work / "zips").iterdir()})


def compare(work: Path, seconds: float) -> None:
    cache = work / "cache"
    shutil.rmtree(cache, ignore_errors=True)
    zips = sorted((work / "zips").iterdir())
    small = [wheel.name for wheel in zips if wheel.stat().st_size < SMALL]
    with (
        wheel2_server(work / "converted", "--cache", str(cache)) as ours,
        pypiserver(python_of(work / "pypiserver"), work / "zips") as theirs,
    ):
        measure_cold(ours, work)
        print(f"Warm cache, {CLIENTS} clients, the median of three rounds of {seconds} s: wheel2 | pypiserver")
        for what, names in (("pages", None), ("wheels under 1 MB", small), ("all wheels", [z.name for z in zips])):
            paths = {
                server: [prefix + name for name in names] if names else page_paths(work)
                for server, prefix in ((ours, "/"), (theirs, "/packages/"))
            }
            for server in paths:
                with Client(server.port) as client:  # Each is asked once first, so that both have their hashes.
                    for path in paths[server]:
                        client.fetch(path)
            rounds = [[load(server.port, paths[server], CLIENTS, seconds) for server in paths] for _ in range(3)]
            medians = [sorted(results, key=lambda result: result.rate)[1] for results in zip(*rounds, strict=True)]
            print(f"  {what}:", " | ".join(f"{m.rate:,.0f}/s, {m.megabytes_per_second:,.0f} MB/s" for m in medians))
    shutil.rmtree(cache)


def measure_scale(folder: Path, count: int, seconds: float) -> None:
    projects, cache = count // VERSIONS_PER_PROJECT, folder.with_name("cache")
    shutil.rmtree(cache, ignore_errors=True)
    print(folder.name)
    with timed_start("first start", folder, cache) as (server, _):
        time.sleep(seconds)
        cpu = server.cpu_seconds()
        time.sleep(seconds * 3)
        print(f"  idle: {(server.cpu_seconds() - cpu) / (seconds * 3):.0%} of a core")
    with timed_start("restart", folder, cache) as (_, client):
        assert len(json.loads(client.text("/simple/"))["projects"]) == projects
        sample = [f"/simple/p{number}/" for number in random.Random(0).sample(range(projects), min(projects, 300))]
        first, again = ([client.watch(path).seconds for path in sample] for _ in range(2))
        print(f"  a page, the first time: median {milliseconds(first)}; again: median {milliseconds(again)}")
        print(f"  an added wheel shows after {time_to_notice(folder, client):.1f} s")
    shutil.rmtree(cache)


@contextmanager
def timed_start(what: str, folder: Path, cache: Path) -> Iterator[tuple[Server, Client]]:
    """A server is ready when it answers for a project's page."""
    started = time.monotonic()
    with wheel2_server(folder, "--cache", str(cache)) as server, Client(server.port) as client:
        while client.status("/simple/p0/") != 200:
            assert time.monotonic() < started + 120
        print(f"  {what}: ready after {time.monotonic() - started:.2f} s")
        yield server, client
        print(f"  memory: {server.peak_bytes() / 1e6:.0f} MB at most")


def time_to_notice(folder: Path, client: Client) -> float:
    wheel = folder / "added-1.0-py3-none-any.whl"
    wheel.write_bytes(small_zip(wheel.name).getvalue())
    started = time.monotonic()
    try:
        while client.status("/simple/added/") != 200:
            assert time.monotonic() < started + 60
            time.sleep(0.1)
        return time.monotonic() - started
    finally:
        wheel.unlink()


def milliseconds(times: list[float]) -> str:
    return f"{statistics.median(times) * 1000:.1f} ms, worst {max(times) * 1000:.1f} ms"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--counts", type=int, nargs="*", default=[10_000, 100_000], help="sizes of the small mirrors")
    parser.add_argument("--seconds", type=float, default=2, help="the length of one round of load")
    steps = parser.add_subparsers(dest="step", required=True)
    preparing = steps.add_parser("prepare")
    preparing.add_argument("corpus", type=Path)
    for step in (preparing, steps.add_parser("run")):
        step.add_argument("work", type=Path)
    args = parser.parse_args()
    if args.step == "prepare":
        args.work.mkdir(parents=True, exist_ok=True)
        prepare(args.corpus, args.work, args.counts)
        return
    compare(args.work, args.seconds)
    measure_pages_while_busy(args.work, args.seconds * 2)
    for count in args.counts:
        for layout in ("flat", "deep"):
            measure_scale(args.work / f"{layout}-{count}", count, args.seconds)


if __name__ == "__main__":
    main()
