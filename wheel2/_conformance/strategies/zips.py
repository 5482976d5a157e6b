"""This strategy makes zip wheels: a few random files, any mix of oddities, and on request one fault."""

from dataclasses import dataclass, field

from hypothesis import strategies as st

from wheel2._conformance.forge.zip_faults import ZIP_FAULTS
from wheel2._conformance.forge.zip_oddities import GROUPS, NEED_ROWS, NO_ROWS, ODDITIES, odd_zip

_GROUP_OF = {name: group for group, names in GROUPS.items() for name in names}

# Below `demo/` and with a suffix, so that no two clash with each other or with the files of an oddity.
_PATHS = st.lists(st.text("ab_0 ,\xe9", min_size=1, max_size=4), min_size=1, max_size=3).map(
    lambda segments: "demo/" + "_/".join(segments) + ".py"
)
_CONTENTS = st.builds(bytes.__mul__, st.binary(max_size=40), st.integers(1, 50))


@dataclass(frozen=True)
class ZipWheel:
    """A Wheel 1.0 zip, and what spec/zip.md says of it.

    Save `data` as `filename`, or feed it as a stream without a name if that is None. `about` names its oddities, and
    last its fault. If `error` is None the zip must be accepted, with just the codes in `warnings`. It then holds
    `contents` (every file but `RECORD`, by zip path), of which `executables` are executable, and the empty
    `directories`. Otherwise it must be refused with the code `error`, and those four fields are empty.
    """

    data: bytes = field(repr=False)
    filename: str | None
    about: tuple[str, ...]
    error: str | None = None
    warnings: frozenset[str] = frozenset()
    contents: dict[str, bytes] = field(default_factory=dict, repr=False)
    executables: frozenset[str] = frozenset()
    directories: frozenset[str] = frozenset()


def _zip_wheel(files: dict[str, bytes], drawn: list[str], fault_name: str | None) -> ZipWheel:
    fault = ZIP_FAULTS[fault_name] if fault_name else None
    by_group = {_GROUP_OF[name]: name for name in drawn}
    excluded = {*(fault.excludes if fault else ()), *(NEED_ROWS if by_group.get("record") in NO_ROWS else ())}
    names = tuple(name for group, name in by_group.items() if group not in excluded)
    z = odd_zip(names, files)
    if fault and fault_name:
        fault.apply(z)
        return ZipWheel(z.build(), z.filename, (*names, fault_name), fault.code)
    warnings = frozenset(code for code, _ in z.warnings)
    return ZipWheel(z.build(), z.filename, names, None, warnings, z.files(), z.executables(), z.empty_directories())


def zip_wheels(*, faulty: bool = False) -> st.SearchStrategy[ZipWheel]:
    """Zip wheels as people have them, with any mix of oddities in the container, the names, `RECORD` and the file name.

    With `faulty`, each also has one fault for which it must be refused. Shrinks to a plain wheel of about 600 bytes
    that has nothing but `.dist-info`, and whichever oddities it takes to fail.
    """
    files = st.dictionaries(_PATHS, _CONTENTS, max_size=4)
    oddities = st.lists(st.sampled_from(list(ODDITIES)), max_size=30)
    return st.builds(_zip_wheel, files, oddities, st.sampled_from(list(ZIP_FAULTS)) if faulty else st.none())
