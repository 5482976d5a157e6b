"""Worker processes that never outlive the command, for Python work that threads cannot share.

This is not `ProcessPoolExecutor`, where one killed worker fails every waiting task, Ctrl-C prints tracebacks, and
the workers of a killed parent wait for ever.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from typing import ParamSpec, TypeVar

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

# A worker does its parent's work, so it gets the same path.
_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"

# A worker's answers follow this line. What comes before it was printed by Python as it started.
_READY = b"\0wheel2 worker ready\n"


class ProcessPool(Executor):
    """Each of its threads hands calls to a process of its own. Shutting down kills what is still running."""

    def __init__(self, workers: int) -> None:
        self._threads = ThreadPoolExecutor(workers)
        self._processes: dict[int, subprocess.Popen[bytes]] = {}
        self._lock = threading.Lock()
        self._closed = False

    def submit(
        self, function: Callable[_Arguments, _Result], /, *args: _Arguments.args, **kwargs: _Arguments.kwargs
    ) -> Future[_Result]:
        return self._threads.submit(self._call, partial(function, *args, **kwargs))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        with self._lock:
            self._closed = True
            for process in self._processes.values():
                process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process in self._processes.values():
            _reap(process)

    def _call(self, call: Callable[[], _Result]) -> _Result:
        is_new = threading.get_ident() not in self._processes
        process = self._own_process()
        assert process.stdin and process.stdout
        try:
            if is_new and not any(line.endswith(_READY) for line in process.stdout):
                raise EOFError
            pickle.dump(call, process.stdin)
            process.stdin.flush()
            result: _Result | Exception = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            with self._lock:
                del self._processes[threading.get_ident()]
            raise BrokenExecutor(f"the process ended with status {_reap(process)}") from None
        if isinstance(result, Exception):
            raise result
        return result

    def _own_process(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._closed:
                raise BrokenExecutor("the pool has been shut down")
            if threading.get_ident() not in self._processes:
                # In a group of its own, so that Ctrl-C reaches only us.
                self._processes[threading.get_ident()] = subprocess.Popen(
                    [sys.executable, "-c", _START, *sys.path],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    start_new_session=True,
                    creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
                )
            return self._processes[threading.get_ident()]


def _reap(process: subprocess.Popen[bytes]) -> int:
    with suppress(OSError), process:
        process.kill()
    return process.wait()


def serve() -> None:
    """What a worker runs. It ends as soon as its input does, which is at the latest when the parent dies."""
    calls: SimpleQueue[Callable[[], object]] = SimpleQueue()

    def listen() -> None:
        try:
            while True:
                calls.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    # If the parent dies while we answer, there is nobody to tell, and a normal exit would trip over the listener.
    with suppress(OSError), open(os.dup(1), "wb") as answers:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Whatever is printed from now on must not pass for an answer.
        answers.write(_READY)
        answers.flush()
        while True:
            try:
                result = calls.get()()
            except Exception as error:
                result = error
            pickle.dump(result, answers)
            answers.flush()
    os._exit(0)
