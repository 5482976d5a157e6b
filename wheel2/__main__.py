"""The start of the `wheel2` process. It sets up the interpreter as a whole, which a library must not do."""

import gc
import os
import sys

from ._cli import main
from ._cli.signals import INTERRUPTED, TERMINATED, end_on_sigterm


def run() -> None:
    # Workers need the GIL for microseconds between long calls. By default each may have to wait 5 ms for it.
    sys.setswitchinterval(0.0003)
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:  # The caller closed it.
            setattr(sys, name, open(os.devnull, mode, encoding="utf-8"))  # noqa: SIM115
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    if sys.platform == "win32":
        from ._cli.windows import reopen_output

        reopen_output()
    try:
        end_on_sigterm()
        status = main()
    except KeyboardInterrupt:
        status = INTERRUPTED
    if status in (INTERRUPTED, TERMINATED):
        os._exit(status)  # A normal exit would wait for the workers, and one block can take half a minute.
    gc.freeze()  # All files are closed by now, so the exit need not search every object for cycles.
    sys.exit(status)


if __name__ == "__main__":
    run()
