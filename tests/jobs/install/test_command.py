import json

from tests.samples import NAME, make_wheel, posix_only, process, save


def test_a_bad_wheel_does_not_stop_a_batch(cli, env, tmp_path):
    save(tmp_path / NAME, make_wheel())
    save(tmp_path / "cut.whl2", make_wheel()[:-1])
    run = cli("install", "cut.whl2", NAME, "--python", env.python)
    assert (run.status, run.out) == (1, "")
    assert run.err.startswith("error: cannot install `cut.whl2`: ")
    assert run.err.endswith(f"demo 1.0: 7 files in {env.site}\ninstalled 1 wheel, 1 failed\n")
    assert cli("install", NAME).err == (
        f"error: cannot install `{NAME}`: `demo` is already installed, as `{env.site / 'demo-1.0.dist-info'}`"
        " [already-installed]\nhint: uninstall it first, with pip or uv\n"
    )


def test_json_from_a_pipe(cli, env):
    run = cli("install", "-", "--json", stdin=make_wheel())
    assert (run.status, run.err) == (0, "")
    expected = {"source": "-", "name": "demo", "version": "1.0", "directory": str(env.site), "files": 7, "warnings": []}
    assert json.loads(run.out) == expected


def test_python_and_target_exclude_each_other(cli, env):
    assert cli("install", NAME, "--python", env.python, "--target", "t").status == 2


@posix_only
def test_a_plain_install_loads_nothing_slow(env, tmp_path):
    wheel = save(tmp_path / NAME, make_wheel({"demo.py": b""}))
    done = process("install", wheel, "--python", env.python, env={"PYTHONPROFILEIMPORTTIME": "1"})
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.decode().splitlines()}
    slow = {"subprocess", "packaging", "installer", "email", "zipfile"}
    assert (done.returncode, loaded & slow) == (0, set())
    assert "wheel2._jobs.install" in loaded
