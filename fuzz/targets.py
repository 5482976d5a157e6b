"""One fuzz target for each claim. It takes any bytes, and raises only if its claim is false for them."""

import io
import os
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import cycle
from pathlib import Path
from typing import Any, NamedTuple

import wheel2
from fuzz import folders, meter
from fuzz.describe import by_feeding, by_hopping, by_streaming
from spec import decoder
from wheel2 import codec
from wheel2._conformance.forge import deltas
from wheel2._findings import Report
from wheel2._support.input import Readable, StreamInput
from wheel2._zip.source import ZipSource
from wheel2.codec._errors import OnFault
from wheel2.codec._limits import DEFAULT_LIMITS

# Low, so that no time goes on honest bombs. Over them the plain decoder, which has the defaults, is not asked.
LIMITS = wheel2.Limits(entries=300, unpacked_size=1 << 18, metadata_size=1 << 16, listing_size=1 << 18)
FAST: dict[str, Any] = {"jobs": 1, "limits": LIMITS}
# Under LIMIT-6, each use of a small block of the base costs 64 KiB.
DELTA_LIMITS = replace(LIMITS, unpacked_size=1 << 21)

# Any other error from bytes in memory would blame the caller or the machine for a fault of the file.
REFUSALS = (wheel2.MalformedError, wheel2.UnsupportedError, wheel2.LimitError)

# Lower still, so that a cost which does not follow the size stands out in a file of a few kB.
TIGHT = wheel2.Limits(entries=100, unpacked_size=1 << 16, metadata_size=1 << 14, path_length=256, listing_size=1 << 15)
# All the bytes that those limits let a wheel stand for. A path is written up to four times: see a zip with its RECORD.
ALLOWED_BYTES = TIGHT.unpacked_size + TIGHT.metadata_size + TIGHT.listing_size + 4 * TIGHT.entries * TIGHT.path_length
# A job may go over those bytes several times, and keep a few copies of them.
# The lines of the standard library count too, and differ between releases of Python.
LINES_FOR_A_BYTE, COPIES_SPOOLED = 15, 4
# What a call of `feed` that brings one byte may cost, beyond the work that the whole file takes.
LINES_FOR_A_FEED = 120
# These are METADATA, RECORD, and the files in which an installer says what it did.
GENERATED_FILES = 5


class _Trickle:
    """A pipe whose reads are cut in a way that depends only on the data."""

    def __init__(self, data: bytes) -> None:
        self._file = io.BytesIO(data)
        self._sizes = cycle(1 + byte % 23 for byte in zlib.crc32(data).to_bytes(4))

    def read(self, size: int) -> bytes:
        return self._file.read(min(size, next(self._sizes)))


def _outcome(read: Callable[[], object]) -> object:
    try:
        return read()
    except REFUSALS as error:
        return error.code, error.offset


def _files(data: bytes) -> dict[str, tuple[bool, bytes | None]]:
    """Whether each file is executable, and its bytes. Directories have None, and links count as their files."""
    with wheel2.open_wheel(io.BytesIO(data), **FAST) as wheel:
        files = {
            entry.name: (entry.kind == "executable", None if entry.kind == "directory" else wheel.read(entry))
            for entry in wheel.entries
        }
        return files | {f"{wheel.header.dist_info}/METADATA": (False, wheel.metadata)}


def chunk_reader(data: bytes) -> None:
    """Only our own errors escape the chunk reader, and what it accepts can be written in no other way."""
    _outcome(lambda: list(wheel2.ChunkReader(io.BytesIO(data))))
    _outcome(lambda: wheel2.inspect(io.BytesIO(data), limits=LIMITS))
    with suppress(*REFUSALS):
        chunks = list(wheel2.ChunkReader(io.BytesIO(data), skip_critical=True))
        shortest = sum(max(1, -(-chunk.length.bit_length() // 7)) + 4 + chunk.length + 32 for chunk in chunks)
        assert len(data) == 11 + shortest
        assert data.endswith(chunks[-1].checksum)


def archive_reader(data: bytes) -> None:
    """Only our own errors escape the archive reader, in any order of calls, or the editor."""
    with suppress(*REFUSALS), wheel2.Reader(io.BytesIO(data), **FAST) as reader:
        _outcome(lambda: reader.notes)
        for name in reader.namelist():
            if not name.endswith("/"):
                _outcome(partial(reader.read, name))
        reader.verify()
    edited = io.BytesIO()
    try:
        with wheel2.Editor(io.BytesIO(data), edited, level=1, **FAST) as editor:
            editor.add_bytes("added", b"by the editor")
    except REFUSALS:
        return
    assert _files(edited.getvalue()) == _files(data) | {"added": (False, b"by the editor")}


def zip_source(data: bytes) -> None:
    """Only our own errors escape the zip source, and it converts just what the validator accepts."""
    verdict = wheel2.validate(io.BytesIO(data), **FAST)
    _outcome(lambda: _files(data))
    try:
        wheel2.from_zip(io.BytesIO(data), io.BytesIO(), level=1, **FAST)
    except REFUSALS as error:
        assert not verdict.valid or verdict.format == "whl2", error
    else:
        assert verdict.valid, verdict.errors


def origin_rebuild(data: bytes) -> None:
    """Only our own errors escape the rebuild. What it gives is the plain decoder's zip, with the wheel's files."""
    out = io.BytesIO()
    try:
        result = wheel2.to_zip(io.BytesIO(data), out, **FAST)
    except REFUSALS:
        assert not out.getvalue()
        return
    assert decoder.rebuild(data) == (out.getvalue() if result.original else None)
    if result.original:
        with wheel2.Reader(io.BytesIO(data), **FAST) as reader, _as_zip(out, reader.header) as back:
            assert [entry.name for entry in back.entries] == [entry.name for entry in reader.entries]
            assert all(back.read(e.name) == reader.read(e.name) for e in reader.entries if e.kind != "directory")


def _as_zip(file: io.BytesIO, header: wheel2.Header) -> wheel2.Wheel:
    """As ORIG-5 reads it. `open_wheel` would take a zip behind something like the magic for a damaged `.whl2`."""
    named = io.BytesIO(file.getvalue())
    named.name = header.zip_filename
    return wheel2.Wheel(ZipSource(StreamInput(named), DEFAULT_LIMITS, Report()))


def splits(data: bytes) -> None:
    """How the input is split into reads, and how many threads decode it, changes nothing."""
    whole = _outcome(lambda: by_streaming(io.BytesIO(data), LIMITS))
    assert _outcome(lambda: by_streaming(_Trickle(data), LIMITS, jobs=2)) == whole
    chunks = _outcome(lambda: list(wheel2.ChunkReader(io.BytesIO(data))))
    assert _outcome(lambda: list(wheel2.ChunkReader(_Trickle(data)))) == chunks


def cut(data: bytes, sizes: Iterable[int]) -> Iterator[bytes]:
    """`data` in pieces of these sizes, over and over."""
    file = io.BytesIO(data)
    for size in cycle(sizes):
        if file.tell() == len(data):
            return
        yield file.read(size)


def _events(
    pieces: Iterable[bytes], *, decode_blocks: bool = True, on_fault: OnFault | None = None
) -> tuple[list[codec.Event], object]:
    """All that a decoder gives, and then the digest or the whole error."""
    feeder = codec.Decoder(limits=LIMITS, decode_blocks=decode_blocks, on_fault=on_fault)
    events: list[codec.Event] = []
    try:
        for piece in pieces:
            events += feeder.feed(piece)
        return events, feeder.close()
    except REFUSALS as error:
        return events, (error.code, str(error))


def codec_cuts(data: bytes) -> None:
    """How the bytes are cut changes no event, error or fault of the decoder, and its verdict is the plain decoder's."""
    sizes = [1, *(byte % 50 for byte in zlib.crc32(data).to_bytes(4))]
    _, verdict = whole = _events([data])
    assert _events(cut(data, [1])) == _events(cut(data, sizes)) == whole

    faults: list[wheel2.Wheel2Error] = []
    again: list[wheel2.Wheel2Error] = []
    lenient = _events([data], on_fault=faults.append)
    assert _events(cut(data, sizes), on_fault=again.append) == lenient
    assert list(map(str, faults)) == list(map(str, again))
    assert ((faults[0].code, str(faults[0])) if faults else lenient[1]) == verdict

    try:
        found = by_feeding([data], LIMITS)
    except wheel2.LimitError:
        return
    except REFUSALS:
        found = None
    assert _plainly(data) == found


def codec_cost(data: bytes) -> None:
    """Feeding a file byte by byte adds only a fixed amount of work for each byte."""
    with meter.budget(lines=2**62, spooled=0) as whole:
        _events([data])
    with meter.budget(lines=whole.spent + LINES_FOR_A_FEED * (len(data) + 1), spooled=0):
        _events(cut(data, [1]))


def encoded(events: Iterable[codec.Event], limits: wheel2.Limits) -> bytes:
    encoder = codec.Encoder(level=1, limits=limits)
    return b"".join(map(encoder.send, events)) + encoder.close()


def codec_round_trip(data: bytes) -> None:
    """A file's events encode to the same file if its blocks are left undecoded, and else to the same wheel."""
    events, verdict = _events([data])
    if isinstance(verdict, str):
        assert encoded(_events([data], decode_blocks=False)[0], LIMITS) == data
        again = by_feeding([encoded(events, LIMITS)], LIMITS)
        assert again | {"digest": verdict} == by_feeding([data], LIMITS)


def _plainly(data: bytes, base: bytes | None = None) -> object:
    try:
        return decoder.decode(data, base)
    except decoder.Refused:
        return None


def agreement(data: bytes) -> None:
    """The streaming reader, the hopping reader, the validator and the plain decoder agree."""
    try:
        streamed = by_streaming(_Trickle(data), LIMITS)
    except wheel2.LimitError:
        return
    except REFUSALS:
        streamed = None
    assert _plainly(data) == streamed
    hopped = _outcome(lambda: by_hopping(data, LIMITS))
    assert (hopped if isinstance(hopped, dict) else None) == streamed

    _check_verdict(wheel2.validate(io.BytesIO(data), **FAST), refused=streamed is None)


def _check_verdict(verdict: wheel2.Validation, *, refused: bool) -> None:
    # The validator also reads zips, and looks into files that a reader leaves alone.
    errors = [e for e in verdict.errors if e.code != "wheel-version" and not (e.code == "limit-metadata" and e.path)]
    assert verdict.format == "zip" or bool(errors) == refused, errors


def delta_agreement(data: bytes) -> None:
    """Given a base, only our own errors escape, and both readers, the validator and the plain decoder agree."""
    try:
        verdict = wheel2.validate(io.BytesIO(data), base=io.BytesIO(deltas.BASE), jobs=1, limits=DELTA_LIMITS)
    except wheel2.OperationError as error:
        assert error.code == "base-mismatch", error
        assert _plainly(data, deltas.BASE) is None
        return

    def read(way: Callable[..., object], file: Readable | bytes) -> object:
        try:
            return way(file, DELTA_LIMITS, base=deltas.BASE)
        except (wheel2.MalformedError, wheel2.UnsupportedError):
            return None

    with suppress(wheel2.LimitError):
        streamed = read(by_streaming, _Trickle(data))
        assert _plainly(data, deltas.BASE) == streamed
        _check_verdict(verdict, refused=streamed is None)
        assert read(by_hopping, data) == streamed


def round_trip(data: bytes) -> None:
    """A zip that converts comes back byte for byte, and its canonical zip holds the same files for `zipfile` too."""
    wheel, back, canonical = io.BytesIO(), io.BytesIO(), io.BytesIO()
    try:
        wheel2.from_zip(io.BytesIO(data), wheel, level=1, exact=True, **FAST)
    except REFUSALS as error:
        assert error.code != "not-original"
        return
    assert wheel2.to_zip(io.BytesIO(wheel.getvalue()), back, exact=True, jobs=1).original
    assert back.getvalue() == data
    assert _files(wheel.getvalue()) == _files(data)
    wheel2.to_zip(io.BytesIO(wheel.getvalue()), canonical, canonical=True, jobs=1)
    with zipfile.ZipFile(canonical) as archive:
        seen = {info.filename.rstrip("/"): None if info.is_dir() else archive.read(info) for info in archive.infolist()}
    assert seen.popitem()[0].endswith(".dist-info/RECORD")
    assert seen == {name: content for name, (_, content) in _files(data).items()}


def containment(data: bytes) -> None:
    """Unpacking writes nothing outside its folder, leaves nothing if it fails, and makes no link that leads out."""
    with tempfile.TemporaryDirectory() as top:
        # Deep enough that a few `..` steps would still land where we look.
        parent = Path(top, "a", "b", "c", "d").resolve()
        parent.mkdir(parents=True)
        out = parent / "out"
        try:
            wheel2.unpack(io.BytesIO(data), out, **FAST)
        except (*REFUSALS, wheel2.OperationError):  # The file system may refuse a name.
            assert os.listdir(parent) == []
        else:
            assert os.listdir(parent) == ["out"]
            _check_tree(out, {name: content for name, (_, content) in _files(data).items() if content is not None})
        assert all(len(os.listdir(folder)) == 1 for folder in parent.parents[:4])


def _files_under(top: Path) -> list[Path]:
    return [Path(folder, name) for folder, _, names in os.walk(top) for name in names]


def _check_tree(top: Path, expected: dict[str, bytes]) -> None:
    found = _files_under(top)
    assert len(found) == len(expected) + 1  # And RECORD.
    assert all(path.resolve().is_relative_to(top) for path in found)
    # By the resolved path, since a system follows only so many links at once.
    assert all((top / name).resolve().read_bytes() == content for name, content in expected.items())


def bounded_cost(data: bytes) -> None:
    """The limits bound the work that each job does, the temporary storage that it takes, and what it writes."""
    with tempfile.TemporaryDirectory() as top:
        jobs: dict[str, Callable[..., object]] = {
            "validate": partial(wheel2.validate, rebuild=True),
            "to-zip": partial(wheel2.to_zip, output=Path(top, "to-zip", "out")),
            "from-zip": partial(wheel2.from_zip, output=Path(top, "from-zip", "out"), exact=True, level=1),
            "unpack": partial(wheel2.unpack, directory=Path(top, "unpack", "out")),
            "install": partial(wheel2.install, target=Path(top, "install", "out")),
        }
        allowed = ALLOWED_BYTES + len(data)
        for name, job in jobs.items():
            Path(top, name).mkdir()
            budget = meter.budget(lines=LINES_FOR_A_BYTE * allowed, spooled=COPIES_SPOOLED * allowed)
            with budget, suppress(wheel2.Wheel2Error):
                job(io.BytesIO(data), jobs=1, limits=TIGHT)
            sizes = [path.lstat().st_size for path in _files_under(Path(top, name))]
            assert len(sizes) <= TIGHT.entries + GENERATED_FILES, f"{name} wrote {len(sizes):,} files"
            assert sum(sizes) <= allowed, f"{name} wrote {sum(sizes):,} bytes"


def packing(data: bytes) -> None:
    """A folder is refused and nothing is left, or packs into a valid wheel of its own files that packs again alike."""
    with tempfile.TemporaryDirectory() as name:
        top = Path(name).resolve()
        tree, output = top / "tree", top / "out"
        tree.mkdir()
        folders.fill(tree, data)
        try:
            packed = wheel2.pack(tree, output, level=1, **FAST)
        except REFUSALS:
            assert os.listdir(top) == ["tree"]
            return
        wheel = output.read_bytes()
        verdict = wheel2.validate(io.BytesIO(wheel), **FAST)
        assert verdict.valid, verdict.errors

        # The .dist-info and .data folders may be renamed. Any other file is packed as it is, or named in a warning.
        held = {name: content for name, (_, content) in _files(wheel).items() if content is not None}
        found = {path.relative_to(tree).as_posix(): path for path in _files_under(tree)}
        for path in filter(_is_payload, held):
            assert found[path].resolve().is_relative_to(tree)
            assert found[path].resolve().read_bytes() == held[path]
        assert packed.warnings or all(path in held for path in filter(_is_payload, found))

        wheel2.unpack(output, top / "again", **FAST)
        assert wheel2.pack(top / "again", io.BytesIO(), level=1, **FAST).digest == packed.digest


def _is_payload(path: str) -> bool:
    return not path.partition("/")[0].endswith((".dist-info", ".data"))


class Target(NamedTuple):
    claim: Callable[[bytes], None]
    #: Which seeds it starts from.
    shapes: tuple[str, ...]

    def check(self, data: bytes) -> None:
        """A mutation can make a delta, which has no verdict without its base. Only `delta_agreement` gives one."""
        try:
            self.claim(data)
        except wheel2.OperationError as error:
            if error.code != "base-missing" or b"BASE" not in data or "delta" in self.shapes:
                raise


TARGETS = {
    claim.__name__: Target(claim, shapes)
    for claim, shapes in (
        (chunk_reader, ("whl2",)),
        (archive_reader, ("whl2",)),
        (zip_source, ("zip",)),
        (origin_rebuild, ("origin",)),
        (splits, ("whl2",)),
        (codec_cuts, ("whl2",)),
        (codec_cost, ("whl2",)),
        (codec_round_trip, ("whl2", "origin")),
        (agreement, ("whl2",)),
        (delta_agreement, ("delta",)),
        (round_trip, ("zip",)),
        (containment, ("whl2", "zip")),
        (bounded_cost, ("costly", "origin", "zip")),
        (packing, ("folder", "zip")),
    )
}
