"""The benchmark's arithmetic, its guards and the peers' archives. Nothing here depends on a time."""

import os
import sys
import zipfile

import pytest

from tools.bench import archives, contenders, fetching, peer, report, server
from tools.bench.race import Trial, race, rotated
from tools.bench.results import BEST, OURS, READING, TAR_ZSTD, WRITING, ZIP, ZIPFILE, Results, Row, ratio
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


def test_an_outlier_does_not_move_a_ratio():
    assert Row({OURS: {"a": [1, 90, 2]}, ZIPFILE: {"a": [4, 4, 4]}}).ratio(OURS, ZIPFILE).total == 0.5


@pytest.mark.parametrize(
    ("target", "figures", "expected"),
    [
        (0, {OURS: [78, 7], ZIP: [100, 10]}, "met"),
        (0, {OURS: [70, 10], ZIP: [100, 10]}, "missed"),
        (0, {OURS: [90, 1], ZIP: [100, 10]}, "missed"),
        (1, {BEST: [9], TAR_ZSTD: [10]}, "met"),
        (1, {BEST: [10], TAR_ZSTD: [10]}, "missed"),
        (2, {OURS: [40, 10], ZIPFILE: [99, 1]}, "met"),
        (2, {OURS: [51], ZIPFILE: [100]}, "missed"),
        (2, {ZIPFILE: [100]}, "not run"),
        (4, {OURS: [35], "uv": [35], "pip": [100]}, "met"),
        (4, {OURS: [35], "uv": [34], "pip": [100]}, "missed"),
        (4, {OURS: [35], "uv": [35], "pip": [99]}, "missed"),
        (6, {OURS: [1, 10], ZIPFILE: [10, 10]}, "met"),
        (6, {OURS: [1, 11], ZIPFILE: [10, 10]}, "missed"),
        (7, {name: [199e6] for name in READING} | {name: [349e6] for name in WRITING}, "met"),
        (7, {name: [1, 200e6] for name in READING + WRITING}, "missed"),
    ],
)
def test_verdicts(target, figures, expected):
    assert verdict(TARGETS[target], Results({}, {TARGETS[target].row: row_of(figures)}))[1] == expected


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
    unpack = peer.unpack_xz if kind == archives.XZ else peer.unpack_zstd
    tree = tmp_path / "tree"
    unpack(archives.cached(wheel, kind, tmp_path / "cache"), tree)
    assert {path.relative_to(tree).as_posix(): path.read_bytes() for path in tree.rglob("*") if path.is_file()} == FILES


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
    row = race(field, [wheel], 2, Scratch(tmp_path))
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
