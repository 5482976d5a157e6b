"""The rule and a hint for each code beyond the codec's: those of `spec/zip.md`, and those without a rule."""

from .codec import _rules
from .codec._rules import CUT, FETCH

_BASE = "pass that wheel with --base, or put it beside the delta, under the delta's name with `.base` added"
_AMBIGUOUS = "tools would read this zip in different ways; do not trust it, and ask for a new build"
_REBUILD = "ask the wheel's author for a new build"
_MEND = "`wheel2 from-zip` and then `wheel2 to-zip --canonical` give a zip without this"
_METADATA = "correct it in the project, or with `wheel2 edit`"
_PORTABLE = "rename the file, or tag the wheel for the systems that can hold it"

RULES = _rules.RULES | {
    "base-range": ("DELTA-5", "the tool that wrote this file has a fault; write the wheel again from its source"),
    "base-mismatch": ("DELTA-6", _BASE),
    "base-is-delta": ("DELTA-7", "choose a base that stands alone"),
    "zip-truncated": ("ZIP-1", CUT),
    "zip-damaged": ("ZIP-2", FETCH),
    "zip-header-mismatch": ("ZIP-3", _AMBIGUOUS),
    "zip-overlap": ("ZIP-4", _AMBIGUOUS),
    "zip-hidden-member": ("ZIP-5", _AMBIGUOUS),
    "zip-second-archive": ("ZIP-6", _AMBIGUOUS),
    "zip-encrypted": ("ZIP-7", _REBUILD),
    "zip-method": ("ZIP-8", _REBUILD),
    "zip-stream": ("ZIP-9", FETCH),
    "zip-crc": ("ZIP-10", FETCH),
    "zip-stray-bytes": ("ZIP-11", _MEND),
    "zip-duplicate": ("ZIP-12", _AMBIGUOUS),
    "zip-repeated": ("ZIP-13", _MEND),
    "zip-directory-data": ("ZIP-14", _AMBIGUOUS),
    "zip-name-spelling": ("ZIP-15", _MEND),
    "zip-name-encoding": ("ZIP-16", _MEND),
    "zip-symlink": ("ZIP-17", "to ship a real link, build the wheel with `wheel2 pack`"),
    "dist-info-missing": ("ZIP-18", "a wheel has a NAME-VERSION.dist-info directory at its top level"),
    "dist-info-several": ("ZIP-19", _REBUILD),
    "metadata-missing": ("ZIP-20", "every wheel needs a METADATA file in its .dist-info directory"),
    "data-stem": ("ZIP-21", _MEND),
    "file-name-repaired": ("ZIP-22", "give the file its original name"),
    "file-name-unknown": ("ZIP-23", "give the file its original name, or complete METADATA and WHEEL"),
    "zip-unportable": ("ZIP-24", _MEND),
    "zip-feature": ("ZIP-25", "write it again as one plain zip, with a tool that can read it"),
    "record-absent": ("RECORD-1", _MEND),
    "record-syntax": ("RECORD-2", _MEND),
    "record-digest-form": ("RECORD-3", _MEND),
    "record-weak-hash": ("RECORD-4", _MEND),
    "record-stale": ("RECORD-5", "the file was changed after the wheel was built; check that this was meant"),
    "record-missing-row": ("RECORD-6", _MEND),
    "record-extra-row": ("RECORD-7", _MEND),
    "wheel-version": ("MEAN-1", _REBUILD),
    "text-encoding": ("MEAN-2", "save the file as UTF-8 without a byte order mark"),
    "metadata-invalid": ("MEAN-3", _METADATA),
    "name-mismatch": ("MEAN-4", _METADATA),
    "version-mismatch": ("MEAN-5", _METADATA),
    "tags-mismatch": ("MEAN-6", _METADATA),
    "path-case": ("MEAN-7", _PORTABLE),
    "path-windows": ("MEAN-8", _PORTABLE),
    "path-long": ("MEAN-9", "shorten it"),
    "data-unknown-key": ("MEAN-10", "move it to purelib, platlib, scripts, headers or data"),
    "install-collision": ("MEAN-11", "remove one of the two"),
    "digest-mismatch": ("MEAN-12", "this is not the wheel that the digest names; do not use it"),
    "metadata-incomplete": ("MEAN-13", _METADATA),
    "entry-point-syntax": ("MEAN-14", _METADATA),
    "entry-point": ("MEAN-15", _METADATA),
    "path-collision": ("MEAN-16", "rename or remove one of the two"),
    "wheel-version-newer": ("MEAN-17", "it is read as version 1.0, and whatever the later version adds is ignored"),
    "installer-refuses": ("MEAN-18", _METADATA),
}

# Codes that are about the surroundings, and so have no rule.
_HINTS = {
    "base-missing": _BASE,
    "base-damaged": "restore the base from a backup, or fetch this wheel again",
    "base-orphan": "move the delta back, or delete this file if that is gone for good",
    "exists": "pass --force to replace it",
    "disk-full": "free some space; temporary files go to the folder that TMPDIR names",
    "not-original": "convert the zip with `wheel2 from-zip --exact`, which proves the way back",
    "not-portable": "write the zip out with `wheel2 to-zip` on this Python, and convert it again with --exact",
    "signature-stale": "check the signature against the original zip, or remove it and sign the wheel again",
    "stray-omitted": "to pack such a file all the same, list it in RECORD",
    "file-name-mismatch": "rename the file; a name changes neither the form of a wheel nor its version and tags",
    "metadata-version-newer": "upgrade the `packaging` library, which knows the rules of each version",
    "level-unused": "to compress all files again, give the level and no other change",
    "input-changed": "run it again once nothing else writes there",
}


#: Warnings of these codes are listed one by one. Of any other, only the first is, with a count.
LISTED_SINGLY = ("metadata-invalid", "entry-point-syntax", "entry-point", "installer-refuses")


def describe(code: str) -> tuple[str | None, str | None]:
    """The rule and the hint for `code`."""
    return RULES.get(code) or (None, _HINTS.get(code))
