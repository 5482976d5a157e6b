"""Fuzz a parser in any language, and save the first file that it gets wrong."""

import json
import os
import secrets
import time
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

from wheel2._conformance.protocol import ROLES, Decoder, Role
from wheel2._errors import MisuseError, OperationError
from wheel2._support.output import new_file


@dataclass(frozen=True)
class FuzzFailure:
    """What the parser got wrong.

    `kind` is "crash", "hang", "accepted-invalid", "refused-valid", "different-contents" or "wrong-code", and for a
    writer or an editor also "broke-must" or "broke-should". `rule` is the duty that was broken in those two kinds, and
    otherwise the rule that the input breaks, or None if it is valid. `file` is the path of the shrunk input: a `.whl2`,
    or the `.request` of a writer or an editor. A note on it has the same path with the suffix `.json`.
    """

    kind: str
    rule: str | None
    detail: str
    file: str


@dataclass(frozen=True)
class FuzzReport:
    """`examples` counts the files tried up to the first failure. `seconds` includes the time to shrink it."""

    seed: int
    examples: int
    seconds: float
    failure: FuzzFailure | None


def fuzz_parser(
    command: Sequence[str],
    *,
    role: Role = "decoder",
    seed: int | None = None,
    seconds: float = 60.0,
    examples: int | None = None,
    timeout: float = 5.0,
    codes: bool = False,
    skip_optional: bool = False,
    persistent: bool = False,
    directory: str | os.PathLike[str] = ".",
) -> FuzzReport:
    """Feed valid and invalid wheels to `command`, which speaks the protocol of spec/conformance.md.

    `role` says what the command is: a "decoder", a "rebuilder", a "writer" or an "editor".

    Stops after `seconds`, after `examples` files or at the first failure, whichever comes first. A failure is shrunk
    for up to 20 seconds more and saved in `directory`, where nothing is ever replaced. A run that lasts longer than
    `timeout` seconds is a hang. `codes` requires the format's error codes, and `skip_optional` is for a parser that
    reads no optional chunks. With `persistent`, the parser is started once and speaks the persistent protocol. The same
    `seed` gives the same files, with the same versions of the libraries.

    Raises `MisuseError` for an empty command, an unknown role or a number that is not above 0, and `OperationError` if
    Hypothesis is missing, the command cannot be started or the failure cannot be saved.
    """
    if isinstance(command, str) or not command:
        raise MisuseError("bad-argument", "the command must be a list of the program and its arguments")
    if role not in ROLES:
        raise MisuseError("bad-argument", f"`role` must be one of {', '.join(ROLES)}, not {role!r}")
    for name, value in [("seconds", seconds), ("examples", examples), ("timeout", timeout)]:
        if value is not None and not value > 0:
            raise MisuseError("bad-argument", f"`{name}` must be above 0, not {value}")
    try:
        from wheel2._conformance.strategies.search import Search
    except ImportError as error:
        if error.name != "hypothesis":
            raise
        hint = "install wheel2 with its extra `fuzz`, or run `pip install hypothesis`"
        raise OperationError("missing-extra", "fuzzing needs Hypothesis", hint=hint) from error

    seed = secrets.randbelow(2**32) if seed is None else seed
    start = time.monotonic()
    with Decoder(command, timeout, codes, skip_optional, persistent) as decoder:
        search = Search(decoder.check, seed, skip_optional, seconds, examples, role)
        search.run()
    failure = None
    if find := search.find:
        rule = find.problem.rule or getattr(find.recipe, "rule", None)
        kind, detail = find.problem.kind, find.problem.detail
        note = {
            "kind": kind,
            "detail": detail,
            "rule": rule,
            "about": find.recipe.about,
            "expect": find.expected.description or {"error": find.expected.codes[0]},
            "seed": seed,
            "command": list(map(os.fspath, command)),
            "options": {"timeout": timeout, "codes": codes, "skip_optional": skip_optional, "persistent": persistent},
        }
        if role != "decoder":
            note["role"] = role
        suffix = ".request" if role in ("writer", "editor") else ".whl2"
        stem = os.path.join(directory, f"{kind}-{find.recipe.name}-seed-{seed}")
        failure = FuzzFailure(kind, rule, detail, _save(stem, suffix, find.data, note))
    return FuzzReport(seed, search.examples, time.monotonic() - start, failure)


def _save(stem: str, suffix: str, data: bytes, note: dict[str, Any]) -> str:
    """Save the pair under the first name that is free for both: an earlier find must not cost us this one."""
    names = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
    name = next(name for name in names if not any(os.path.lexists(name + end) for end in (suffix, ".json")))
    # The inner file gets its name first, so a wheel is never there without its note.
    with new_file(name + suffix) as wheel_file, new_file(f"{name}.json") as note_file:
        wheel_file.write(data)
        wheel_file.flush()
        note_file.write(json.dumps(note, indent=2).encode() + b"\n")
    return name + suffix
