"""The programs that have no command of their own. Run one as `python peer.py NAME ARGUMENT...`.

Start-up is part of what is timed, so each imports only what it needs.
"""

import os
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import IO


def extract(stream: "IO[bytes]", folder: str) -> None:
    import tarfile

    # The peers get every advantage: no path checks, large reads, and no owners or times to restore.
    # Mode "r:" seeks only forwards here, and avoids the small buffer of mode "r|".
    with tarfile.TarFile(fileobj=stream, copybufsize=1 << 20) as tar:
        for member in tar:
            tar.extract(member, folder, set_attrs=bool(member.mode & 0o100), filter="fully_trusted")


def unpack_zstd(archive: str, folder: str) -> None:
    import zipfile

    import zstandard

    with zipfile.ZipFile(archive) as outer, outer.open(outer.infolist()[0]) as inner:
        extract(zstandard.ZstdDecompressor().stream_reader(inner), folder)


def unpack_xz(archive: str, folder: str) -> None:
    import lzma

    with lzma.open(archive) as stream:
        extract(stream, folder)


def unpack_whl2(archive: str, folder: str) -> None:
    import wheel2

    wheel2.unpack(archive, folder)


def inside(unpacker: str, small_archive: str, archive: str) -> None:
    """Print the seconds that it takes to unpack `archive`, once a small one has loaded all that is needed."""
    import time

    globals()[unpacker](small_archive, "small")
    start = time.perf_counter()
    globals()[unpacker](archive, "tree")
    print(time.perf_counter() - start)


def rewrite(wheel: str, output: str) -> None:
    import zipfile

    with zipfile.ZipFile(wheel) as source, zipfile.ZipFile(output, "w") as sink:
        for info in source.infolist():
            sink.writestr(info, source.read(info), zipfile.ZIP_DEFLATED)


def deflate(folder: str, *wheels: str) -> None:
    """Print the seconds that zipfile takes to write the wheels' files from memory, with no start-up and no reading."""
    import time
    import zipfile

    seconds = 0.0
    for wheel in wheels:
        with zipfile.ZipFile(wheel) as source:
            files = [(info, source.read(info)) for info in source.infolist()]
        start = time.perf_counter()
        with zipfile.ZipFile(os.path.join(folder, os.path.basename(wheel)), "w") as sink:
            for info, content in files:
                sink.writestr(info, content, zipfile.ZIP_DEFLATED)
        seconds += time.perf_counter() - start
    print(seconds)


def deflate_floor(*wheels: str) -> None:
    """Print the bytes that zlib makes of the wheels' files, and the seconds that it takes on all cores, from memory."""
    import time
    import zipfile
    import zlib
    from concurrent.futures import ThreadPoolExecutor

    contents: list[bytes] = []
    for wheel in wheels:
        with zipfile.ZipFile(wheel) as source:
            contents += map(source.read, source.infolist())
    contents.sort(key=len, reverse=True)
    start = time.perf_counter()
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        sizes = list(pool.map(lambda content: len(zlib.compress(content, 6, -15)), contents))
    print(sum(sizes), time.perf_counter() - start)


def floor(wheel: str, folder: str) -> None:
    """Print the seconds that one thread takes to write the files from memory, with no start-up and no decoding."""
    import time
    import zipfile

    with zipfile.ZipFile(wheel) as source:
        files = {os.path.join(folder, name): source.read(name) for name in source.namelist() if name[-1] != "/"}
    parents = sorted({os.path.dirname(path) for path in files})
    start = time.perf_counter()
    for parent in parents:
        os.makedirs(parent, exist_ok=True)
    for path, content in files.items():
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o644)
        os.write(descriptor, content)
        os.close(descriptor)
    print(time.perf_counter() - start)


def peak(*command: str) -> None:
    """Run a command and print its peak resident bytes.

    A child's ru_maxrss starts at its parent's peak, so the parent has to be a process as small as this one.
    """
    _, status, usage = os.wait4(os.posix_spawn(command[0], command, os.environ), 0)
    print(usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
    sys.exit(os.waitstatus_to_exitcode(status))


def cpu(*command: str) -> None:
    """Run a command and print its CPU seconds, with those of its workers."""
    _, status, usage = os.wait4(os.posix_spawn(command[0], command, os.environ), 0)
    print(usage.ru_utime + usage.ru_stime)
    sys.exit(os.waitstatus_to_exitcode(status))


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
