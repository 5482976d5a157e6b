"""Read, write, convert and check wheels in the draft Wheel 2.0 format.

    import wheel2

    converted = wheel2.from_zip("demo-1.0-py3-none-any.whl")
    assert wheel2.validate(converted.output).valid
    with wheel2.Reader(converted.output) as wheel:
        for entry, file in wheel.files():
            print(entry.name, len(file.read()))

wheel2 is a reference codec. The draft is a proposal, and pip does not read it.

The names below, `wheel2.codec` and `wheel2.strategies` are the public interface; modules that start with `_` are
private. Each name is imported when it is first used, so a program loads only the layers that it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.3.0"

if TYPE_CHECKING:
    from ._conformance.fuzzer import FuzzFailure as FuzzFailure
    from ._conformance.fuzzer import FuzzReport as FuzzReport
    from ._conformance.fuzzer import fuzz_parser as fuzz_parser
    from ._errors import LimitError as LimitError
    from ._errors import MalformedError as MalformedError
    from ._errors import MisuseError as MisuseError
    from ._errors import OperationError as OperationError
    from ._errors import UnsupportedError as UnsupportedError
    from ._errors import Wheel2Error as Wheel2Error
    from ._findings import Finding as Finding
    from ._jobs.convert.batch import convert_all as convert_all
    from ._jobs.convert.from_zip import from_zip as from_zip
    from ._jobs.convert.sample import Estimate as Estimate
    from ._jobs.convert.sample import estimate_saving as estimate_saving
    from ._jobs.convert.to_zip import to_zip as to_zip
    from ._jobs.diff import Comparison as Comparison
    from ._jobs.diff import Difference as Difference
    from ._jobs.diff import diff as diff
    from ._jobs.edit import Editor as Editor
    from ._jobs.inspect import Inspection as Inspection
    from ._jobs.inspect import inspect as inspect
    from ._jobs.install import Installed as Installed
    from ._jobs.install import install as install
    from ._jobs.installer_source import InstallerSource as InstallerSource
    from ._jobs.pack import pack as pack
    from ._jobs.publish.index import IndexReport as IndexReport
    from ._jobs.publish.index import write_index as write_index
    from ._jobs.publish.serve import make_app as make_app
    from ._jobs.results import Conversion as Conversion
    from ._jobs.results import Outcome as Outcome
    from ._jobs.sources import open_wheel as open_wheel
    from ._jobs.sources import read_metadata as read_metadata
    from ._jobs.unpack import Unpacked as Unpacked
    from ._jobs.unpack import unpack as unpack
    from ._jobs.validate import Validation as Validation
    from ._jobs.validate import validate as validate
    from ._model.wheel import Wheel as Wheel
    from ._remote import Remote as Remote
    from ._whl2.chunks import Chunk as Chunk
    from ._whl2.chunks import ChunkReader as ChunkReader
    from ._whl2.chunks import ChunkWriter as ChunkWriter
    from ._whl2.reader import Reader as Reader
    from ._whl2.sink import Writer as Writer
    from .codec import Entry as Entry
    from .codec import Header as Header
    from .codec import Limits as Limits

_HOMES = {
    "codec": (
        "Wheel2Error",
        "MalformedError",
        "UnsupportedError",
        "LimitError",
        "MisuseError",
        "Limits",
        "Header",
        "Entry",
    ),
    "_errors": ("OperationError",),
    "_findings": ("Finding",),
    "_whl2.chunks": ("Chunk", "ChunkReader", "ChunkWriter"),
    "_model.wheel": ("Wheel",),
    "_whl2.reader": ("Reader",),
    "_whl2.sink": ("Writer",),
    "_remote": ("Remote",),
    "_jobs.sources": ("open_wheel", "read_metadata"),
    "_jobs.results": ("Conversion", "Outcome"),
    "_jobs.convert.from_zip": ("from_zip",),
    "_jobs.convert.to_zip": ("to_zip",),
    "_jobs.convert.batch": ("convert_all",),
    "_jobs.convert.sample": ("estimate_saving", "Estimate"),
    "_jobs.publish.serve": ("make_app",),
    "_jobs.pack": ("pack",),
    "_jobs.unpack": ("unpack", "Unpacked"),
    "_jobs.inspect": ("inspect", "Inspection"),
    "_jobs.validate": ("validate", "Validation"),
    "_jobs.diff": ("diff", "Comparison", "Difference"),
    "_jobs.edit": ("Editor",),
    "_jobs.install": ("install", "Installed"),
    "_jobs.installer_source": ("InstallerSource",),
    "_jobs.publish.index": ("write_index", "IndexReport"),
    "_conformance.fuzzer": ("fuzz_parser", "FuzzReport", "FuzzFailure"),
}

__all__ = [name for names in _HOMES.values() for name in names]

if not TYPE_CHECKING:  # Hidden, so that a type checker still objects to a misspelt name.

    def __getattr__(name: str) -> object:
        if name == "codec":
            return import_module(f"{__name__}.codec")
        for module, names in _HOMES.items():
            if name in names:
                value = globals()[name] = getattr(import_module(f"{__name__}.{module}"), name)
                return value
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted([*__all__, "__version__"])
