"""This script writes bytecode. The target interpreter runs it, so it uses only what Python 3.7 has.

It reads a list of pairs, where a module is and where it will be, and prints the list of the files that it wrote.
"""

from __future__ import annotations

import ast
import py_compile
import sys


def compile_all(modules: list[tuple[str, str]]) -> list[str | None]:
    written = []
    for staged, final in modules:
        try:
            written.append(py_compile.compile(staged, dfile=final, doraise=True))
        except py_compile.PyCompileError:
            continue  # Wheels ship templates and code for other versions, and pip passes over them too.
        except (FileExistsError, NotADirectoryError):
            continue  # The wheel has something else where the bytecode would go.
    return written


if __name__ == "__main__":
    try:
        print(f"\n{compile_all(ast.literal_eval(sys.stdin.read()))!a}")
    except OSError as error:
        sys.exit(f"cannot write bytecode: {error.strerror}")
