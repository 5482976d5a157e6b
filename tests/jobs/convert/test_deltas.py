"""A wheel as a delta on another: alone, and in a mirror where the delta and its base are the only copy."""

import errno
import io
import itertools
import json
import os
import shutil
import subprocess
import sys
import time
import zipfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import pytest

import wheel2
from tests.jobs.convert.mirrors import add_hard_link, add_link, add_wheel, dask_executor, release, run, state
from tests.jobs.convert.test_in_place_faults import KILLED_AT_A_STEP
from tests.jobs.convert.test_only_copy import run_with_meddling
from tests.samples import ENVIRONMENT, Pipe, flipped, make_zip, needs_dask, noise, posix_only, refusal, save
from wheel2._zip.original import capture

pytestmark = posix_only


def name(version, ending=".whl"):
    return f"demo-{version}-py3-none-any{ending}"


def add_release(folder, version, **options):
    return add_wheel(folder, release(version, **options), name(version))


@pytest.fixture
def top(tmp_path):
    return tmp_path / "mirror"


@pytest.fixture
def pair(tmp_path):
    """The zip of 2.0, its delta, and the base of that."""
    base = wheel2.from_zip(add_release(tmp_path, "1.0"), directory=tmp_path / "old").output
    zipped = add_release(tmp_path, "2.0")
    result = wheel2.from_zip(zipped, directory=tmp_path / "new", base=base, exact=True)
    assert (result.base, result.output_size < os.path.getsize(base) / 4) == (name("1.0", ".whl2"), True)
    return zipped, result.output, base


def zip_of(path, **options):
    wheel2.to_zip(path, out := io.BytesIO(), exact=True, **options)
    return out.getvalue()


def deltas_in(top):
    return sorted(path.name.split("-")[1] for path in top.rglob("*.base"))


@pytest.mark.parametrize("jobs", [1, 2])
def test_every_way_of_reading_takes_a_base(small_blocks, pair, tmp_path, jobs):
    zipped, delta, base = pair
    with zipfile.ZipFile(zipped) as archive:
        module = archive.read("demo/2.py")
    data, options = open(delta, "rb"), {"base": base, "jobs": jobs}  # noqa: SIM115
    with data:
        piped = data.read()
    assert zip_of(delta, **options) == zip_of(Pipe(piped), **options) == zipped.read_bytes()
    assert wheel2.validate(delta, exact=True, **options) and wheel2.validate(Pipe(piped), exact=True, **options)
    assert wheel2.diff(zipped, delta, **options).same
    for source in delta, Pipe(piped):
        with wheel2.Reader(source, **options) as reader:
            assert reader.read("demo/2.py") == module
    wheel2.unpack(delta, tmp_path / "tree", **options)
    wheel2.install(delta, target=tmp_path / "site", **options)
    assert (tmp_path / "tree/demo/2.py").read_bytes() == (tmp_path / "site/demo/2.py").read_bytes() == module


def test_the_commands_take_a_base_or_find_it_beside_the_file(cli, pair):
    zipped, delta, base = pair
    assert cli("from-zip", zipped, "--exact", "--base", base, "-o", "again").status == 0
    for command in (["metadata"], ["list"], ["inspect"]):
        assert cli(*command, delta).status == 0
    assert json.loads(cli("inspect", delta, "--json").out)["base"]["name"] == name("1.0", ".whl2")
    commands = [["validate"], ["cat", "demo/0.py"], ["to-zip", "-o", "-"], ["unpack", "-f"], ["diff", zipped]]
    for command, *more in commands:
        failed = cli(command, delta, *more)
        assert (failed.status > 0, name("1.0", ".whl2") in failed.err, "[base-missing]" in failed.err) == (True,) * 3
        assert cli(command, delta, *more, "--base", base).status == 0
    os.link(base, f"{delta}.base")
    assert [cli(command, delta, *more).status for command, *more in commands] == [0] * len(commands)


def test_a_large_file_that_does_not_compress_is_found_in_the_base(tmp_path):
    """As the GPU code in torch. zstd misses much of it if its index is small for the prefix."""
    code = noise(48 << 20)
    old, new = (make_zip({"demo/gpu.so": start + code}, method=zipfile.ZIP_STORED) for start in (b"", noise(99_999, 1)))
    wheel2.from_zip(save(tmp_path / name("1.0"), old), base := tmp_path / "base")
    wheel2.from_zip(save(tmp_path / name("1.0"), new), delta := io.BytesIO(), base=base)
    assert len(delta.getvalue()) < 150_000


def test_a_wrong_base_is_named_for_what_it_is(pair, tmp_path):
    zipped, delta, base = pair
    with open(base, "rb") as file:
        data = file.read()
    other = wheel2.from_zip(add_release(tmp_path, "3.0"), directory=tmp_path).output
    bases = {tmp_path / "gone": "missing", flipped(data, len(data) - 200): "damaged", zipped: "damaged"}
    for wrong, what in {**bases, other: "mismatch", delta: "mismatch"}.items():
        error = refusal(zip_of, delta, base=wrong)
        assert (error.code, name("1.0", ".whl2") in str(error)) == (f"base-{what}", True)
    assert refusal(wheel2.from_zip, zipped, io.BytesIO(), base=delta).code == "base-is-delta"
    assert refusal(wheel2.from_zip, zipped, base, base=base, force=True).code == "output-is-input"


def test_an_edit_stands_alone(pair):
    zipped, delta, base = pair
    with wheel2.Editor(delta, out := io.BytesIO(), base=base):
        pass
    assert (wheel2.inspect(out.getvalue()).base, wheel2.diff(out.getvalue(), zipped).same) == (None, True)


def test_a_file_is_matched_by_its_path_without_the_numbers():
    wheel2.from_zip(make_zip({"demo/libx-1a2b3c4d5e.so.1": noise(60_000)}), base := io.BytesIO())
    renamed = make_zip({"demo/libx-9f8e7d6c5b.so.22": noise(60_000) + b"new"})
    assert wheel2.from_zip(renamed, io.BytesIO(), base=base.getvalue()).output_size < 2000


def fill(top):
    for version in ("1.0", "2.0", "3.0"):
        add_release(top / version, version)
    add_release(top / "4.0", "4.0", seed=1)
    add_hard_link(top / "twin", top / "1.0" / name("1.0"), name("1.0"))
    add_link(top / "simple", f"../2.0/{name('2.0')}", name("2.0"))


def test_a_mirror_goes_there_and_back(top):
    fill(top)
    before = state(top)
    planned = [
        outcome.result.output_size for outcome in wheel2.convert_all(top, replace=True, deltas=True, dry_run=True)
    ]
    assert state(top) == before
    assert [outcome.result.output_size for outcome in wheel2.convert_all(top, replace=True, deltas=True)] == planned
    assert deltas_in(top) == ["1.0", "1.0", "2.0"]  # 4.0 has nothing in common with them, and so stands alone.
    assert (top / "2.0" / name("2.0", ".whl2.base")).samefile(top / "3.0" / name("3.0", ".whl2"))
    assert zip_of(top / "simple" / name("2.0", ".whl2")) == release("2.0")
    assert (run(top, deltas=True), run(top, "zip"), state(top)) == ([], ["done"] * 4, before)


def test_a_later_run_draws_on_an_earlier_one(top):
    add_release(top / "a", "1.0")
    assert run(top) == ["done"]
    add_release(top / "b", "2.0")
    add_release(top / "c", "3.0").chmod(0o600)  # Those who may read it are not those who may read the base.
    assert (run(top, deltas=True), deltas_in(top)) == (["done"] * 2, ["2.0"])


def converted_by(top, **options):
    shutil.rmtree(top, ignore_errors=True)
    fill(top)
    assert set(run(top, deltas=True, **options)) == {"done"}
    return {path: facts[0] for path, facts in state(top).items()}


def test_the_result_does_not_depend_on_the_jobs(top):
    with ProcessPoolExecutor(2, get_context("spawn")) as executor:
        assert converted_by(top, jobs=1) == converted_by(top, jobs=3) == converted_by(top, executor=executor)


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")
@needs_dask
def test_nor_on_dask(top):
    with dask_executor() as executor:
        assert converted_by(top, executor=executor) == converted_by(top, jobs=1)


@pytest.mark.parametrize("harm", ["deleted", "renamed over", "a zip again"])
@pytest.mark.parametrize("victim", ["1.0", "2.0"])
def test_what_happens_to_one_wheel_harms_no_other(top, harm, victim):
    versions = {"1.0", "2.0", "3.0"}
    for version in versions:
        add_release(top, version)
    run(top, deltas=True)
    path = top / name(victim, ".whl2")
    if harm == "a zip again":
        assert run(path, "zip") == ["done"]
    else:
        path.unlink() if harm == "deleted" else save(top / "junk", b"junk").replace(path)
    assert all(zip_of(top / name(version, ".whl2")) == release(version) for version in versions - {victim})


def test_an_orphan_is_reported_and_never_deleted(top, cli):
    add_release(top, "1.0"), add_release(top, "2.0")
    run(top, deltas=True)
    (top / name("1.0", ".whl2")).unlink()
    scrub = cli("validate", top, "--exact")
    assert (scrub.status, "base-orphan" in scrub.out, cli("validate", top, "--strict").status) == (0, True, 1)
    assert run(top, "zip") == run(top, deltas=True)[::-1] == ["done", "orphan"]
    assert deltas_in(top) == ["1.0"]
    add_release(top, "1.0")  # Its name is taken by another file than the new base, so it stands alone.
    assert (run(top, deltas=True), wheel2.inspect(top / name("1.0", ".whl2")).base) == (["orphan", "done"], None)
    assert "base-orphan" in cli("validate", top).out


def test_a_scrub_names_every_wheel_that_a_damaged_base_takes_with_it(top, cli):
    for version in ("1.0", "2.0", "3.0"):
        add_release(top, version)
    run(top, deltas=True)
    base = top / name("2.0", ".whl2")
    base.write_bytes(flipped(base.read_bytes(), 5000))
    scrub = cli("validate", top)
    assert (scrub.status, scrub.err.count("[base-damaged]"), "3 failed" in scrub.err) == (1, 2, True)
    assert sorted(run(top, "zip")) == ["base-damaged", "base-damaged", "checksum"]
    add_release(top, "4.0")
    assert (run(top, deltas=True), deltas_in(top)) == (["done"], ["1.0", "3.0"])


def test_without_hard_links_a_wheel_stands_alone(top, monkeypatch):
    def link(source, target, real=os.link, **options):
        if str(source).endswith(".whl2"):
            raise OSError(errno.EMLINK, "Too many links")
        real(source, target, **options)

    add_release(top, "1.0"), add_release(top, "2.0")
    monkeypatch.setattr(os, "link", link)
    assert (run(top, deltas=True), sorted(os.listdir(top))) == (
        ["done"] * 2,
        [name(v, ".whl2") for v in ("1.0", "2.0")],
    )


def one_to_go(top, to):
    """2.0 is a base already, and only 1.0 is to be converted. Returns the state of both as zips."""
    shutil.rmtree(top, ignore_errors=True)
    base, _ = add_release(top / "base", "2.0"), add_release(top / "delta", "1.0")
    as_zips = state(top)
    assert run(base) == ["done"]
    assert to == "whl2" or run(top, deltas=True) == ["done"]
    return as_zips


def can_be_had(folder, version):
    zipped, whl2 = folder / name(version), folder / name(version, ".whl2")
    return (zipped.read_bytes() if zipped.exists() else zip_of(whl2)) == release(version)


@pytest.mark.parametrize(("to", "then"), list(itertools.product(["whl2", "zip"], repeat=2)))
def test_a_kill_at_every_step(top, to, then):
    script = KILLED_AT_A_STEP.replace("jobs=1", "jobs=1, deltas=to == 'whl2'")
    for step in itertools.count():
        as_zips = one_to_go(top, to)
        command = [sys.executable, "-c", script, top if to == "whl2" else top / "delta", to, str(step), "unnamed"]
        status = subprocess.run(command, env=ENVIRONMENT, check=False).returncode
        assert status in (0, -9) and can_be_had(top / "delta", "1.0")
        if then == "whl2":
            assert (set(run(top, deltas=True)) <= {"done"}, deltas_in(top), len(state(top))) == (True, ["1.0"], 3)
        assert (set(run(top, "zip")), state(top)) == ({"done"}, as_zips)
        if status == 0:
            break
    assert step >= 5


@pytest.mark.parametrize(
    ("to", "victim"),
    [
        ("whl2", "base/" + name("2.0", ".whl2")),
        ("whl2", "delta/" + name("1.0", ".whl2.base")),
        ("zip", "delta/" + name("1.0")),
    ],
)
def test_a_file_that_goes_at_any_step_costs_no_wheel(top, to, victim):
    def meddle():
        old = top / "delta" / name("1.0", ".whl" if to == "whl2" else ".whl2")
        if old.exists() or victim.startswith("base"):
            (top / victim).unlink(missing_ok=True)

    for step in itertools.count():
        one_to_go(top, to)
        if run_with_meddling(top if to == "whl2" else top / "delta", to, step, meddle, deltas=to == "whl2") is None:
            break
        assert can_be_had(top / "delta", "1.0"), step
    assert step >= 5


def test_a_delta_without_its_base_is_kept_unless_its_zip_is_there(top):
    one_to_go(top, "zip")
    (top / "delta" / name("1.0", ".whl2.base")).unlink()
    assert run(top / "delta", "zip") == ["base-missing"]
    add_wheel(top / "delta", release("1.0", seed=1), name("1.0"))
    assert (run(top / "delta", "zip"), run(top / "delta")) == (["base-missing"], ["exists"])


@pytest.mark.parametrize(
    "options",
    [
        {"deltas": True},
        {"older_than": 3},
        {"replace": True, "older_than": -1},
        {"replace": True, "deltas": True, "to": "zip"},
        {"replace": True, "deltas": True, "dry_run": True, "sample": 5},
        {"replace": True, "base": "x.whl2"},
    ],
)
def test_options_that_do_not_go_together(top, options):
    assert refusal(wheel2.convert_all, top, **options).code == "bad-argument"


def test_only_the_cold_tail_is_converted(top, cli):
    for version, days in ("1.0", 31), ("2.0", 29):
        os.utime(add_release(top, version), (time.time() - days * 86400,) * 2)
    assert "[recent]" in cli("from-zip", top, "--replace", "--older-than", 30).err
    assert sorted(os.listdir(top)) == [name("1.0", ".whl2"), name("2.0")]


def test_a_zip_that_could_not_be_served_stays(top):
    add_release(top / ".venv" / "embed", "1.0")
    assert (run(top), run(top / ".venv")) == (["hidden"], ["done"])


def test_another_deflater_is_known_from_samples(top, monkeypatch):
    zlib_ng = pytest.importorskip("zlib_ng.zlib_ng")
    with monkeypatch.context() as patch:
        patch.setattr(zipfile, "zlib", zlib_ng)
        add_wheel(top / "foreign", release.__wrapped__("1.0"), name("1.0"))
    for level in range(1, 10):
        add_wheel(top / str(level), release("1.0", level=level), name("1.0"))
    converted, guess = [], capture.guess_packings
    monkeypatch.setattr(
        sys.modules[wheel2.from_zip.__module__], "guess_packings", lambda z: converted.append(z) or guess(z)
    )
    assert (run(top), len(converted)) == (["done"] * 9 + ["not-smaller"], 9)
