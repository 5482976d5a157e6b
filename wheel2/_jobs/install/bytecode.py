"""This has the environment's interpreter compile the modules of a staged install, within the limits."""

import math

from ..._findings import Report
from .allowance import Allowance
from .interpreter import Interpreter
from .staged import StagedInstall

# Starting an interpreter takes about as long as compiling this many modules.
_MODULES_PER_PROCESS = 20


def write_bytecode(
    staged: StagedInstall, interpreter: Interpreter, allowance: Allowance, jobs: int, report: Report
) -> None:
    """The size of bytecode is not known beforehand. So it counts as that of its source, and any excess counts later."""
    from .running import run_script  # Only now, so that most installs do not load `subprocess`.

    modules = []
    expected = 0
    for place, size in staged.modules():
        # Compiling takes some hundred times the source's size in memory, and the module works without it.
        if size > allowance.limits.metadata_size:
            message = "it gets no bytecode, because it is over the limit `metadata_size` for a file that is parsed"
            report.warn("limit-metadata", message, staged.record_path(place))
        else:
            modules.append((place, staged.final_path(place)))
            expected += size
    most_bytes = allowance.bytes_left
    allowance.spend("bytecode", entries=len(modules), size=expected)

    processes = min(jobs, math.ceil(len(modules) / _MODULES_PER_PROCESS))
    shares = [{"modules": modules[start::processes], "most_bytes": most_bytes} for start in range(processes)]
    answers = run_script(interpreter.executable, "compile_modules.py", shares)
    sizes = {place: size for answer in answers for place, size in answer.items()}
    allowance.spend("bytecode", size=sum(sizes.values()) - expected)
    staged.add_bytecode(list(sizes))
