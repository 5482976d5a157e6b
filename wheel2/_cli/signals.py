"""This sees to it that SIGTERM ends the process: tidily if it can, and otherwise after a short wait."""

import os
import signal
import sys
import threading
import time
from typing import NoReturn

#: As a shell reports a program that the signal has ended.
INTERRUPTED, TERMINATED = 128 + signal.SIGINT, 128 + signal.SIGTERM

# In seconds. Enough to remove a half-written tree, and less than the 10 after which `docker stop` sends SIGKILL.
_GRACE = 2.5


def end_on_sigterm() -> None:
    signal.signal(signal.SIGTERM, _unwind)
    if sys.platform != "win32":  # There, SIGTERM ends a process without asking it.
        # Python runs a handler only once the main thread is back from C, but it writes to this pipe at once.
        heard, told = os.pipe()
        os.set_blocking(told, False)
        signal.set_wakeup_fd(told, warn_on_full_buffer=False)
        threading.Thread(target=_watch, args=(heard,), daemon=True).start()


def _unwind(*_: object) -> NoReturn:
    """Exiting unwinds the stack, so that what was half written is removed."""
    sys.exit(TERMINATED)


def _watch(heard: int) -> None:
    """Unwinding can get stuck: behind a long call, a busy worker, or a pipe that nobody reads."""
    while True:
        number = os.read(heard, 1)[0]
        # A command that has set a handler of its own, to finish its downloads, also says how long that may take.
        if number == signal.SIGTERM and signal.getsignal(signal.SIGTERM) is _unwind:
            time.sleep(_GRACE)
            os._exit(TERMINATED)
