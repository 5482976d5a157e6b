"""The benchmark's arithmetic, its guards and the peers' archives. Nothing here depends on a time."""

import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest

from tests.samples import make_zip
from tools.bench import archives, contenders, corpus, fetching, filters, inputs, peer, report, server
from tools.bench.race import Trial, race, rotated
from tools.bench.results import (
    ALL,
    BEST,
    OURS,
    READING,
    RIVAL,
    TAR_ZSTD,
    WRITING,
    XZ,
    ZIP,
    ZIPFILE,
    Results,
    Row,
    ratio,
)
from tools.bench.scratch import Scratch, files_in
from tools.bench.targets import TARGETS, verdict

FILES = {
    "tiny/__init__.py": b"",
    f"tiny/{'long' * 40}/\N{SNOWMAN}.txt": b"snow" * 1000,
    "tiny-1.dist-info/METADATA": b"Name: tiny\n",
}
posix_only = pytest.mark.skipif(os.name != "posix", reason="the benchmark runs on POSIX systems")


@pytest.fixture
def wheel(tmp_path):
    path = tmp_path / "tiny-1-py3-none-any.whl"
    with zipfile.ZipFile(path, "w") as sink:
        for name, content in FILES.items():
            sink.writestr(name, content)
    return path


def row_of(figures):
    return Row({name: {f"w{n}": [value] for n, value in enumerate(values)} for name, values in figures.items()})


def test_ratio_gives_total_mean_and_worst():
    assert ratio({"a": 1, "b": 8}, {"a": 8, "b": 4, "c": 99}) == (0.75, pytest.approx(0.5), 2, "b")


def test_the_best_run_counts():
    assert Row({OURS: {"a": [3, 90, 2]}, ZIPFILE: {"a": [4, 4, 4]}}).ratio(OURS, ZIPFILE).total == 0.5


@pytest.mark.parametrize(
    ("target", "figures", "expected"),
    [
        ("size", {OURS: [78, 7], ZIP: [100, 10]}, "met"),
        ("size", {OURS: [70, 10], ZIP: [100, 10]}, "missed"),
        ("size", {OURS: [90, 1], ZIP: [100, 10]}, "missed"),
        ("best-zstd", {BEST: [9], TAR_ZSTD: [10]}, "met"),
        ("best-zstd", {BEST: [10], TAR_ZSTD: [10]}, "missed"),
        ("install", {OURS: [35], "uv": [35], "pip": [100]}, "met"),
        ("install", {OURS: [35], "uv": [34], "pip": [100]}, "missed"),
        ("install", {OURS: [35], "uv": [35], "pip": [99]}, "missed"),
        ("memory", {name: [199e6] for name in READING} | {name: [349e6] for name in WRITING}, "met"),
        ("memory", {name: [1, 200e6] for name in READING + WRITING}, "missed"),
        ("memory-install", {"install": [150e6, 120e6]}, "met"),
        ("memory-install", {"install": [50e6, 121e6]}, "missed"),
        ("best-xz", {BEST: [66], XZ: [67], ZIP: [100]}, "met"),
        ("best-xz", {BEST: [67], XZ: [67], ZIP: [100]}, "missed"),
        ("unpack", {OURS: [85], RIVAL: [100]}, "met"),
        ("unpack", {OURS: [86], RIVAL: [100]}, "missed"),
        ("unpack", {RIVAL: [100]}, "not run"),
        ("unpack-inside", {OURS: [65], RIVAL: [100]}, "met"),
        ("unpack-inside", {OURS: [66], RIVAL: [100]}, "missed"),
        ("install-heavy", {OURS: [65, 10], "uv": [90, 10]}, "met"),
        ("install-heavy", {OURS: [66, 10], "uv": [90, 10]}, "missed"),
        ("install-heavy", {OURS: [1, 11], "uv": [90, 10]}, "missed"),
        ("unpack-best", {OURS: [99], BEST: [40], XZ: [100]}, "met"),
        ("unpack-best", {OURS: [1], BEST: [41], XZ: [100]}, "missed"),
        ("install-all", {OURS: [60], "uv": [100]}, "met"),
        ("install-all", {OURS: [61], "uv": [100]}, "missed"),
        ("to-zip-all", {OURS: [55], ZIPFILE: [100]}, "met"),
        ("to-zip-all", {OURS: [56], ZIPFILE: [100]}, "missed"),
    ],
)
def test_verdicts(target, figures, expected):
    assert verdict(TARGETS[target], Results({}, {TARGETS[target].row: row_of(figures)}))[1] == expected


@pytest.mark.parametrize(("seconds", "expected"), [(109, "met"), (111, "missed")])
def test_converting_in_place_is_judged_against_both_steps(seconds, expected):
    row = Row({"from-zip --replace": {ALL: [seconds]}, "from-zip": {ALL: [40]}, "validate --exact": {ALL: [60]}})
    assert verdict(TARGETS["replace"], Results({}, {"replace": row}))[1] == expected


def test_saved_results_print_every_target(tmp_path):
    row = row_of({OURS: [1], ZIPFILE: [2]})
    row.fail(OURS, "six: no luck")
    Results({"Wheels": "1 of 20"}, {"unpack": row}).save(tmp_path / "results.json")
    text = report.render(Results.load(tmp_path / "results.json"))
    assert (text.count("| failed |"), text.count("| not run |")) == (1, len(TARGETS) - 1)
    assert "no luck" in text


def test_each_contender_takes_a_turn_at_going_first():
    assert ["".join(rotated(list("abc"), turn)) for turn in range(4)] == ["abc", "bca", "cab", "abc"]


@pytest.mark.parametrize("kind", archives.KINDS)
def test_peer_archives_round_trip(kind, wheel, tmp_path):
    unpack = peer.unpack_xz if kind == XZ else peer.unpack_zstd
    tree = tmp_path / "tree"
    unpack(archives.cached(wheel, kind, tmp_path / "cache"), tree)
    assert {path.relative_to(tree).as_posix(): path.read_bytes() for path in tree.rglob("*") if path.is_file()} == FILES


def test_the_large_set_has_the_largest_wheel_of_each_project(tmp_path):
    for size in range(1, 13):
        (tmp_path / f"p{size}-1-py3-none-any.whl").write_bytes(bytes(size))
    (tmp_path / "p12-2-py3-none-any.whl").write_bytes(bytes(13))
    assert [corpus.size_of(wheel) for wheel in corpus.large_wheels(tmp_path, tmp_path)] == [*range(3, 12), 13]


@posix_only
def test_our_archives_are_made_again_only_when_asked(tmp_path, monkeypatch):
    wheel = tmp_path / "demo-1.0-py3-none-any.whl"
    wheel.write_bytes(make_zip({}))

    def maker(commit, *fresh):
        monkeypatch.setattr(inputs.environment, "commit", lambda: commit)
        cache = inputs.Inputs(Path(sysconfig.get_path("scripts")), tmp_path / "cache", fresh=fresh)
        assert cache.get(wheel, OURS).is_file()
        return cache.makers[OURS]

    assert [maker("a"), maker("b"), maker("c", "*best*"), maker("d", "wheel2*")] == [{"a"}, {"a"}, {"a"}, {"d"}]


def test_the_peer_deflates_every_file(wheel, tmp_path, capsys):
    (tmp_path / "out").mkdir()
    peer.deflate(tmp_path / "out", wheel)
    with zipfile.ZipFile(tmp_path / "out" / wheel.name) as made:
        assert {name: made.read(name) for name in made.namelist()} == FILES
        assert {info.compress_type for info in made.infolist()} == {zipfile.ZIP_DEFLATED}
    assert float(capsys.readouterr().out) > 0


def test_the_arm64_filter_makes_calls_to_one_place_alike():
    if not shutil.which("xz") or b"--arm64" not in subprocess.check_output(["xz", "--long-help"]):
        pytest.skip("this needs xz 5.4 or later")
    calls = [(0x94000000 + 100 - place).to_bytes(4, "little") for place in range(8)]  # Each is BL to instruction 100.
    assert filters.filtered(b"".join(calls)) == calls[0] * 8


@posix_only
def test_a_failing_or_idle_command_is_reported_and_the_others_go_on(wheel, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sync", lambda: None)

    def python(*arguments):
        return lambda wheel, folder: Trial([sys.executable, *arguments], contenders.gains_files(folder, wheel))

    field = {
        "fails": python("-c", "1/0"),
        "idles": python("-c", ""),
        "works": python("-m", "zipfile", "-e", wheel, "."),
    }
    row = race(field, {"tiny": wheel}, 2, Scratch(tmp_path))
    assert [len(values["tiny"]) for values in row.samples.values()] == [2]
    assert "ZeroDivisionError" in row.failures["fails"]
    assert "incomplete" in row.failures["idles"]


@posix_only
def test_emptying_a_folder_does_not_follow_links(tmp_path):
    outside = tmp_path / "outside"
    outside.write_text("precious")
    with Scratch(tmp_path).folder() as folder:
        (folder / "file").write_text("spent")
        (folder / "link").symlink_to(outside)
        (folder / "up").symlink_to(tmp_path)
    assert [file.stat().st_size for file in files_in(folder)] == [0]
    assert outside.read_text() == "precious"


@pytest.mark.parametrize(
    ("header", "expected"),
    [("bytes=2-4", range(2, 5)), ("bytes=8-99", range(8, 10)), ("bytes=-99", range(10)), ("", None)],
)
def test_ranges(header, expected):
    assert server.span(header, 10) == expected


def test_the_server_counts_what_it_sends(wheel):
    assert fetching.sidecar(bytes, wheel) == [len(FILES["tiny-1.dist-info/METADATA"])]
