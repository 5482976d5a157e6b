"""This decides whether a wheel is for an interpreter, by its tags and its `Requires-Python`."""

from collections.abc import Iterable, Iterator

from ..._errors import OperationError, UnsupportedError, quote
from ..._findings import Report
from ..._model.text import HeaderFields
from ...codec import Header
from .describe_self import OLD_MANYLINUX
from .interpreter import Interpreter, own_interpreter

Tag = tuple[str, str, str]

# On these, glibc alone decides which manylinux wheels run. On 32-bit machines the calling convention matters too.
_PLAIN_LINUX = ("linux_x86_64", "linux_aarch64", "linux_ppc64le", "linux_s390x")


def check_compatible(header: Header, metadata: bytes, interpreter: Interpreter, report: Report) -> None:
    version = ".".join(map(str, interpreter.version))
    if header.variant not in ("", "null"):
        message = f"it is the variant {quote(header.variant)}, and wheel2 cannot tell whether that suits this machine"
        raise UnsupportedError("variant-unknown", message, hint="install the `null` variant, or a wheel without one")
    if not _has_any(header, plain_tags(interpreter)) and not _has_any(header, all_tags(interpreter)):
        tags = f"{header.python}-{header.abi}-{header.platform}"
        message = f"it is for {quote(tags)}, not for Python {version} ({interpreter.abi}) on {interpreter.platform}"
        raise OperationError("incompatible-tags", message, hint="choose another wheel, or another --python")

    required = HeaderFields(metadata).get("Requires-Python")
    if not required:
        return
    from packaging.specifiers import SpecifierSet

    try:
        met = SpecifierSet(required).contains(version)
    except ValueError:
        message = f"its Requires-Python {quote(required)} is not valid, and is ignored as pip ignores it"
        report.warn("metadata-invalid", message, f"{header.dist_info}/METADATA")
        return
    if not met:
        message = f"it requires Python {quote(required)}, and {quote(interpreter.executable)} is {version}"
        raise OperationError("requires-python", message, hint="choose another release, or another --python")


def _has_any(header: Header, tags: Iterable[Tag]) -> bool:
    """The wheel's sets are not multiplied out, which could take a billion strings."""
    pythons, abis, platforms = (set(text.lower().split(".")) for text in (header.python, header.abi, header.platform))
    return any(python in pythons and abi in abis and platform in platforms for python, abi, platform in tags)


def plain_tags(interpreter: Interpreter) -> Iterator[Tag]:
    """The commonest of `all_tags`, which spare most installs the 9 ms that `packaging` takes to list them all.

    They only ever accept a wheel, and the tests hold them to what `packaging` says.
    """
    major, minor, _ = interpreter.version
    yield f"py{major}", "none", "any"
    kinds = [(f"py{major}", "none")]
    if interpreter.implementation == "cpython":
        kinds.append((f"cp{major}{minor}", interpreter.abi))
        if "t" not in interpreter.abi:  # A free-threaded build does not have this stable ABI.
            kinds += [(f"cp{major}{older}", "abi3") for older in range(2, minor + 1)]
    for platform in _plain_platforms(interpreter):
        yield from ((python, abi, platform) for python, abi in kinds)


def _plain_platforms(interpreter: Interpreter) -> Iterator[str]:
    if not interpreter.platform.startswith("macosx"):
        yield interpreter.platform
    if interpreter.platform in _PLAIN_LINUX:
        machine = interpreter.platform.removeprefix("linux_")
        for minor in interpreter.glibc:
            yield f"manylinux_2_{minor}_{machine}"
            if minor in OLD_MANYLINUX:
                yield f"{OLD_MANYLINUX[minor]}_{machine}"


def all_tags(interpreter: Interpreter) -> Iterator[Tag]:
    """What `packaging.tags.sys_tags` would yield there. Our `packaging` may be too new to run there."""
    from packaging import tags

    version, platforms = interpreter.version[:2], _all_platforms(interpreter)
    short = tags.INTERPRETER_SHORT_NAMES.get(interpreter.implementation, interpreter.implementation)
    python = f"{short}{version[0]}{version[1]}"
    if short == "cp":
        # A debug build also loads ordinary extensions.
        found = [*tags.cpython_tags(version, [interpreter.abi, interpreter.abi.removesuffix("d")], platforms)]
    else:
        found = [*tags.generic_tags(python, [interpreter.abi], platforms)]
    found += tags.compatible_tags(version, {"cp": python, "pp": "pp3"}.get(short), platforms)
    return ((tag.interpreter, tag.abi, tag.platform) for tag in found)


def _all_platforms(interpreter: Interpreter) -> list[str]:
    from packaging import tags

    if interpreter.platform.startswith("macosx"):
        return list(tags.mac_platforms(arch=interpreter.platform.removeprefix("macosx_")))
    ours = own_interpreter()
    # `packaging` looks at our own process, which tells about another only if the two are of a kind.
    if (interpreter.platform, interpreter.glibc) == (ours.platform, ours.glibc):
        return list(tags.platform_tags())
    return list(_plain_platforms(interpreter))
