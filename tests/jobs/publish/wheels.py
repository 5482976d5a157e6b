"""Small wheels and sdists of any name, for the tests of `index` and `serve`."""

import io
import tarfile
import zipfile

import wheel2
from tests.samples import WHEEL, noise, record_row, save


def core_metadata(name, version, lines):
    return "\n".join(["Metadata-Version: 2.1", f"Name: {name}", f"Version: {version}", *lines, ""]).encode()


def add(folder, name="demo", version="1.0", *lines, more=None, tags="py3-none-any"):
    """Saves a zip wheel with these further lines in its METADATA. The files of `more` come first."""
    info = f"{name}-{version}.dist-info"
    files = {
        **(more or {}),
        f"{name}.py": f"version = {version!r}".encode(),
        f"{info}/METADATA": core_metadata(name, version, lines),
        f"{info}/WHEEL": WHEEL,
    }
    record = "".join(",".join(record_row(*file)) + "\n" for file in files.items()) + f"{info}/RECORD,,\n"
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for path, data in {**files, f"{info}/RECORD": record}.items():
            archive.writestr(zipfile.ZipInfo(path), data, zipfile.ZIP_DEFLATED)
    return save(folder / f"{name}-{version}-{tags}.whl", out.getvalue())


def add_delta(folder):
    """Saves demo 1.0 as a `.whl2`, and demo 2.0 as a delta on it with a copy of its base. Returns 2.0's zip too."""
    old, new = (add(folder, "demo", version, more={"data": noise(100_000)}) for version in ("1.0", "2.0"))
    base, delta, data = old.with_suffix(".whl2"), new.with_suffix(".whl2"), new.read_bytes()
    wheel2.from_zip(old, base)
    wheel2.from_zip(new, delta, base=base)
    old.unlink()
    new.unlink()
    return delta, save(delta.with_suffix(".whl2.base"), base.read_bytes()), data


def add_sdist(folder, name="demo", version="1.0", *lines, suffix=".tar.gz", files=None):
    stem = f"{name}-{version}"
    files = files or {"pyproject.toml": b"", "PKG-INFO": core_metadata(name, version, lines)}
    out = io.BytesIO()
    if suffix == ".zip":
        with zipfile.ZipFile(out, "w") as archive:
            for path, data in files.items():
                archive.writestr(f"{stem}/{path}", data)
    else:
        with tarfile.open(fileobj=out, mode="w:bz2" if suffix == ".tar.bz2" else "w:gz") as archive:
            for path, data in files.items():
                member = tarfile.TarInfo(f"{stem}/{path}")
                member.size = len(data)
                archive.addfile(member, io.BytesIO(data))
    return save(folder / (stem + suffix), out.getvalue())
