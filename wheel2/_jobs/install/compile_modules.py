"""A script that writes bytecode. The environment's interpreter runs it, so it uses only what Python 3.7 has."""

from __future__ import annotations

import errno
import json
import os
import py_compile
import sys

# The wheel has something else where the bytecode would go, or a name or a chain of links is too long for the system.
_IN_THE_WAY = (errno.ENOTDIR, errno.EISDIR, errno.ENAMETOOLONG, errno.ELOOP)


def compile_modules(modules: list[tuple[str, str]], most_bytes: int) -> dict[str, int]:
    """Each module is a pair of where it is and where it will be. Returns the size of each file that was written.

    It stops as soon as it has written more than `most_bytes`, which the caller then sees from the sizes.
    """
    sizes = {}
    for staged, final in modules:
        try:
            written = str(py_compile.compile(staged, dfile=final, doraise=True))
        except py_compile.PyCompileError:
            continue  # Wheels ship templates and code for other versions, and pip passes over them too.
        except OSError as error:
            if isinstance(error, FileExistsError) or error.errno in _IN_THE_WAY:
                continue
            sys.exit(f"cannot write bytecode: {error.strerror}")
        sizes[written] = os.path.getsize(written)
        most_bytes -= sizes[written]
        if most_bytes < 0:
            break
    return sizes


if __name__ == "__main__":
    print(sys.argv[1], json.dumps(compile_modules(**json.load(sys.stdin))))
