"""Small mirrors, and ways to look at them, for the tests of converting in place."""

import io
import os
import random
import stat
import zipfile
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import wheel2
from tests.samples import METADATA, WHEEL, ZIP_NAME, make_zip, noise, record_row, save

LONG_AGO = 1_500_000_000_123_456_700


@cache
def shrinking_zip(seed=0):
    """Its files are much alike, which zstd sees and deflate does not."""
    words = [noise(4, number).hex() for number in range(300)]
    text = " ".join(random.Random(seed).choices(words, k=3000)).encode()
    return make_zip({f"demo/{number}.py": b"%d" % number + text for number in range(4)})


@cache
def release(version, seed=0, level=6):
    """Releases with one seed differ in a line of each file."""
    words = [noise(4, 3000 * seed + number).hex() for number in range(3000)]
    text = " ".join(random.Random(seed).choices(words, k=6000)).encode()
    files = {f"demo/{number}.py": f"# {version} {number}\n".encode() + text for number in range(3)}
    info = f"demo-{version}.dist-info"
    files |= {
        f"{info}/METADATA": METADATA.replace(b"Version: 1.0", f"Version: {version}".encode()),
        f"{info}/WHEEL": WHEEL,
    }
    rows = "".join(",".join(map(str, record_row(*file))) + "\n" for file in files.items())
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        for name, data in {**files, f"{info}/RECORD": f"{rows}{info}/RECORD,,\n"}.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED, level)
    return out.getvalue()


def growing_zip():
    """No level of zlib gives its streams, so an exact `.whl2` has to hold them beside the contents."""
    return make_zip({"demo/a.bin": noise(50_000).hex().encode()}, level=0)


def add_wheel(folder, data=None, name=ZIP_NAME):
    path = save(Path(folder, name), data or shrinking_zip())
    path.chmod(0o640)
    os.utime(path, ns=(LONG_AGO, LONG_AGO))
    return path


def add_link(folder, text, name=ZIP_NAME):
    Path(folder).mkdir(parents=True, exist_ok=True)
    (path := Path(folder, name)).symlink_to(text)
    return path


def add_hard_link(folder, target, name=ZIP_NAME):
    Path(folder).mkdir(parents=True, exist_ok=True)
    os.link(target, path := Path(folder, name))
    return path


def add_family(top):
    """One wheel with two hard links, and a chain of two symbolic links whose outer one sorts first."""
    add_hard_link(top / "twin", add_wheel(top / "pool"))
    add_link(top / "latest", f"../pool/{ZIP_NAME}")
    add_link(top / "all", f"../latest/{ZIP_NAME}")


def state(top):
    """All that the way back has to restore."""
    found = {}
    for folder, subfolders, names in os.walk(top):
        for path in (Path(folder, name) for name in names + subfolders):
            status = path.lstat()
            if not stat.S_ISDIR(status.st_mode):
                content = os.readlink(path) if path.is_symlink() else path.read_bytes()
                facts = status.st_mtime_ns, status.st_mode, status.st_uid, status.st_gid, status.st_nlink
                found[path.relative_to(top).as_posix()] = (content, *facts)
    return found


def run(sources, to="whl2", **options):
    """For each wheel, its error's code, why it was kept, or "done"."""
    outcomes = wheel2.convert_all(sources, to=to, replace=True, **options)
    return [outcome.error.code if outcome.error else outcome.result.kept or "done" for outcome in outcomes]


@contextmanager
def dask_executor():
    from distributed import Client, LocalCluster

    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        yield client.get_executor(pure=False)
