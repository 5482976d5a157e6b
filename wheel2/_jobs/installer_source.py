"""A wheel as a source for PyPA's `installer`."""

import weakref
from collections.abc import Iterator
from typing import BinaryIO, cast

from installer.sources import WheelContentElement, WheelSource

from .._errors import MalformedError, MisuseError
from .._model.source import SpooledSource
from .._model.wheel import Wheel
from .._support.content import drain


class InstallerSource(WheelSource):
    """Lets `installer` install an open wheel. Links are installed as copies, as they would be from the zip.

        with wheel2.Reader("demo-1.0-py3-none-any.whl2") as wheel:
            installer.install(wheel2.InstallerSource(wheel), destination, {})

    `installer` does not read in order, so a pipe is first copied to temporary storage.
    """

    def __init__(self, wheel: Wheel) -> None:
        if not isinstance(wheel, Wheel):
            raise MisuseError("bad-argument", "expected an open wheel", hint="`open_wheel` gives one")
        super().__init__(wheel.header.name, wheel.header.version)
        if wheel._source.is_pipe:
            wheel = Wheel(SpooledSource(wheel._source))
            weakref.finalize(self, wheel.close)
        self._wheel = wheel

    @property
    def dist_info_dir(self) -> str:
        """The name of the `.dist-info` directory."""
        return self._wheel.header.dist_info

    @property
    def data_dir(self) -> str:
        """The name of the `.data` directory."""
        return f"{self._wheel.header.stem}.data"

    @property
    def dist_info_filenames(self) -> list[str]:
        """The files of `.dist-info`, by their paths within it."""
        parts = (name.partition("/") for name in self._wheel.namelist() if not name.endswith("/"))
        return [path for top, _, path in parts if top == self.dist_info_dir]

    def read_dist_info(self, filename: str) -> str:
        """The text of one file of `.dist-info`."""
        return self._wheel.read(f"{self.dist_info_dir}/{filename}").decode()

    def validate_record(self) -> None:
        """Check every checksum, and raise `ValueError` for a damaged wheel. `RECORD` is made from the files."""
        try:
            drain(self._wheel)
        except MalformedError as error:
            raise self.validation_error(str(error)) from error

    def get_contents(self) -> Iterator[WheelContentElement]:
        """Each file's row, stream and executable bit. A row has no hash, which `installer` works out as it writes."""
        for entry, stream in self._wheel.files():
            yield (entry.name, "", str(entry.size)), cast(BinaryIO, stream), entry.kind == "executable"
