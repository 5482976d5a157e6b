"""The `wheel2` process: what concerns the interpreter as a whole, and so must not happen in a library."""

import _signal  # type: ignore[import-not-found]  # `signal` itself takes a millisecond to build its enums.
import gc
import os
import sys


def _terminate(number: int, _: object) -> None:
    sys.exit(128 + number)  # Unwinds, so that what was half written is removed.


def run() -> None:
    # We make few cycles, and looking for them while loading is a twentieth of a short run.
    gc.set_threshold(100_000)
    # Workers need the GIL for microseconds between long calls. By default each may have to wait 5 ms for it.
    sys.setswitchinterval(0.0003)
    _signal.signal(_signal.SIGTERM, _terminate)
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:  # The caller closed it.
            setattr(sys, name, open(os.devnull, mode, encoding="utf-8"))  # noqa: SIM115
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        import argparse

        from ._cli import main

        # All our messages are in English, and looking for a translation of argparse's few takes over a millisecond.
        vars(argparse)["_"] = lambda message: message
        status = main()
    except KeyboardInterrupt:
        status = 128 + _signal.SIGINT
    sys.stderr.flush()
    # With nothing registered to run at exit and nobody measuring, taking the interpreter apart is only a delay.
    if "atexit" not in sys.modules and not (sys.getprofile() or sys.gettrace()):
        os._exit(status)
    sys.exit(status)


if __name__ == "__main__":
    run()
