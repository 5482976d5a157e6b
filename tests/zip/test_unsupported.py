"""A sound zip that we cannot read is called unsupported, and a damaged one is still called damaged."""

import io
import lzma
import struct
import zipfile

import pytest
import zstandard

import wheel2
from tests.samples import ZIP_NAME, make_zip, noise, refusal, save
from wheel2._conformance.forge.zip_oddities import odd_zip
from wheel2._zip import records, streams

CONTENT = noise(999) + bytes(100_000) + noise(999)


def read(method, stream):
    member = records.Member()
    member.raw_name, member.offset, member.method, member.flags = b"far", 0, method, records.LZMA_END_MARK
    member.size, member.stream_size, member.crc = len(CONTENT), len(stream), zipfile.crc32(CONTENT)
    return b"".join(streams.contents(member, [stream]))


def in_lzma(properties=0x5D):
    stream = lzma.compress(CONTENT, lzma.FORMAT_RAW, filters=[{"id": lzma.FILTER_LZMA1, "dict_size": 1 << 20}])
    return struct.pack("<2xHBL", 5, properties, 1 << 20) + stream


def test_an_lzma_dictionary_that_is_too_large(monkeypatch):
    assert read(records.LZMA, in_lzma()) == CONTENT
    monkeypatch.setattr(streams, "_LARGEST_DICTIONARY", 65536)
    monkeypatch.setattr(streams, "PIECE_SIZE", 4096)
    assert refusal(read, records.LZMA, in_lzma()).category == "unsupported"
    assert refusal(read, records.LZMA, in_lzma()[:9] + b"\xff" * 99).category == "malformed"


def test_lzma_settings_that_only_other_decoders_have():
    assert refusal(read, records.LZMA, in_lzma(properties=8)).category == "unsupported"
    assert refusal(read, records.LZMA, in_lzma(properties=255)).category == "malformed"


def test_a_zstd_window_that_is_too_large():
    compressor = zstandard.ZstdCompressor().compressobj()
    stream = compressor.compress(CONTENT) + compressor.flush()
    assert read(records.ZSTD, stream) == CONTENT
    window_of_256_mib = bytes([28 - 10 << 3])
    assert refusal(read, records.ZSTD, stream[:5] + window_of_256_mib + stream[6:]).category == "unsupported"
    with_dictionary = stream[:4] + bytes([stream[4] | 1]) + stream[5:6] + b"\7" + stream[6:]
    assert refusal(read, records.ZSTD, with_dictionary).category == "unsupported"
    assert refusal(read, records.ZSTD, stream[:-9]).category == "malformed"


def changed_end(data, **changes):
    names = ["signature", "disk", "directory_disk", "here", "count", "size", "offset", "comment"]
    end = dict(zip(names, records.END.unpack(data[-records.END.size :]), strict=True))
    return records.END.pack(*(value + changes[name] if name in changes else value for name, value in end.items()))


def split(data):
    return data[:-22] + changed_end(data, disk=2, directory_disk=2)


def signed(data):
    return data[:-22] + b"PK\5\5\3\0sig" + changed_end(data, size=9)


def extended(data):
    start = data.rindex(records.END64_SIGNATURE)
    end = start + records.END64.size
    return data[: start + 4] + struct.pack("<Q", 44 + 6) + data[start + 12 : end] + b"\x65\0\0\0\0\0" + data[end:]


@pytest.mark.parametrize(
    "data",
    [split(make_zip()), signed(make_zip()), extended(odd_zip(["zip64-end"]).build())],
    ids=["split", "signed", "extended"],
)
def test_features_of_the_zip_format_that_no_wheel_uses(tmp_path, data):
    error = refusal(wheel2.from_zip, save(tmp_path / ZIP_NAME, data), io.BytesIO())
    assert (error.category, error.code) == ("unsupported", "zip-feature")


def test_an_end_record_that_contradicts_itself_is_damage(tmp_path):
    data = make_zip()[:-22] + changed_end(make_zip(), disk=1)
    assert refusal(wheel2.from_zip, save(tmp_path / ZIP_NAME, data), io.BytesIO()).code == "zip-damaged"
