"""The cost of a call, in units that do not depend on the machine or on how busy it is."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any
from unittest import mock

from wheel2._support.content import Bytes
from wheel2._support.spool import Spool


class OverBudget(AssertionError):
    """A call cost more than the limits allow."""


@dataclass
class _Account:
    unit: str
    budget: int
    spent: int = 0

    def charge(self, amount: int) -> None:
        self.spent += amount
        if self.spent > self.budget:
            raise OverBudget(f"more than {self.budget:,} {self.unit}")


@contextmanager
def budget(*, lines: int, spooled: int) -> Iterator[_Account]:
    """Stop the block with `OverBudget` once it has run more lines of Python, or put more bytes in temporary storage."""
    work, storage = _Account("lines of Python", lines), _Account("bytes of temporary storage", spooled)
    append = Spool.append

    def trace(_frame: object, _event: str, _argument: object) -> Callable[..., Any]:
        work.charge(1)
        return trace

    def counted_append(spool: Spool, data: Bytes) -> int:
        storage.charge(len(data))
        return append(spool, data)

    own_tracer, threads_tracer = sys.gettrace(), threading.gettrace()
    with mock.patch.object(Spool, "append", counted_append):
        threading.settrace(trace)
        sys.settrace(trace)
        try:
            yield work
        finally:
            sys.settrace(own_tracer)
            threading.settrace(threads_tracer)
    # The block may have caught the error and gone on.
    work.charge(0)
    storage.charge(0)
