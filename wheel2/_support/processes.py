"""Worker processes that never outlive the command. Small wheels are mostly Python work, which threads cannot share."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from multiprocessing.connection import wait


@contextmanager
def process_pool(workers: int) -> Iterator[Executor]:
    """If the `with` block fails, the workers are killed rather than waited for. Their outputs are whole or absent."""
    executor: Executor
    try:
        context = multiprocessing.get_context("spawn")
        executor = ProcessPoolExecutor(workers, context, initializer=_start_worker)
    except (OSError, NotImplementedError):  # A sandbox without the shared memory that a pool's locks need.
        executor = ThreadPoolExecutor(workers)
    with executor:
        try:
            yield executor
        except BaseException:
            for child in multiprocessing.active_children():
                child.kill()
            raise


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches us too, and is the parent's to deal with.
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent
    wait([parent.sentinel])
    os._exit(1)
