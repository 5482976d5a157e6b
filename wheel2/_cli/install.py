"""`wheel2 install` installs wheels into an environment or a folder."""

from argparse import Namespace
from functools import partial

from .._errors import Wheel2Error
from .._jobs.install.batch import InstallQueue
from .._jobs.install.environment import find_environment
from .._support.pool import job_count
from .console import Console, counted
from .options import Parser

EXAMPLES = """
wheel2 install demo-1.0-py3-none-any.whl2          # into the active virtual environment
wheel2 install dist/*.whl2 --python .venv/bin/python --compile
wheel2 install demo-1.0-py3-none-any.whl --target vendor
"""


def configure(parser: Parser) -> None:
    parser.add_sources(".whl2 files or zip wheels")
    group = parser.add_mutually_exclusive_group()
    about = "install for this interpreter or virtual environment (default: the active one)"
    group.add_argument("--python", metavar="EXE", help=about)
    group.add_argument("--target", metavar="DIR", help="install into this folder")
    parser.add_argument("--compile", action="store_true", help="also write bytecode")
    about = "install even if another package manager owns the environment"
    parser.add_argument("--break-system-packages", action="store_true", help=about)
    parser.add_common()


def run(args: Namespace, console: Console) -> int:
    sources = list(dict.fromkeys(args.sources))
    paths = [argument for argument in sources if argument != "-"]
    environment = partial(find_environment, args.python, args.target, break_system_packages=args.break_system_packages)
    failed = 0
    with InstallQueue(
        paths, environment, compile=args.compile, jobs=job_count(args.jobs), limits=args.limits, base=args.base
    ) as queue:
        for argument in sources:
            try:
                result = queue.install(console.source("install", argument), console.progress)
            except Wheel2Error as error:
                console.fail(error)
                failed += 1
                continue
            if console.json:
                console.print_json(vars(result))
            console.warn(result.warnings)
            console.status(f"{result.name} {result.version}: {counted(result.files, 'file')} in {result.directory}")
    if len(sources) > 1:
        summary = f"installed {counted(len(sources) - failed, 'wheel')}"
        console.status(f"{summary}, {failed:,} failed" if failed else summary)
    return 1 if failed else 0
