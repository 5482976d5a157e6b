"""Zstandard, from the `zstandard` package if that is installed, and otherwise from the standard library.

Python has `compression.zstd` from 3.14 on. For earlier ones, the package `backports.zstd` is the same.
"""

from collections.abc import Callable

from ._fields import Bytes

#: Makes a writable buffer of so many bytes.
Allocate = Callable[[int], memoryview]


def plain_buffer(size: int) -> memoryview:
    return memoryview(bytearray(size))


try:
    import zstandard
except ImportError:
    try:
        from compression import zstd
    except ImportError:
        from backports import zstd

    ZstdError: type[Exception] = zstd.ZstdError

    def _raw(prefix: bytes) -> object:
        return zstd.ZstdDict(prefix, is_raw=True).as_prefix if prefix else None

    def compress(content: Bytes, prefix: bytes, level: int, **logs: int) -> bytes:
        options = {zstd.CompressionParameter[name]: log for name, log in {"compression_level": level, **logs}.items()}
        return bytes(zstd.compress(content, options=options, zstd_dict=_raw(prefix)))

    def decompress(frame: Bytes, prefix: bytes, size: int, allocate: Allocate) -> memoryview:
        """What one whole frame gives, which should be `size` bytes."""
        decompressor = zstd.ZstdDecompressor(_raw(prefix))
        content = decompressor.decompress(frame, size + 1)
        if not decompressor.eof:
            raise ZstdError("it does not end where it should")
        return memoryview(content)

else:
    ZstdError = zstandard.ZstdError

    def _dictionary(prefix: bytes) -> zstandard.ZstdCompressionDict | None:
        return zstandard.ZstdCompressionDict(prefix, zstandard.DICT_TYPE_RAWCONTENT) if prefix else None

    def compress(content: Bytes, prefix: bytes, level: int, **logs: int) -> bytes:
        choose = zstandard.ZstdCompressionParameters.from_level
        parameters = choose(level, source_size=len(content), dict_size=len(prefix), **logs)
        return zstandard.ZstdCompressor(compression_params=parameters, dict_data=_dictionary(prefix)).compress(content)

    def decompress(frame: Bytes, prefix: bytes, size: int, allocate: Allocate) -> memoryview:
        # Given a whole frame and room for all of it, libzstd decodes in one pass with no window of its own.
        content = allocate(size)
        return content[: zstandard.ZstdDecompressor(_dictionary(prefix)).stream_reader(frame).readinto(content)]
