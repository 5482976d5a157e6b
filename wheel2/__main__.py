"""This starts the `wheel2` process. It sets up the interpreter as a whole, which a library must not do."""

import gc
import os
import signal
import sys

from ._cli import main

_INTERRUPTED, _TERMINATED = 128 + signal.SIGINT, 128 + signal.SIGTERM


def run() -> None:
    # A wheel of many files makes many objects and few cycles, so looking for cycles often only costs time.
    gc.set_threshold(100_000)
    # Workers need the GIL for microseconds between long calls. By default each may have to wait 5 ms for it.
    sys.setswitchinterval(0.0003)
    # Exiting unwinds the stack, so that what was half written is removed.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(_TERMINATED))
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:  # The caller closed it.
            setattr(sys, name, open(os.devnull, mode, encoding="utf-8"))  # noqa: SIM115
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        status = main()
    except KeyboardInterrupt:
        status = _INTERRUPTED
    if status in (_INTERRUPTED, _TERMINATED):
        os._exit(status)  # A normal exit would wait for the workers, and one block can take half a minute.
    sys.exit(status)


if __name__ == "__main__":
    run()
