"""The start of the `wheel2` process. It sets up the interpreter as a whole, which a library must not do."""

import gc
import os
import signal
import sys
import threading
import time
from typing import NoReturn

from ._cli import main

# As a shell reports a program that the signal has ended.
_INTERRUPTED, _TERMINATED = 128 + signal.SIGINT, 128 + signal.SIGTERM

# In seconds. Enough to remove a half-written tree, and less than the 10 after which `docker stop` sends SIGKILL.
_GRACE = 2.5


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
        _end_on_sigterm()
        status = main()
    except KeyboardInterrupt:
        status = _INTERRUPTED
    if status in (_INTERRUPTED, _TERMINATED):
        os._exit(status)  # A normal exit would wait for the workers, and one block can take half a minute.
    gc.freeze()  # All files are closed by now, so the exit need not search every object for cycles.
    sys.exit(status)


def _end_on_sigterm() -> None:
    """See to it that SIGTERM ends the process: tidily if it can, and otherwise after a short wait."""
    signal.signal(signal.SIGTERM, _unwind)
    if sys.platform != "win32":  # There, SIGTERM ends a process without asking it.
        # Python runs a handler only once the main thread is back from C, but it writes to this pipe at once.
        heard, told = os.pipe()
        os.set_blocking(told, False)
        signal.set_wakeup_fd(told, warn_on_full_buffer=False)
        threading.Thread(target=_watch, args=(heard,), daemon=True).start()


def _unwind(*_: object) -> NoReturn:
    """Exiting unwinds the stack, so that what was half written is removed."""
    sys.exit(_TERMINATED)


def _watch(heard: int) -> None:
    """Unwinding can get stuck: behind a long call, a busy worker, or a pipe that nobody reads."""
    while True:
        number = os.read(heard, 1)[0]
        # A command that has set a handler of its own, to finish its downloads, also says how long that may take.
        if number == signal.SIGTERM and signal.getsignal(signal.SIGTERM) is _unwind:
            time.sleep(_GRACE)
            os._exit(_TERMINATED)


if __name__ == "__main__":
    run()
