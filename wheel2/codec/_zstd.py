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

    def compress(content: Bytes, level: int, window_log: int) -> bytes:
        options = {zstd.CompressionParameter.compression_level: level, zstd.CompressionParameter.window_log: window_log}
        return bytes(zstd.compress(content, options=options))

    def decompress(frame: Bytes, size: int, allocate: Allocate) -> memoryview:
        """What one whole frame gives, which should be `size` bytes."""
        decompressor = zstd.ZstdDecompressor()
        content = decompressor.decompress(frame, size + 1)
        if not decompressor.eof:
            raise ZstdError("it does not end where it should")
        return memoryview(content)

else:
    ZstdError = zstandard.ZstdError

    def compress(content: Bytes, level: int, window_log: int) -> bytes:
        choose = zstandard.ZstdCompressionParameters.from_level
        parameters = choose(level, source_size=len(content), window_log=window_log)
        return zstandard.ZstdCompressor(compression_params=parameters).compress(content)

    def decompress(frame: Bytes, size: int, allocate: Allocate) -> memoryview:
        """What one whole frame gives, which should be `size` bytes."""
        # Given a whole frame and room for all of it, libzstd decodes in one pass with no window of its own.
        content = allocate(size)
        return content[: zstandard.ZstdDecompressor().stream_reader(frame).readinto(content)]
