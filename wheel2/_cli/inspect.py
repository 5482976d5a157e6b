"""`wheel2 inspect` shows the header, the digest and the chunks of a `.whl2`."""

from argparse import Namespace

from .._errors import type_name
from .._jobs.inspect import Inspection, inspect
from .._whl2.chunks import Chunk
from .console import Console
from .options import Parser

EXAMPLES = """
wheel2 inspect demo-1.0-py3-none-any.whl2
wheel2 inspect demo-1.0-py3-none-any.whl2 --json
"""


def configure(parser: Parser) -> None:
    parser.add_source("a .whl2")
    parser.add_common(jobs=False)


def run(args: Namespace, console: Console) -> int:
    result = inspect(console.source("inspect", args.source), limits=args.limits)
    if console.json:
        header = result.header and {**vars(result.header), "filename": result.header.filename}
        chunks = [_as_json(chunk) for chunk in result.chunks]
        base = result.base and result.base._asdict()
        console.print_json(
            {**vars(result), "header": header, "chunks": chunks, "base": base}, content={"notes": result.notes}
        )
        return 0
    for key, value in _overview(result):
        console.print_content(f"{key:<9} {value}")
    console.print()
    console.print(f"{'offset':>12} {'length':>12}  type  flags")
    for chunk in result.chunks:
        flags = f"optional, {'safe' if chunk.safe_to_copy else 'unsafe'} to copy" if chunk.optional else "critical"
        console.print(f"{chunk.offset:>12} {chunk.length:>12}  {type_name(chunk.type)}  {flags}")
    return 0


def _overview(result: Inspection) -> list[tuple[str, str]]:
    lines = [("filename", result.header.filename), *vars(result.header).items()] if result.header else []
    lines += [("size", f"{result.size:,} bytes"), ("digest", result.digest)]
    if result.base:
        lines.append(("base", f"{result.base.name}, digest {result.base.digest}"))
    if result.origin_sha256:
        standing = "proven by its writer" if result.origin_proven else "recorded, not proven"
        lines.append(("origin", f"sha256 {result.origin_sha256}, {result.origin_size:,} bytes ({standing})"))
    lines += [("note", f"{key}={value}") for key, value in result.notes]
    return [(key, value) for key, value in lines if value]


def _as_json(chunk: Chunk) -> dict[str, object]:
    return {
        "type": type_name(chunk.type),
        "offset": chunk.offset,
        "length": chunk.length,
        "checksum": chunk.checksum.hex(),
        "optional": chunk.optional,
        "safe_to_copy": chunk.safe_to_copy,
    }
